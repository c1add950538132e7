"""How a memory budget is spent.

Whether a scan is tiled, and how, depends on the budget alone. The number of workers decides only how much runs at
once, so it leaves no trace in a result.
"""

from dataclasses import dataclass

PROCESS_BYTES = 0.3e9  # the interpreter, NumPy, SciPy, Numba and Matplotlib
_LEAST_WORKER_BYTES = 0.45e9
_LARGEST_TILE = 4_000_000
_SMALLEST_TILE = 50_000
_ALWAYS_ROOM_FOR = 300_000


def default_workers(memory_gb: float) -> int:
    return max(1, int(memory_gb * 1e9 / _LEAST_WORKER_BYTES))


@dataclass(frozen=True)
class Budget:
    memory_gb: float
    bytes_per_point: float

    @property
    def most_points(self) -> int:
        """In a scan that is held whole. A budget too small for the program itself still leaves it a quarter."""
        total = self.memory_gb * 1e9
        return max(int(max(total - 2 * PROCESS_BYTES, total / 4) / self.bytes_per_point), _SMALLEST_TILE)

    @property
    def points_per_tile(self) -> int:
        return max(min(self.most_points // 3, _LARGEST_TILE), _SMALLEST_TILE)

    def half_spare(self, points: int) -> float:
        """Half of the bytes that a scan leaves over. One half may keep its file's fields, and one hold assistants."""
        return (self.most_points - points) * self.bytes_per_point / 2

    def share(self, at_once: int) -> int:
        """The points that each of this many scans may hold."""
        each = ((self.memory_gb * 1e9 - PROCESS_BYTES) / at_once - PROCESS_BYTES) / self.bytes_per_point
        return min(max(int(each), _ALWAYS_ROOM_FOR), self.most_points)

    def at_once(self, points: int) -> int:
        """How many clouds of this size fit side by side."""
        return max(1, int((self.memory_gb * 1e9 - PROCESS_BYTES) / (PROCESS_BYTES + points * self.bytes_per_point)))

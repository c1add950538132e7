"""Many points turned into a frame at once. NumPy is slow on rows of three, and takes the GIL between its steps."""

import numpy as np

from pipefit.arrays import Floats
from pipefit.jit import inline, kernel, xyz


@inline
def turned(frame: Floats, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        frame[0, 0] * x + frame[0, 1] * y + frame[0, 2] * z,
        frame[1, 0] * x + frame[1, 1] * y + frame[1, 2] * z,
        frame[2, 0] * x + frame[2, 1] * y + frame[2, 2] * z,
    )


@kernel
def to_frame(points: Floats, origin: Floats, frame: Floats) -> Floats:
    """`(points - origin) @ frame.T`."""
    local = np.empty((len(points), 3))
    for i in range(len(points)):
        x, y, z = xyz(points, i)
        local[i, 0], local[i, 1], local[i, 2] = turned(frame, x - origin[0], y - origin[1], z - origin[2])
    return local

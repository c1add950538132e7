"""Speed as ratios to peers, which take turns with pipefit so that both meet the same load on the machine."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import laspy
import numpy as np
from benchmarking import reference_data
from scipy.spatial import cKDTree

from pipefit import detect_pipes, read_cloud, read_design
from pipefit.simulate.built import cut_of, scan_cut

PIPE = Path(__file__).resolve().parents[1] / "data" / "half_pipe_010.ply"
LAYOUT_POINTS = 5_000_000
IMPORTS = "import numpy, numba, scipy.spatial"


def python(*arguments: object, **environment: str) -> None:
    """With compiled bytecode, as an installed package has it."""
    environment = {name: value for name, value in (os.environ | environment).items() if "DONTWRITEBYTE" not in name}
    finished = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, env=environment)
    if finished.returncode:
        sys.exit(finished.stderr.decode(errors="replace"))


def command(task: str, scan: Path, folder: Path, *flags: object, **environment: str) -> None:
    python("-m", "pipefit", task, scan, "--out", folder / task, "--force", *flags, **environment)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def compare(peer: str, works: dict[str, Callable[[], object]], rounds: int) -> None:
    """Medians, after one round that fills every cache."""
    every = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds + 1)][1:]
    for name in works:
        ratios = [times[name] / times[peer] for times in every]
        ratio = f", {statistics.median(ratios):.2f} times the peer ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{name}: {statistics.median(times[name] for times in every):.2f} s{'' if name == peer else ratio}")


def fit(folder: Path, scene: Path, rounds: int) -> None:
    works = {
        IMPORTS: partial(python, "-c", IMPORTS),
        "pipefit --help": partial(python, "-m", "pipefit", "--help"),
        "pipefit fit": partial(command, "fit", PIPE, folder),
    }
    compare(IMPORTS, works, 2 * rounds + 1)


def detect(folder: Path, scene: Path, rounds: int) -> None:
    cloud = read_cloud(scene)
    peer = f"SciPy's k-d tree of {len(cloud):,} points"
    works = {
        peer: partial(cKDTree, cloud.points),
        "detect_pipes": partial(detect_pipes, cloud),
        "pipefit detect": partial(command, "detect", scene, folder),
    }
    compare(peer, works, rounds)


def layout(folder: Path, scene: Path, rounds: int) -> None:
    """The whole command on 5 million points of a designed layout of 400 parts, and how many cores it keeps busy."""
    cut, scan, busy = (
        cut_of(read_design(reference_data() / "designed" / "header.pcf").piping),
        folder / "header.laz",
        [],
    )
    trial = len(scan_cut(cut, "tls", density=0.2).cloud)
    points, stations = scan_cut(cut, "tls", density=0.2 * LAYOUT_POINTS / trial).cloud.points, cut.stations.tolist()
    header = laspy.LasHeader(point_format=0)
    header.scales, header.offsets = np.full(3, 1e-4), points.min(axis=0).round()
    data = laspy.LasData(header)  # only now, or its points would keep the default grid of a centimetre
    data.xyz = points
    data.write(scan)

    def run() -> None:
        before, started = children_cpu(), time.perf_counter()
        command("detect", scan, folder, *(word for station in stations for word in ("--scanner", *station)))
        busy.append((children_cpu() - before) / (time.perf_counter() - started))

    peer = f"SciPy's k-d tree of {len(points):,} points"
    compare(peer, {peer: partial(cKDTree, points), "pipefit detect": run}, rounds)
    print(f"{count_parts(folder)} parts found; {statistics.median(busy[1:]):.2f} of {os.cpu_count()} cores busy")


def growth(folder: Path, scene: Path, rounds: int) -> None:
    """One designed layout against ten copies of it side by side, which have ten times its parts and its points."""
    points = read_cloud(reference_data() / "designed" / "process.laz").points
    step, works = np.ptp(points, axis=0) + 1.0, {}
    for copies in (1, 10):
        scan = folder / f"{copies}.npy"
        np.save(scan, np.concatenate([points + step * [copy % 5, copy // 5, 0] for copy in range(copies)]))
        works[f"{copies} × process.laz"] = partial(command, "detect", scan, folder / str(copies))
    compare("1 × process.laz", works, rounds)
    print(f"{count_parts(folder / '1')} and {count_parts(folder / '10')} parts found")


def children_cpu() -> float:
    """Of the child processes that have ended, with their own children. Windows does not count it."""
    return os.times().children_user + os.times().children_system


def count_parts(folder: Path) -> int:
    result = json.loads((folder / "detect" / "result.json").read_bytes())
    return len(result["pipes"]) + len(result["fittings"])


def first(folder: Path, scene: Path, rounds: int) -> None:
    for task, scan in (("fit", PIPE), ("sections", PIPE), ("detect", PIPE.with_name("room.laz"))):
        run = partial(command, task, scan, folder, NUMBA_CACHE_DIR=str(folder / f"cache-{task}"))
        print(f"pipefit {task} {scan.name}: {seconds(run):.1f} s with nothing compiled, {seconds(run):.1f} s after")


def main() -> None:
    parts = {"fit": fit, "detect": detect, "layout": layout, "growth": growth, "first": first}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--scene", type=Path, help="by default the reference data's plant/tls.e57")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    scene = arguments.scene or reference_data() / "plant" / "tls.e57"
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), scene, arguments.rounds)


if __name__ == "__main__":
    main()

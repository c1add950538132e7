"""What a scan holds beside its points, and what of it is left out."""

import laspy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pipefit import read_cloud
from pipefit.io.scans import ReadOptions, read_originals
from pipefit.io.scans.originals import KeptOriginals
from pipefit.io.scans.read import read_chunks
from tests.io.scans.writers import cartesian, some_points, write_e57, write_las

POINTS = some_points()
COLOUR = np.random.default_rng(0).integers(0, 256, (40, 3))
INTENSITY = np.linspace(0, 1, 40).round(4)


@pytest.mark.parametrize(("name", "version"), [("a.las", "1.2"), ("a.laz", "1.4")])
def test_las_noise_is_left_out_and_counted(tmp_path, name, version):
    data = laspy.read(write_las(tmp_path / name, POINTS, version=version))
    data.classification, data.intensity = (classes := np.resize([2, 7, 6, 18, 1], 40)), np.arange(40)
    data.write(tmp_path / name)
    cloud, kept = read_cloud(tmp_path / name), ~np.isin(classes, [7, 18])
    assert_allclose(cloud.points, POINTS[kept], atol=1e-12)
    assert cloud.warnings == (f"{name}: 16 points were left out as noise (classes 7 and 18)",)
    (original,) = read_originals(tmp_path / name)
    assert_array_equal(original.records.classification, classes[kept])
    assert_array_equal(original.intensity, np.flatnonzero(kept))


def test_what_a_first_reading_keeps_is_what_a_second_one_gives(tmp_path):
    (tmp_path / "a.pts").write_text(TEXTS["a.pts"])
    paths, options = [tmp_path / "a.pts", write_las(tmp_path / "b.laz", POINTS)], ReadOptions(units="ft", up="y")
    kept, cramped = KeptOriginals(lambda _: 1e6), KeptOriginals(lambda _: 2000)
    for each in (kept, cramped):
        list(read_chunks(paths, options, keep=each.add))
    assert cramped.blocks is None
    for first, second in zip(kept.blocks, read_originals(paths, options), strict=True):
        for name in ("path", "points", "units", "metres_per_unit", "up", "intensity", "colour", "crs"):
            assert_array_equal(getattr(first, name), getattr(second, name))
    assert_array_equal(first.records.array, second.records.array)


def text(header, *columns):
    return header + "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in np.column_stack(columns))


PLY = "ply\nformat ascii 1.0\nelement vertex 40\n" + "".join(
    f"property float {name}\n" for name in ("x", "y", "z", "red", "green", "blue", "intensity")
)
TEXTS = {
    "a.ply": text(f"{PLY}end_header\n", POINTS, COLOUR, INTENSITY),
    "a.pts": text("40\n", POINTS, INTENSITY, COLOUR),
    "a.xyz": text("", POINTS, COLOUR, INTENSITY),
    "a.asc": text("", POINTS, INTENSITY, COLOUR),
    "a.txt": text("R G B X Y Z Intensity\n", COLOUR, POINTS, INTENSITY),
}


@pytest.mark.parametrize("name", [*TEXTS, "a.e57"])
def test_colour_and_intensity_come_with_the_points_in_the_files_own_frame(tmp_path, name):
    if name in TEXTS:
        (tmp_path / name).write_text(TEXTS[name])
    else:
        channels = dict(zip(("colorRed", "colorGreen", "colorBlue"), COLOUR.T, strict=True))
        write_e57(tmp_path / name, [cartesian(POINTS, intensity=INTENSITY, **channels)])
    (original,) = read_originals(tmp_path / name, ReadOptions(units="ft", up="y"))
    assert_array_equal(original.points, read_cloud(tmp_path / name, "ft", up="y").points)
    assert_allclose(original.in_file(), POINTS, atol=1e-12)
    assert_array_equal(original.colour, 257 * COLOUR)
    assert_allclose(original.intensity, 65_535 * INTENSITY, atol=0.51)

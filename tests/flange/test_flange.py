import csv
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pipefit
from pipefit import PipefitError, fit_flange, read_cloud
from pipefit.simulate.flanges import STYLES, scan_flange
from pipefit.simulate.objects import scan_object
from tests.cylinder.surfaces import angle_between, ball, box, tube
from tests.report.pages import pictures, rows

Z = np.array([0.0, 0.0, 1.0])


def blind(turn_deg=10.0, holes=8, seed=0):
    """A DN100 PN16 blind, 20 mm thick, with its face at the origin and looking up. Made without the simulator."""
    rng = np.random.default_rng(seed)
    face = 0.11 * np.sqrt(rng.random(12_000)) * np.exp(2j * np.pi * rng.random(12_000))
    for bolt in range(holes):
        face = face[np.abs(face - 0.09 * np.exp(1j * (np.radians(turn_deg) + 2 * np.pi * bolt / holes))) > 0.009]
    rim = tube(4000, 0.11, 0.02, 360, seed=seed) - 0.02 * Z
    points = np.vstack([np.column_stack([face.real, face.imag, 0 * face.real]), rim])
    return points + rng.normal(0, 0.0003, points.shape)


def test_an_exact_blind():
    flange = fit_flange(blind())
    assert np.linalg.norm(flange.center) < min(flange.center_u95, 0.0002)
    assert flange.normal @ Z > np.cos(np.radians(0.05))
    assert flange.outside_diameter == pytest.approx(0.22, abs=0.0002)
    assert flange.thickness == pytest.approx(0.02, abs=0.0007)
    assert (flange.bolts, flange.bolts_seen_as) == (8, "holes")
    assert flange.bolt_circle == pytest.approx(0.18, abs=0.001)
    assert flange.bolt_angle_deg == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize(("circle", "hole"), [(0.05, 0.0065), (0.053, 0.006), (0.046, 0.007)])
def test_holes_near_the_rim_of_a_small_face(circle, hole):
    rng = np.random.default_rng(0)
    face = 0.0315 * np.sqrt(rng.uniform(0.25, 1, 8000)) * np.exp(2j * np.pi * rng.random(8000))
    face = face[np.abs(face[:, None] - circle / 2 * np.exp(0.3j) * 1j ** np.arange(4)).min(axis=1) > hole / 2]
    flange = fit_flange(np.column_stack([face.real, face.imag, rng.normal(0, 0.0001, len(face))]))
    assert abs(flange.bolt_circle - circle) < min(flange.bolt_circle_u95, 0.0003)


def test_the_small_flange_of_the_reference_data(reference_data):
    flange = fit_flange(np.load(reference_data / "surfaces" / "small_flange.npy"))
    assert (flange.bolts, flange.outside_diameter) == (4, pytest.approx(0.063, abs=0.0003))
    assert abs(flange.bolt_circle - 0.05) < min(flange.bolt_circle_u95, 0.0003)


def test_what_was_not_seen_is_none():
    flange = fit_flange(blind(holes=0))
    assert (flange.bolts, flange.bolt_circle, flange.bolt_angle_deg) == (None, None, None)
    assert any("no ring of bolts" in warning for warning in flange.warnings)


def test_order_and_place_change_nothing():
    points, turn, shift = blind(), Rotation.random(random_state=1), np.array([4e5, 5.8e6, 30.0])
    first = fit_flange(points)
    assert fit_flange(np.random.default_rng(0).permutation(points)).center == pytest.approx(first.center, abs=1e-12)
    moved = fit_flange(turn.apply(points) + shift)
    assert moved.center - shift == pytest.approx(turn.apply(first.center), abs=5e-5)
    assert moved.normal == pytest.approx(turn.apply(first.normal), abs=5e-4)
    assert moved.bolts == 8


@pytest.mark.parametrize("style", STYLES)
def test_a_laser_scan_of_each_style(style):
    for seed in range(2):
        scan = scan_flange(seed, style, stations=3)
        flange = fit_flange(scan.cloud)
        # From behind, a raised face cannot be seen.
        assert np.linalg.norm(flange.center) < (flange.center_u95 if style == "behind" else 0.001)
        assert angle_between(flange.normal, scan.normal) < 0.5
        assert flange.outside_diameter == pytest.approx(2 * scan.size.radius, abs=0.0015)
        assert flange.bolts in (scan.size.holes.count, None)


@pytest.mark.parametrize(
    ("name", "rim", "bolts", "circle"), [(1, 158, 4, 108.0), (2, 235.5, 8, 171.5), (3, 235.5, None, None)]
)
def test_real_flanges_with_every_seed(reference_data, name, rim, bolts, circle):
    cloud = read_cloud(reference_data / "real" / f"flange_{name}.txt")
    for seed in range(4):
        flange = fit_flange(cloud, seed=seed)
        assert 1000 * flange.outside_diameter == pytest.approx(rim, abs=2.5)
        assert angle_between(flange.normal, np.array([0, 1, 0])) < 3
        if bolts:
            assert (flange.bolts, 1000 * flange.bolt_circle) == (bolts, pytest.approx(circle, abs=6))


@pytest.mark.parametrize(
    "points", [tube(noise=0.001), box(), ball(), box(faces=[0]), np.zeros((50, 3))], ids=lambda points: len(points)
)
def test_other_things_are_no_flange(points):
    with pytest.raises(PipefitError, match=r"^no flange: "):
        fit_flange(points)


@pytest.mark.parametrize(("kind", "seed"), [("cone", 101), ("blobs", 102)])
def test_a_band_of_a_cone_or_a_lump_has_no_neck_to_make_it_a_flange(kind, seed):
    with pytest.raises(PipefitError, match=r"^no flange: "):
        fit_flange(scan_object(seed, kind).cloud)


def test_a_chance_ring_of_nuts_across_a_blind_does_not_outrank_it():
    scan = scan_flange(101, "blind")
    assert angle_between(fit_flange(scan.cloud).normal, scan.normal) < 0.5


def test_the_task_names_the_standard_and_draws_the_flange(tmp_path, open_report):
    np.save(tmp_path / "blind.npy", blind())
    config = {
        "task": "flange",
        "input": {"scans": [str(tmp_path / "blind.npy")]},
        "output": {"dir": str(tmp_path / "out")},
    }
    result = pipefit.run(config)
    assert result == json.loads((tmp_path / "out" / "result.json").read_bytes())
    (flange,) = result["flanges"]
    assert [each["label"] for each in flange["standards"]][:2] == ["EN 1092-1 DN100 PN10", "EN 1092-1 DN100 PN16"]
    (row,) = csv.DictReader((tmp_path / "out" / "flanges.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["outside_diameter_mm"]) == pytest.approx(220, abs=0.2)
    page = open_report(tmp_path / "out" / "report.html")
    assert pictures(page) == 1
    assert rows(page, "#standards")[0] == ["EN 1092-1 DN100 PN10", "220", "180.0", "8"]

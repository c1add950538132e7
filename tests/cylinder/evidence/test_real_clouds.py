"""Clouds that the judge was never trained on. The right values are those of the reference data's README."""

import numpy as np
import pytest

from pipefit import PipefitError, detect_pipes, fit_cylinder, read_cloud
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.evidence.side import is_camera_streak
from tests.cylinder.surfaces import angle_between

SEEDS = range(3)


@pytest.fixture
def real(reference_data):
    return lambda name: read_cloud(next((reference_data / "real").glob(f"{name}.*")))


@pytest.mark.parametrize(
    ("name", "bore"), [("200_c11", 189), ("200_c13", 189), ("400_c5", 375), ("340_1453", 354), ("195_c21", 201)]
)
def test_a_sewer_gives_its_bore(real, name, bore):
    cloud = real(f"sewer_{name}")
    for seed in SEEDS:
        pipe = fit_cylinder(cloud, seed=seed)
        assert 2000 * pipe.radius == pytest.approx(bore, abs=3)
        assert pipe.surface == "inside"


@pytest.mark.parametrize(("name", "bore"), [("180_1441", 187), ("180_1446", 187), ("195_c19", 201)])
def test_a_frame_with_almost_no_wall_gives_its_bore_or_nothing(real, name, bore):
    cloud = real(f"sewer_{name}")
    pipes = detect_pipes(cloud)
    for seed in SEEDS:
        try:
            pipes.append(fit_cylinder(cloud, seed=seed))
        except PipefitError as error:
            assert str(error).startswith("no cylinder")
    assert all(abs(2000 * pipe.radius - bore) <= max(3, 2000 * pipe.radius_u95) for pipe in pipes)


def test_a_streak_along_a_depth_cameras_ray_is_no_pipe(real):
    frame, streak = real("sewer_180_1441").points, Cylinder(np.array([0.2, 0, -2.0]), np.array([0.2, 0, -3.0]), 0.03)
    across = Cylinder(np.array([-0.5, 0, -2.5]), np.array([0.5, 0, -2.5]), 0.03)
    unknown = np.empty((0, 3))
    assert is_camera_streak(streak, [frame], unknown) and is_camera_streak(streak, [frame], np.zeros((1, 3)))
    assert not is_camera_streak(streak, [frame], np.array([[3.0, 0, -1]]))  # a tripod that stood elsewhere
    assert not is_camera_streak(across, [frame], unknown)
    assert not is_camera_streak(streak, [np.vstack([frame, -frame])], unknown)  # seen all round, as from a tripod


@pytest.mark.parametrize("name", ["boxes_5", "boxes_10"])
def test_boxes_are_no_cylinder(real, name):
    cloud = real(name)
    assert detect_pipes(cloud) == []
    for seed in SEEDS:
        with pytest.raises(PipefitError, match=r"no cylinder: .*(plane|flat faces)"):
            fit_cylinder(cloud, seed=seed)


def test_tins_and_cups(real):
    cloud = real("tins_33")
    # One, of which a Kinect sees a third, reads 80.8 ± 10 mm.
    assert [2000 * pipe.radius for pipe in detect_pipes(cloud)] == pytest.approx([75] * 3, abs=6)
    assert 2000 * fit_cylinder(cloud).radius == pytest.approx(75, abs=5)


@pytest.mark.parametrize(("name", "rim"), [("flange_1", 158), ("flange_2", 235.5), ("flange_3", 235.5)])
def test_a_flanges_rim_is_found_with_every_seed(real, name, rim):
    cloud = real(name)
    for seed in range(5):
        pipe = fit_cylinder(cloud, seed=seed)
        assert 2000 * pipe.radius == pytest.approx(rim, abs=2.5)
        assert angle_between(pipe.axis, np.array([0, 1, 0])) < max(3, pipe.axis_u95_deg) < 10

"""A line with a flange at its start, a branch, and an elbow that turns it upwards."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pipefit.cli.app import run_command
from pipefit.cloud.index import IndexedCloud
from pipefit.cloud.quality import Quality
from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.part import Port
from pipefit.simulate import hardware, shapes
from pipefit.verify.alignment import Alignment
from pipefit.verify.design import Design, DesignFitting, DesignPipe
from pipefit.verify.fitting_sightings import Spotter
from pipefit.verify.gauge import Gauge
from pipefit.verify.tolerances import Tolerances
from tests.verify.scenes import scanned, verified

X, Y, Z = np.eye(3)
RADIUS, BEND = 0.05715, 0.152
FACE, ROOT, CORNER = np.array([[-0.6, 2, -0.1], [0, 2, -0.1], [0.6, 2, -0.1]])
SIZE = hardware.FlangeSize.typical(RADIUS, np.random.default_rng(0))
STATIONS = [[-1.6, 0.9, 0.2], [0.5, 0.4, -0.3]]
PIPES = (
    DesignPipe(FACE + SIZE.length * X, CORNER - BEND * X, RADIUS, id="main"),
    DesignPipe(CORNER + BEND * Z, CORNER + 0.7 * Z, RADIUS, id="riser"),
    DesignPipe(ROOT + RADIUS * Z, ROOT + 0.6 * Z, 0.03015, id="branch"),
)


def fitting(kind, center, ports, **more):
    return DesignFitting(id=kind, kind=kind, center=center, ports=center + np.array(ports), radius=RADIUS, **more)


FLANGE = fitting("flange", FACE, [SIZE.length * X, 0 * X], normal=-X)
TEE = fitting("tee", ROOT, [-0.1 * X, 0.1 * X, 0.1 * Z])
ELBOW = fitting("elbow", CORNER, [-BEND * X, BEND * Z])


@cache
def built(face_mm=0, tilt_deg=0, elbow=True):
    normal, face = shapes.unit(-X + np.tan(np.radians(tilt_deg)) * Z), FACE - face_mm / 1000 * X
    things = [replace(PIPES[0], start=face + SIZE.length * X), PIPES[1], replace(PIPES[2], start=ROOT)]
    things += [hardware.drilled_flange(face, normal, SIZE), *[shapes.elbow(CORNER, X, Z, BEND, RADIUS)] * elbow]
    return scanned(things, STATIONS, step=0.003)


def checked(cloud, *fittings, **settings):
    return verified(cloud, Design(PIPES, fittings=fittings), detect=False, **settings).fitting_checks


def test_fittings_that_stand_as_designed_pass_and_count_only_with_a_tolerance():
    checks = checked(built(), FLANGE, TEE, ELBOW, tolerances=Tolerances(flange_tilt_deg=0.8))
    assert [(check.presence, check.verdict) for check in checks] == [("found", "pass")] * 3
    assert max(check.deviations["position"].value for check in checks) < 1.5
    assert [check.counts for check in checks] == [True, False, False]


def test_a_flange_is_measured_where_it_is_and_as_it_leans():
    (check,) = checked(built(40, 2), FLANGE)
    assert [each.verdict for each in check.deviations.values()] == ["fail", "fail"]
    assert check.deviations["position"].value == pytest.approx(40, abs=1.5)
    assert check.deviations["tilt"].value == pytest.approx(2, abs=0.3)


def test_a_flange_does_not_fail_because_the_body_that_hides_its_face_passes_for_its_neck():
    back = FACE + 0.022 * X
    things = [shapes.tube(FACE, back, 0.115, True), shapes.tube(FACE - 0.2 * X, FACE, 0.075, True)]
    cloud = scanned([*things, shapes.tube(back, CORNER, RADIUS)], [[-1.2, 0.9, 0], [0.5, 0.4, -0.3]], step=0.003)
    (check,) = verified(cloud, Design(PIPES[:1], fittings=(FLANGE,)), detect=False).fitting_checks
    position = check.deviations["position"]
    assert check.normal @ X > 0.99 and position.value == pytest.approx(22, abs=3)
    assert (check.presence, check.verdict) == ("found", "inconclusive")


def test_what_was_not_built_is_missing():
    valve = fitting("valve", ROOT - 0.25 * X, [-0.1 * X, 0.1 * X])
    checks = checked(built(elbow=False), ELBOW, valve)
    assert [(check.presence, check.verdict) for check in checks] == [("missing", "fail")] * 2


@pytest.mark.parametrize(("ports", "found"), [([-X, Z], True), ([X, -Z], False)])
def test_an_elbow_nearby_is_the_designed_one_only_if_it_opens_the_same_ways(ports, found):
    centre = CORNER + 0.2 * Y
    detected = Elbow.between(*(Port(centre + BEND * way, way, RADIUS) for way in ports), points=900, rmse=0.001)
    spotter = Spotter(Gauge(IndexedCloud(built()), Quality(), 0.0), Alignment(), [detected], 0.3)
    assert (spotter.sight(ELBOW, [], np.empty((0, 3))) is not None) == found


PCF = """UNITS-BORE MM
UNITS-CO-ORDS MM
PIPELINE-REFERENCE L1
PIPE
    END-POINT -500 2000 -100 100
    END-POINT 448 2000 -100 100
ELBOW
    END-POINT 448 2000 -100 100
    END-POINT 600 2000 52 100
    CENTRE-POINT 600 2000 -100
PIPE
    END-POINT 600 2000 52 100
    END-POINT 600 2000 600 100
"""


@pytest.mark.parametrize(("setting", "status"), [("position_mm", 0), ("fitting_position_mm", 3)])
def test_a_missing_elbow_sets_the_exit_status_only_where_fittings_have_a_tolerance(tmp_path, capsys, setting, status):
    np.save(tmp_path / "scan.npy", built(elbow=False).points)
    (tmp_path / "line.pcf").write_text(PCF)
    arguments = ["verify", tmp_path / "scan.npy", "--design", tmp_path / "line.pcf", "--out", tmp_path / "out"]
    arguments += ["--strict", "--set", f"verify.{setting}=10", "--set", "verify.exports=[]"]
    arguments += [word for station in STATIONS for word in ("--scanner", *station)]
    assert run_command(list(map(str, arguments))) == status
    assert "1 designed fitting: 0 pass, 1 fail" in capsys.readouterr().out
    assert "elbow,missing,fail" in (tmp_path / "out" / "fitting_checks.csv").read_text(encoding="utf-8-sig")

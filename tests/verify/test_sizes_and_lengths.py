from dataclasses import replace

import numpy as np
import pytest

import pipefit
from pipefit.cloud.index import IndexedCloud
from pipefit.piping.edits import Draft
from pipefit.piping.part import Segment
from pipefit.simulate import shapes
from pipefit.sizes.nominal import load_catalogue
from pipefit.verify.design import Design
from pipefit.verify.sizes import diameter_limits
from pipefit.verify.tolerances import Tolerances
from pipefit.verify.verification import VerifySettings, verify_design
from tests.verify.scenes import ORIGIN, designed, exact, scanned, verified


@pytest.mark.parametrize(
    ("designed_mm", "measured_mm", "u95", "verdict"),
    [
        (22, 22.3, 1, "pass"),
        (22, 18, 1, "fail"),
        (22, 20, 3, "inconclusive"),
        (168.3, 171, 8, "pass"),
        (168.3, 141.3, 8, "fail"),
        (114.3, 110, 0.5, "fail"),
        (114.3, 111, 0.5, "inconclusive"),
        (26.7, 26.7, 6, "inconclusive"),
        (42.2, 45.1, 2.1, "inconclusive"),  # as near to 48.3 mm
    ],
)
def test_a_size_passes_only_if_it_can_be_no_other(designed_mm, measured_mm, u95, verdict):
    limits = diameter_limits(designed("A", 0, designed_mm), Tolerances(diameter_mm="size"), load_catalogue())
    assert replace(limits, value=measured_mm - designed_mm, u95=u95).verdict == verdict


def test_judging_by_size_is_suggested_where_it_would_help():
    pipes = [designed("A", 0.3, 168.3), designed("B", -0.3, 219.1)]
    cloud = scanned(pipes)
    assert "diameter_mm: size" in " ".join(verified(cloud, pipes, detect=False, instrument_u95=0.003).warnings)
    by_size = verified(cloud, pipes, detect=False, instrument_u95=0.003, tolerances=Tolerances(diameter_mm="size"))
    assert [check.verdict for check in by_size.checks] == ["pass", "pass"]


def line_with_a_valve(folder):
    """Two 2 in pipes and the valve between them, then an elbow and a riser."""
    parts = [("PIPE", -900, -100), ("VALVE", -100, 50), ("PIPE", 50, 524)]
    text = "UNITS-BORE MM\nUNITS-CO-ORDS MM\nPIPELINE-REFERENCE CW-1\n"
    text += "".join(f"{kind}\n END-POINT {a} 2000 0 50\n END-POINT {b} 2000 0 50\n" for kind, a, b in parts)
    text += "ELBOW\n END-POINT 524 2000 0 50\n END-POINT 600 2000 76 50\n CENTRE-POINT 600 2000 0\n"
    (folder / "line.pcf").write_text(f"{text}PIPE\n END-POINT 600 2000 76 50\n END-POINT 600 2000 600 50\n")
    return pipefit.read_design(folder / "line.pcf")


@pytest.mark.parametrize(("slid", "verdict"), [(0.0, "pass"), (0.045, "fail")])
def test_a_valve_that_has_slid_makes_one_pipe_long_and_the_next_short(tmp_path, slid, verdict):
    marks = [(x, 2, 0) for x in (-0.9, slid - 0.1, slid + 0.05, 0.524)]
    things = [shapes.tube(*marks[:2], 0.03015), shapes.tube(*marks[1:3], 0.045, True), shapes.tube(*marks[2:], 0.03015)]
    things += [shapes.elbow((0.6, 2, 0), (1, 0, 0), (0, 0, 1), 0.076, 0.03015)]
    cloud = scanned([*things, shapes.tube((0.6, 2, 0.076), (0.6, 2, 0.6), 0.03015)], step=0.003, range_noise=0.0008)
    tolerances = Tolerances(length_mm=15, fitting_position_mm=15)
    result = verified(cloud, line_with_a_valve(tmp_path), detect=False, tolerances=tolerances)
    errors = [check.deviations["length"].value for check in result.checks]
    assert errors == pytest.approx([1000 * slid, -1000 * slid, 0], abs=6)
    assert [check.verdict for check in result.every_check] == [verdict, verdict, "pass", verdict, "pass"]
    assert {run.name for run in result.piping.runs} == {"CW-1"}
    assert [fitting.kind for fitting in result.piping.fittings].count("elbow") == 1


@pytest.mark.parametrize("edit", ["none", "remove", "set_kind", "draw"])
def test_only_measured_pipework_serves(edit):
    pipe, draft = designed("A", 0), Draft()
    if edit == "draw":
        draft.add(Segment.between(pipe.start, pipe.end, pipe.radius, origin="drawn"))
    elif edit != "remove":
        draft.add(Segment.of(exact(pipe), kind="structure" if edit == "set_kind" else "pipe"))
    source, removed = IndexedCloud(scanned([pipe] * (edit != "draw"))), [exact(pipe)] * (edit == "remove")
    (check,) = verify_design(source, Design((pipe,)), draft.finish(), VerifySettings(), removed).checks
    assert check.verdict == {"none": "pass", "draw": "fail"}.get(edit, "inconclusive")


@pytest.mark.parametrize(("diameter_mm", "sag"), [(33.4, 0.04), (323.9, 0.028)])
def test_a_scan_passes_against_its_own_model_with_its_sag_but_not_with_more(diameter_mm, sag):
    pipe = designed("A", 0, diameter_mm, x=(-1.5, 1.5))
    first, later = (scanned([shapes.deformed_tube(pipe, sag=each)], step=0.004) for each in (sag, sag + 0.045))
    model = pipefit.detect_piping(first)
    verdicts = [
        {check.verdict for check in pipefit.verify_piping(cloud, model, ORIGIN).checks} for cloud in (first, later)
    ]
    assert verdicts == [{"pass"}, {"fail"}]


def test_a_hose_passes_against_its_own_model(reference_data):
    points = np.load(reference_data / "cases" / "hose.npy")
    result = pipefit.verify_piping(points, pipefit.detect_piping(points, ORIGIN), ORIGIN)
    assert ({check.verdict for check in result.checks}, result.extra) == ({"pass"}, [])


def test_a_designed_conduit_that_is_not_checked_is_not_extra():
    pipe, conduit, extra = designed("A", 0.4), designed("C", 0, 32), designed("X", -0.4, 88.9)
    result = verified(scanned([pipe, designed("", 0.08, 32), extra]), Design((pipe,), unchecked=(conduit,)))
    assert [round(2000 * each.radius) for each in result.extras] == [89]

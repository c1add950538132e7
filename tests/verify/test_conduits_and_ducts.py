"""`verify.conduits_and_ducts`, from an IFC model and a scan to the verdicts."""

import numpy as np
import pytest

import pipefit
from pipefit.cli.app import run_command
from tests.io.designs.ifc_builder import Model
from tests.verify.scenes import ORIGIN, designed, moved, scanned

PIPE, CONDUIT, DUCT = designed("pipe", 0.45), designed("conduit", 0.15, 32), designed("duct", -0.2, 250)
LEFT_OUT = designed("left out", -0.55, 40)
KINDS = {PIPE: "IfcPipeSegment", DUCT: "IfcDuctSegment"} | dict.fromkeys((CONDUIT, LEFT_OUT), "IfcCableCarrierSegment")


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """The duct is built 30 mm low and one conduit not at all. A square duct is designed too."""
    model = Model(tmp_path_factory.mktemp("trades"))
    for each, kind in KINDS.items():
        axes = model.axes(each.start, each.axis, (0, 1, 0))
        model.element(model.extrusion(model.circle(each.radius), each.length, axes), kind=kind, name=each.id)
    square = model.new("IfcRectangleProfileDef", "AREA", None, model.plane_axes(), 0.4, 0.2)
    model.element(model.extrusion(square, 2, model.axes((0, -3, 0))), kind="IfcDuctSegment", name="square")
    model.file.write(model.path)
    return scanned([PIPE, CONDUIT, moved(DUCT, z=-0.03)]).points, model.path


def verdicts(result):
    return {check.design_name: (check.presence, check.verdict) for check in result.checks}


def test_by_default_they_are_neither_checked_nor_extra(job):
    result = pipefit.verify_piping(*job, ORIGIN)
    assert (verdicts(result), result.extra) == ({"pipe": ("found", "pass")}, [])


def test_on_request_the_round_ones_are_checked_as_pipes(job):
    result = pipefit.verify_piping(*job, ORIGIN, conduits_and_ducts=True)
    assert verdicts(result) == {
        "pipe": ("found", "pass"),
        "conduit": ("found", "pass"),
        "duct": ("found", "fail"),
        "left out": ("missing", "fail"),
    }
    assert result.checks[1].offset_vertical_mm == pytest.approx(-30, abs=1)


@pytest.mark.parametrize(("asked", "status"), [("false", 0), ("true", 3)])
def test_they_set_the_exit_status_only_on_request_and_the_command_says_how_to_ask(job, tmp_path, capsys, asked, status):
    np.save(tmp_path / "scan.npy", job[0])
    arguments = ["verify", tmp_path / "scan.npy", "--design", job[1], "--out", tmp_path / "out", "--strict"]
    arguments += ["--scanner", 0, 0, 0, "--set", "verify.exports=[]", "--set", f"verify.conduits_and_ducts={asked}"]
    assert run_command(list(map(str, arguments))) == status
    assert ("verify.conduits_and_ducts: true" in " ".join("".join(capsys.readouterr()).split())) == (asked == "false")

"""The files of the model as `detect` and `verify` write them."""

import csv
import json
import zipfile

import ifcopenshell
import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import pipefit
from pipefit.pipeline.config.load import load_config
from pipefit.pipeline.tasks.model_exports import BIM_MODULES, writing_exports
from pipefit.pipeline.tasks.results import pipe_records
from tests.io.exports.spool import MAP, spool
from tests.verify.scenes import designed, scanned

NAME = "=1+1 <b>Kühl"


def sheets(folder):
    book = CalamineWorkbook.from_path(folder / "results.xlsx")
    tables = {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in tables.items()}


def exported(folder):
    (folder / "scan.xyz").touch()
    config = load_config({"task": "detect", "input": {"scans": folder / "scan.xyz"}})[0]
    with writing_exports(folder, config, spool(), None) as warnings:
        return pipe_records(spool()), warnings


def test_records_and_tables_carry_kinds_curves_and_valves(tmp_path):
    records, warnings = exported(tmp_path)
    assert {"confidence", "kind", "surface", "centreline"} <= set(records[0])
    assert not {"quality", "patches", "shared_u95"} & set(records[0])
    assert warnings == []
    with (tmp_path / "pipes.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    straight, hose, tank, record = rows["P7"], rows["P8"], rows["P9"], next(r for r in records if r["id"] == "P8")
    np.testing.assert_allclose(json.loads(hose["centreline"]), record["centreline"], atol=5.1e-5)
    assert (straight["centreline"], tank["kind"], tank["nominal"]) == ("", "equipment", "equipment")
    tables = sheets(tmp_path)
    assert [row["run"] for row in tables["Schedule"]] == [
        "",
        "R2",
        "R1",
        "R1",
        "R1",
        "R1",
        "R3",
        "R1",
        "R1",
    ]  # widest first
    assert [(row["pipes"], row["length_m"]) for row in tables["Fittings"] if row["kind"] == "valve"] == [("P2 P3", 0.2)]
    assert [row["size"] for row in tables["Bill"] if row["valves"]] == ["4 in steel"]


def test_without_the_bim_extra_the_rest_is_written_and_the_warning_names_what_is_not(tmp_path, monkeypatch):
    for kind in BIM_MODULES:
        monkeypatch.setitem(BIM_MODULES, kind, "a_module_that_is_not_installed")
    assert "'bim' extra: as_built.ifc, centrelines.dxf." in exported(tmp_path)[1][0]
    assert {path.suffix for path in tmp_path.iterdir()} == {".xyz", ".csv", ".xlsx", ".ply", ".pcf", ".glb"}


def test_verify_cuts_one_scanned_pipe_into_its_designed_segments_in_the_designs_frame(tmp_path):
    np.save(tmp_path / "scan.npy", scanned([designed("whole", 0, 114.3)]).points)
    ends = MAP + np.array([[-2, -1, 0], [-2, 0.2, 0], [-2, 1, 0]])  # the scan, turned a quarter
    rows = [("id", "x1", "y1", "z1", "x2", "y2", "z2", "diameter_mm"), (NAME, *ends[0], *ends[1], 114.3)]
    with (tmp_path / "design.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([*rows, ("B", *ends[1], *ends[2], 106)])
    turn = np.column_stack([[[0, -1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0]], [*MAP, 1]])
    verify = {"design": tmp_path / "design.csv", "alignment": {"scan_to_design": turn}}
    scan, out = {"scans": tmp_path / "scan.npy", "scanner": [0, 0, 0]}, tmp_path / "out"
    pipefit.run({"task": "verify", "input": scan, "verify": verify, "output": {"dir": out}})
    file = ifcopenshell.open(out / "as_built.ifc")
    assert {each.Tag for each in file.by_type("IfcPipeSegment")} == {NAME, "B"}
    assert len(file.by_type("IfcRelConnectsPorts")) == 1
    for name in ("as_built.ifc", "as_built.pcf"):
        short, long = sorted(pipefit.read_design(out / name), key=lambda pipe: pipe.length)
        np.testing.assert_allclose([long.center, short.center], (ends[:-1] + ends[1:]) / 2, rtol=0, atol=0.03)
    tables = sheets(out)
    assert [(row["design_id"], row["verdict"]) for row in tables["Checks"]] == [(NAME, "pass"), ("B", "fail")]
    assert [(row["size"], round(row["cut_length_m"], 1)) for row in tables["Bill"]] == [
        ("4 in steel", pytest.approx(2))
    ]
    with zipfile.ZipFile(out / "failures.bcf") as archive:
        assert sum(name.endswith("snapshot.png") for name in archive.namelist()) == 1

"""A verification as `result.json`, `checks.csv` and `fitting_checks.csv` hold it."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pipefit.verify.changes import Record, progress_of
from pipefit.verify.checks import UNITS, Check
from pipefit.verify.fitting_checks import FITTING_UNITS, FittingCheck
from pipefit.verify.insulation import known_depth
from pipefit.verify.sizes import SizeDeviation
from pipefit.verify.verification import Verification

_DIFFERENCES = ("diameter", "slope", "length")  # the others are magnitudes
_OF_FITTINGS = ("fitting_position_mm", "flange_tilt_deg")
_INSULATION = ("insulation_mm", "implied_insulation_mm", "implied_insulation_u95_mm")
_DECISION = {name: f"review_{name}" for name in ("decision", "note", "by", "date", "verdict")}


def check_record(check: Check) -> dict[str, Any]:
    record: dict[str, Any] = {
        **_outcome(check),
        "line": check.design.line or check.design.name or check.design.id,
        "pipe_id": check.pipes[0].id if check.pipes else None,
        "seen_percent": 100 * check.seen_share,
        "length_m": check.design.length,
        "installed_m": check.installed_length,
        "missing_m": check.missing_length,
        "stretches": [{"from_m": each.start, "to_m": each.stop, "state": each.state} for each in check.stretches],
    }
    for name, unit in UNITS.items():
        record |= _figures(check, name, unit)
        if name == "offset":
            record["offset_horizontal_mm"] = None if check.offset is None else 1000 * math.hypot(*check.offset[:2])
            record["offset_vertical_mm"] = None if check.offset is None else 1000 * float(check.offset[2])
    for end, along in (("start", 0.0), ("end", check.design.length)):
        offset, u95 = [1000 * each for each in check.track.at(along)] if check.track else (None, None)
        record |= {f"offset_at_{end}_mm": offset, f"offset_at_{end}_u95_mm": u95}
    implied, implied_u95 = [1000 * each for each in check.implied_insulation or ()] or (None, None)
    diameter = check.deviations.get("diameter")
    tolerances = asdict(check.tolerances) | {
        "diameter_mm": diameter.tolerance if diameter else 1000 * check.tolerances.diameter
    }
    return record | {
        "insulated": bool(check.design.insulation),
        "insulation_mm": None if check.design.insulation == "unknown" else 1000 * known_depth(check.design),
        "implied_insulation_mm": implied,
        "implied_insulation_u95_mm": implied_u95,
        "pipe_ids": [pipe.id for pipe in check.pipes],
        "tolerances": {key: value for key, value in tolerances.items() if value and key not in _OF_FITTINGS},
        "diameter_by_size": isinstance(diameter, SizeDeviation),
        "verdicts": {name: deviation.verdict for name, deviation in check.deviations.items()},
        "notes": list(check.notes),
        **_decision(check),
    }


def fitting_record(check: FittingCheck) -> dict[str, Any]:
    record: dict[str, Any] = _outcome(check) | {"kind": check.design.kind}
    for name, unit in FITTING_UNITS.items():
        record |= _figures(check, name, unit)
    return record | {
        "center": check.center,
        "shift_mm": None if check.shift is None else 1000 * check.shift,
        "normal": check.normal,
        "tolerances": {f"{name}_{FITTING_UNITS[name]}": value for name, value in check.tolerances.items()},
        "verdicts": {name: deviation.verdict for name, deviation in check.deviations.items()},
        "notes": list(check.notes),
        **_decision(check),
    }


def record_of(check: Check | FittingCheck) -> dict[str, Any]:
    return check_record(check) if isinstance(check, Check) else fitting_record(check)


def verification_record(verification: Verification, previous: Record | None = None) -> dict[str, Any]:
    checks = list(map(check_record, verification.checks))
    fittings = list(map(fitting_record, verification.fitting_checks))
    alignment, offset = verification.alignment, verification.shared_offset
    return {
        "decision_rule": verification.decision_rule,
        "alignment": {
            "method": alignment.method,
            "scan_to_design": alignment.T_design_scan,
            "residuals_mm": 1000 * np.array(alignment.residuals),
            "shared_offset_mm": None if offset is None else 1000 * offset.shift,
        },
        "checks": checks,
        "fitting_checks": fittings,
        "progress": progress_of(checks, fittings, previous) | {"in_progress": verification.settings.in_progress},
        "quality": verification.quality.as_result(),
        "extra": list(dict.fromkeys(pipe.id for pipe in verification.extras)),
        "extra_stretches": [
            {"pipe_id": pipe.id, "start": pipe.start, "end": pipe.end, "length_m": pipe.length}
            for pipe in verification.extras
        ],
    }


def check_rows(verification: Verification) -> tuple[list[str], list[list[Any]]]:
    """A header and a row for each designed pipe. An optional check has columns only if some pipe was given it."""
    made = {"offset", "angle", "diameter"}.union(*(check.deviations for check in verification.checks))
    more = _INSULATION if any(check.design.insulation for check in verification.checks) else ()
    return _table([_row(check, [name for name in UNITS if name in made], more) for check in verification.checks])


def fitting_rows(verification: Verification) -> tuple[list[str], list[list[Any]]]:
    """A header and a row for each designed fitting."""
    return _table(list(map(_fitting_row, verification.fitting_checks)))


def _figures(check: Check | FittingCheck, name: str, unit: str) -> dict[str, Any]:
    """Give one deviation and its uncertainty under their keys."""
    key, deviation = f"{name}{'_error' if name in _DIFFERENCES else ''}_{unit}", check.deviations.get(name)
    return {key: deviation and deviation.value, f"{name}_u95_{unit}": deviation and deviation.u95}


def _decision(check: Check | FittingCheck) -> dict[str, Any]:
    decision = {key: getattr(check.decision, name, None) for name, key in _DECISION.items()}
    return decision | {"review_lapsed": check.lapsed and str(check.lapsed)}


def _outcome(check: Check | FittingCheck) -> dict[str, Any]:
    names = {"design_id": check.design.id, "design_name": check.design.name or None, "ifc_guid": check.design.ifc_guid}
    keys = ("presence", "verdict", "counts", "failed_before")
    words = {"pending": check.is_pending, "reason": check.reason or None, "remedy": check.remedy or None}
    return names | {key: getattr(check, key) for key in keys} | words


def _table(rows: list[dict[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """A decision has columns only if there is one."""
    if not any(row["review_decision"] or row["review_lapsed"] for row in rows):
        rows = [{key: row[key] for key in row if not key.startswith("review_")} for row in rows]
    cells = [[round(float(value), 4) if isinstance(value, float) else value for value in row.values()] for row in rows]
    return list(rows[0]) if rows else [], cells


def _row(check: Check, names: list[str], more: tuple[str, ...]) -> dict[str, Any]:
    record = check_record(check)
    row = {key: record[key] for key in ("design_id", "design_name", "pipe_id", "presence", "verdict", "seen_percent")}
    row["design_diameter_mm"] = 2000 * check.design.radius
    for name in names:
        unit = UNITS[name]
        parts = ("offset_horizontal_mm", "offset_vertical_mm") if name == "offset" else ()
        row |= _figures(check, name, unit) | {key: record[key] for key in parts}
        row[f"{name}_tolerance_{unit}"] = record["tolerances"].get(f"{'position' if parts else name}_{unit}")
        row[f"{name}_verdict"] = record["verdicts"].get(name)
    row |= {key: record[key] for key in (*more, "ifc_guid")} | {"notes": " ".join(check.notes)}
    return (
        row | {key: record[key] for key in ("reason", "remedy", "line", "length_m", "installed_m")} | _decision(check)
    )


def _fitting_row(check: FittingCheck) -> dict[str, Any]:
    record = fitting_record(check)
    row = {key: record[key] for key in ("design_id", "design_name", "kind", "presence", "verdict", "counts")}
    for name, unit in FITTING_UNITS.items():
        row |= _figures(check, name, unit)
        row |= {f"{name}_tolerance_{unit}": check.tolerances.get(name), f"{name}_verdict": record["verdicts"].get(name)}
    row |= {"ifc_guid": record["ifc_guid"], "notes": " ".join(check.notes)}
    return row | {key: record[key] for key in ("reason", "remedy")} | _decision(check)

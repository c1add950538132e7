"""A review's decisions beside the checks. One lapses when what it was made on has changed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from pipefit.scene.review.edits import Edit
from pipefit.verify.changes import describe_change
from pipefit.verify.checks import Check, Lapse
from pipefit.verify.fitting_checks import FittingCheck
from pipefit.verify.records import record_of
from pipefit.verify.verification import Verification

AnyCheck = TypeVar("AnyCheck", Check, FittingCheck)


def apply_decisions(
    verification: Verification, decisions: Mapping[str, Edit], failed_before: Collection[str] = ()
) -> Verification:
    """Set the decisions beside their checks, and mark those that an earlier result failed. Both go by design id."""

    def decide(check: AnyCheck) -> AnyCheck:
        check = replace(check, failed_before=check.design.id in failed_before)
        if (edit := decisions.get(check.design.id)) is None:
            return check
        if edit.basis is not None:
            change = describe_change(edit.basis, record_of(check))
        else:
            is_other = edit.verdict not in (None, check.verdict)
            change = f"its verdict was {edit.verdict}, and is now {check.verdict}" if is_other else ""
        return replace(check, lapsed=Lapse(edit, change)) if change else replace(check, decision=edit)

    checks, fittings = tuple(map(decide, verification.checks)), tuple(map(decide, verification.fitting_checks))
    return replace(verification, checks=checks, fitting_checks=fittings)

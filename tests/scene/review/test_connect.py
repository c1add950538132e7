"""Open ends joined by pointing: measured where the scan shows the way, and by standard parts where it does not."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pipefit.piping.edits import Draft
from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.kinds.valve import Valve
from pipefit.piping.part import Port, Segment
from pipefit.scene.laying.leads import find_leads
from tests.piping.built import R1, R3, R4, X, Y, at, header, inline, measured, the
from tests.scene.review.edited import edited, kinds, moved_parts, pipes, without

CORNER = pipes(((0, 0, 1), (1.3, 0, 1)), ((2, 0.7, 1), (2, 2, 1)))
CONNECT = ("connect", (1.25, 0, 1), {"to": (2, 0.75, 1)})


def test_a_hidden_corner_takes_a_long_radius_elbow_and_drawn_pipe():
    reviewed = edited(CORNER, CONNECT)
    piping, elbow = reviewed.piping, the(reviewed.piping, "elbow")
    assert (elbow.origin, elbow.pipes, len(piping.runs)) == ("drawn", ("P1", "P2"), 1)
    np.testing.assert_allclose(
        [*elbow.center, elbow.bend_radius, elbow.angle_deg], [2, 0, 1, 0.152, 90], atol=1e-9
    )  # ASME B16.9
    assert sum(each.centreline_length for each in piping.segments if each.origin == "drawn") == pytest.approx(1.096)
    assert moved_parts(CORNER, piping) == set()
    assert (
        "elbow F1 (90°, drawn)" in reviewed.outcomes[0].message and "548 mm of it drawn" in reviewed.outcomes[0].message
    )


@pytest.mark.parametrize("bend", [0.102, 0.2, 0.5])
@pytest.mark.parametrize("edit", [CONNECT, ("add_fitting", None, {"kind": "elbow"}), ("add", None)])
def test_an_elbow_that_the_scan_shows_is_measured_whichever_way_it_is_pointed_at(bend, edit):
    true = Elbow.between(Port(at(2 - bend, 0, 1), -X, R4), Port(at(2, bend, 1), Y, R4))
    legs = pipes(((0, 0, 1), (2 - bend, 0, 1)), ((2, bend, 1), (2, 2, 1)))
    model = pipes(((0, 0, 1), (1.95 - bend, 0, 1)), ((2, bend + 0.1, 1), (2, 2, 1)))
    edit = (edit[0], edit[1] or true.lines[0][4] + [0, 0, R4], *edit[2:])
    piping = edited(model, edit, seen=[true, *legs.segments]).piping
    assert {part.origin for part in piping.parts.values()} == {"measured"} and len(piping.parts) == 3
    assert the(piping, "elbow").bend_radius == pytest.approx(bend, abs=0.004)


def test_an_elbow_with_no_room_for_a_reducer_reduces():
    true = Elbow.between(Port(at(1.85, 0, 1), -X, R4), Port(at(2, 0.15, 1), Y, R3))
    draft = Draft(pipes(((0, 0, 1), (1.85, 0, 1))))
    draft.add(inline(Valve, at(2, 0.15, 1), at(2, 0.35, 1), R3))
    model, edit = draft.finish(), ("connect", (1.85, 0, 1), {"to": (2, 0.15, 1)})
    for seen, origin in (([true], "measured"), ([], "drawn")):
        piping = edited(model, edit, seen=[*model.parts.values(), *seen]).piping
        assert kinds(piping) == [("elbow", origin), ("valve", "measured")]
        assert the(piping, "elbow").diameters == (2 * R4, 2 * R3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("other", "fittings"),
    [
        (((2, 0, 0), (3, 0, 0)), []),
        (((2, 0, 0), (3, 0, 0), R3), ["reducer"]),
        (((1.5, 0.5, 0), (2.5, 1.5, 0)), ["elbow"]),
        (((1.5, 0.6, 0), (1.5, 2, 0), R3), ["elbow", "reducer"]),
        (((2.5, 0.5, 0), (3.5, 0.5, 0)), ["elbow", "elbow"]),
        (((1.2, 0.8, 0), (3, 0.8, 0)), ["elbow", "elbow"]),
        (((1, 0.6, 0), (0, 0.6, 0)), ["elbow", "elbow"]),
        (((2, 0.5, 0.7), (2, 2, 0.7)), ["elbow", "elbow"]),
    ],
    ids=["in line", "smaller", "45°", "smaller round a corner", "set", "tight set", "return", "skew"],
)
def test_any_two_ends_are_joined_in_any_pose(other, fittings, seed):
    turn, shift = Rotation.random(random_state=seed), np.random.default_rng(seed).uniform(-1e6, 1e6, 3)
    first, second = turn.apply([(0, 0, 0), (1, 0, 0)]) + shift, turn.apply(other[:2]) + shift
    model = pipes(first, (*second, *other[2:]))
    piping = edited(model, ("connect", first[1], {"to": second[0]}), seen=[]).piping
    assert kinds(piping) == [(kind, "drawn") for kind in fittings]
    assert (len(piping.runs), len(piping.open_ends)) == (1, 2)


@pytest.mark.parametrize(("radius", "is_set_on"), [(R3, False), (R1, True)])
@pytest.mark.parametrize("height", [0, 0.5])
def test_an_end_that_meets_the_side_of_a_pipe_takes_a_tee(radius, is_set_on, height):
    model = pipes(((0, 0, 0), (3, 0, 0)), ((1, 2, height), (1, 0.5, height), radius))
    piping = edited(model, ("connect", (1, 0.5, height), {"to": (1, 0, 0)})).piping
    (tee,) = (each for each in piping.fittings if each.kind == "tee")
    assert (tee.is_set_on, tee.origin, len(piping.runs), len(piping.open_ends)) == (is_set_on, "drawn", 1, 3)
    np.testing.assert_allclose(tee.center, (1, 0, 0), atol=1e-9)
    assert piping.pipes[0].length == pytest.approx(3)


@pytest.mark.parametrize("is_seen", [False, True])
def test_a_dummy_leg_is_set_on_the_back_of_an_elbow(is_seen):
    draft = Draft(header())
    draft.add(Segment.of(measured((3.5, 0, 1), (4, 0, 1), R1)))
    before, root = draft.finish(), pipes(((3.14, 0, 1), (3.5, 0, 1), R1)).segments
    elbow, seen = the(before, "elbow"), [*before.parts.values(), *root * is_seen]
    piping = edited(before, ("connect", (3.5, 0, 1), {"to": (3.14, 0, 1)}), seen=seen).piping
    *_, tee = piping.neighbours(piping.parts[elbow.id])
    assert (tee.kind, tee.is_set_on, tee.origin) == ("tee", True, "measured" if is_seen else "drawn")
    assert len(piping.runs) == 1 and elbow.id not in moved_parts(before, piping)


def test_a_fitting_that_was_taken_out_is_offered_first_and_comes_back_under_its_id():
    whole = header()
    elbow = the(whole, "elbow")
    broken, ends = without(whole, elbow.id), [whole.joined[elbow.id, port] for port in (0, 1)]
    assert {end: own[0].target for end, own in find_leads(broken).items() if own} == dict([ends, ends[::-1]])
    edit = ("connect", elbow.ports[0].point, {"to": elbow.ports[1].point})
    piping = edited(broken, edit, seen=whole.parts.values()).piping
    assert (piping.parts[elbow.id].guid, len(piping.runs)) == (elbow.guid, 1)
    (again,) = edited(whole, edit).outcomes
    assert again.applied and again.is_idle and "already in one run" in again.message


def test_a_drawn_pipe_stands_alone_or_turns_from_the_end_that_it_starts_on():
    alone = ("draw", (0, 5, 1), {"to": (1, 5, 1), "size": "DN50"})
    piping = edited(
        CORNER,
        alone,
        ("draw", (2, 2, 1), {"to": (2, 2, 3)}),
        ("draw", (0.5, 0, 1), {"to": (0.5, 0, 0), "size": "DN25"}),
    ).piping
    drawn = [pipe for pipe in piping.pipes if pipe.origin == "drawn"]
    assert [pipe.nominal["label"] for pipe in drawn] == ["2 in steel", "4 in steel", "1 in steel"]
    assert (drawn[0].length, drawn[0].points) == (1, 0)
    assert kinds(piping) == [("elbow", "drawn"), ("tee", "drawn")] and len(piping.runs) == 3
    resized = edited(CORNER, alone, ("set_size", (0.5, 5, 1), {"size": "DN80"}))
    assert resized.piping.pipes[-1].radius == pytest.approx(R3) and resized.warnings == []

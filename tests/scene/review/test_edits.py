"""Each edit changes what it names and nothing else, and says what it did."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pipefit.cylinder.cylinder import Cylinder
from pipefit.piping.edits import Draft
from pipefit.piping.kinds.flange import FlangeFitting
from pipefit.piping.kinds.valve import Valve
from pipefit.piping.part import Segment
from pipefit.scene.review.edits import Edit
from pipefit.scene.review.places import find_part, place_of
from pipefit.scene.review.reviewed import Reviewed
from tests.piping.built import R4, at, chain, header, inline, measured, the
from tests.scene.review.edited import edited, editor_for, kinds, moved_parts, pipes
from tests.verify.scenes import exact

ONE = pipes(((0, 0, 1), (1, 0, 1)))
LONG = pipes(((0, 0, 1), (2, 0, 1)))


@pytest.mark.parametrize("seed", range(5))
def test_a_place_on_or_inside_a_pipe_names_it_after_detection_has_changed(seed):
    rng = np.random.default_rng(seed)
    start, axis = rng.uniform(-1e6, 1e6, 3), rng.normal(size=3)
    first = Cylinder(start, start + 2 * axis / np.linalg.norm(axis), rng.uniform(0.01, 0.3))
    gaps = np.outer(np.arange(4), [2 * first.radius + 0.01, 0, 0])
    rack = [exact(Cylinder(*first.placed(gap + np.outer([0, 2], [0, 0, 1])), first.radius)) for gap in gaps]
    again = [
        Segment.of(replace(p, start=p.start + 0.3 * p.axis, radius=p.radius + rng.uniform(-0.001, 0.001))) for p in rack
    ]
    for pipe, segment in zip(rack, again, strict=True):
        angle = rng.uniform(0, 2 * np.pi)
        on = pipe.placed(np.array([[pipe.radius * np.cos(angle), pipe.radius * np.sin(angle), 1.0]]))[0]
        assert find_part(on, again[::-1]) is find_part(place_of(Segment.of(pipe)), again[::-1]) is segment
    assert find_part(first.placed(np.array([[0, first.radius + 0.02, 1.0]]))[0], again) is None


def test_a_place_names_a_curved_pipe_and_not_its_chord():
    turn = np.linspace(0, np.pi, 30)
    path = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    hose = Segment.of(replace(exact(Cylinder(path[0], path[-1], 0.03)), centreline=path))
    assert [find_part(place, [hose]) for place in (place_of(hose), at(0, 1, 0.03), at(0, 0, 0))] == [hose, hose, None]


def test_every_part_of_a_header_is_named_by_its_own_place():
    parts = header().parts.values()
    assert [find_part(place_of(part), (p for p in parts if type(p) is type(part))) for part in parts] == list(parts)


def test_an_edit_of_a_removed_pipe_does_not_fall_on_its_neighbour():
    rack, between = pipes(((0, 0, 0), (2, 0, 0)), ((0, 0.062, 0), (2, 0.062, 0)), radius=0.03), (1.0, 0.029, 0.0)
    reviewed = edited(rack, ("remove", between), ("remove", between), ("set_kind", between, {"kind": "structure"}))
    assert [(pipe.id, pipe.kind) for pipe in reviewed.piping.pipes] == [("P2", "pipe")]
    assert len(reviewed.warnings) == len(reviewed.removed) == 1 and "an earlier edit removed" in reviewed.warnings[0]


def test_removing_a_spool_moves_no_neighbour_and_takes_only_the_fittings_that_were_on_it_alone():
    before = header()
    assert moved_parts(before, edited(before, ("remove", (3.152, 0.2, 1))).piping) == {"P2"}
    after = edited(before, ("remove", (0.3, 0, 1))).piping
    assert sorted(each.kind for each in after.fittings) == ["elbow", "reducer", "tee", "valve"]
    assert moved_parts(before, after) == before.parts.keys() - after.parts.keys()


def test_a_false_flange_goes_and_the_pipe_runs_on_while_an_elbow_leaves_two_open_ends():
    before = header()
    reviewed = edited(before, ("remove_fitting", (1, 0, 1.1)))
    assert "flange" not in dict(kinds(reviewed.piping)) and len(reviewed.piping.runs) == 1
    assert len(reviewed.piping.segments) == len(before.segments) - 1
    after = edited(before, ("remove_fitting", place_of(the(before, "elbow")))).piping
    assert moved_parts(before, after) == {the(before, "elbow").id} and len(after.runs) == 2


@pytest.mark.parametrize(("kind", "length"), [("valve", 0.229), ("flange", 0.1524), ("coupling", 2 * R4)])
def test_a_fitting_with_no_points_of_its_own_is_the_standard_one_and_can_be_taken_out_again(kind, length):
    add = ("add_fitting", (0.6, 0, 1), {"kind": kind})
    piping = edited(LONG, add).piping
    fitting = the(piping, kind)
    assert (fitting.origin, fitting.centreline_length) == ("drawn", pytest.approx(length))
    np.testing.assert_allclose([*fitting.center, piping.runs[0].length], [0.6, 0, 1, 2])
    assert moved_parts(LONG, edited(LONG, add, ("remove_fitting", (0.6, 0, 1))).piping) == set()


@pytest.mark.parametrize("click", [(0.9, 0.09, 1), (1.08, 0, 1.09), (0.85, 0, 1 + R4)])
def test_a_body_is_measured_from_wherever_about_it_the_click_falls(click):
    valve = inline(Valve, at(0.88, 0, 1), at(1.12, 0, 1), R4, outside_diameter=0.18)
    seen = [valve, *pipes(((0, 0, 1), (0.88, 0, 1)), ((1.12, 0, 1), (2, 0, 1))).segments]
    found = the(edited(LONG, ("add_fitting", click, {"kind": "valve"}), seen=seen).piping, "valve")
    assert found.origin == "measured"
    np.testing.assert_allclose([*found.center, found.length, found.outside_diameter], [1, 0, 1, 0.24, 0.18], atol=0.012)


def test_a_bolted_pair_is_measured_with_both_its_plates():
    pair = inline(FlangeFitting, at(0.976, 0, 1), at(1.024, 0, 1), R4, plates=2, outside_diameter=0.229)
    seen = [pair, *pipes(((0, 0, 1), (0.976, 0, 1)), ((1.024, 0, 1), (2, 0, 1))).segments]
    found = the(edited(LONG, ("add_fitting", (1.03, 0, 1.1), {"kind": "flange"}), seen=seen).piping, "flange")
    assert (found.origin, found.plates) == ("measured", 2)
    figures = [*found.center, found.thickness, found.outside_diameter]
    np.testing.assert_allclose(figures, [1, 0, 1, 0.048, 0.229], atol=0.005)


def test_a_fitting_changes_its_kind_in_place_and_an_open_end_takes_a_cap():
    before = header()
    valve, elbow = the(before, "valve"), the(before, "elbow")
    edits = [(place_of(valve), "inline"), ((-0.02, 0, 1), "cap"), (place_of(elbow), "valve"), ((1.5, 0, 1), "cap")]
    reviewed = edited(before, *(("add_fitting", place, {"kind": kind}) for place, kind in edits))
    assert [each.applied for each in reviewed.outcomes] == [True, True, False, False]
    assert reviewed.piping.parts[valve.id].kind == "inline" and moved_parts(before, reviewed.piping) == set()
    assert len(reviewed.piping.open_ends) == len(before.open_ends) - 1
    there_and_back = [
        ("add_fitting", place_of(elbow), {"kind": "tee"}),
        ("add_fitting", elbow.center, {"kind": "elbow"}),
    ]
    assert len(edited(before, there_and_back[0]).piping.open_ends) == len(before.open_ends) + 1
    assert moved_parts(before, edited(before, *there_and_back).piping) == set()


def test_an_end_moves_either_way_and_what_the_scan_does_not_show_of_it_is_drawn():
    def extended(*ends):
        piping = edited(
            ONE, *(("extend", (x, 0, 1), {"to": (to, 0.3, 0)}) for x, to in pairwise((0.05, *ends))), seen=seen
        ).piping
        return [(each.origin, round(each.centreline_length, 2)) for each in piping.segments], piping.pipes[0].start[0]

    seen = pipes(((-0.5, 0, 1), (1, 0, 1))).segments
    assert extended(-0.5) == ([("measured", 1.5)], pytest.approx(-0.5, abs=1e-3))
    ((_, known), (origin, drawn)), start = extended(-1.2)
    assert (known, origin, drawn, start) == pytest.approx((1.5, "drawn", 0.7, -1.2), abs=0.06)
    assert extended(-1.2, 0.4) == ([("measured", 0.6)], pytest.approx(0.4, abs=1e-3))


def test_an_end_is_not_moved_through_another_part_or_out_of_its_fitting():
    two = pipes(((0, 0, 1), (1, 0, 1)), ((1.5, 0, 1), (2, 0, 1)))
    assert "would run through P2" in edited(two, ("extend", (1, 0, 1), {"to": (1.8, 0, 1)})).warnings[0]
    assert "is joined to F" in edited(header(), ("extend", (2.9, 0, 1), {"to": (2.7, 0, 1)})).warnings[0]
    assert "cannot be cut back" in edited(header(), ("extend", (0, 0, 1), {"to": (1.5, 0, 1)})).warnings[0]


def test_each_half_of_a_split_pipe_has_its_own_points_and_can_go_alone():
    halves = edited(LONG, ("split", (0.5, 0, 1))).piping.pipes
    assert [(pipe.id, round(pipe.length, 3)) for pipe in halves] == [("P1", 0.5), ("P2", 1.5)]
    assert halves[1].points == pytest.approx(3 * halves[0].points, rel=0.05)
    (left,) = edited(LONG, ("split", (0.5, 0, 1)), ("remove", (1.5, 0, 1))).piping.pipes
    assert left.length == pytest.approx(0.5, abs=1e-3)


def test_an_added_pipe_stops_at_a_flange_and_is_joined_to_it():
    draft = Draft()
    flange = inline(FlangeFitting, at(1, 0, 1), at(1.05, 0, 1), R4, plates=2, outside_diameter=0.2)
    chain(draft, [Segment.of(measured((0, 0, 1), (1, 0, 1), R4)), flange])
    before = draft.finish()
    reviewed = edited(before, ("add", (1.6, 0, 1 + R4)), ("add", (1.2, 0, 1)), seen=LONG.segments)
    added = reviewed.piping.pipes[1]
    assert sorted([added.start[0], added.end[0]]) == pytest.approx([1.05, 2], abs=0.01)
    assert moved_parts(before, reviewed.piping) == set() and len(reviewed.piping.runs) == 1
    assert "already has this pipe, as P2" in reviewed.outcomes[1].message


@pytest.mark.parametrize("stretches", [[(0.5, 1)], [(0.3, 0.6), (1.3, 0.9)], [(0.3, 1.6), (1.9, 2)]])
def test_an_added_pipe_takes_in_the_pieces_of_it_that_were_detected_and_keeps_their_size(stretches):
    before = pipes(*(((low, 0, 1), (high, 0, 1)) for low, high in stretches))
    edits = ("set_size", (0.55, 0, 1), {"size": "110 mm"}), ("add", (1.8, 0, 1 + R4)), ("add", (0.1, 0, 1))
    reviewed = edited(before, *edits, seen=LONG.segments)
    (pipe,) = reviewed.piping.pipes
    assert pipe.id in before.parts and pipe.nominal["label"].startswith("110 mm") and pipe.points > 20_000
    assert sorted([pipe.start[0], pipe.end[0]]) == pytest.approx([0, 2], abs=0.01)
    assert reviewed.outcomes[2].is_idle and reviewed.warnings == []


def test_a_size_says_which_others_it_settles_and_an_impossible_one_warns():
    reviewed = edited(
        header(), ("set_size", (0.5, 0, 1), {"size": "110 mm"}), ("set_size", (2.5, 0, 0.7), {"size": "DN600"})
    )
    assert "that makes P2, P3 “110 mm" in reviewed.outcomes[0].message
    assert (
        len(reviewed.warnings) == 1 and "24 in steel is impossible, since P5 measures 33.4 mm" in reviewed.warnings[0]
    )


def test_a_name_holds_for_its_run_and_for_what_is_added_to_it():
    name, extend = ("set_name", (0.5, 0, 1), {"name": "CW-101"}), ("extend", (0, 0, 1), {"to": (-1, 0, 1)})
    piping = edited(header(), name, extend).piping
    assert {part.line for part in piping.parts.values()} == {piping.runs[0].name} == {"CW-101"}


def test_every_edit_has_an_outcome_and_a_repeated_decision_keeps_its_note():
    far, keys = (9.0, 9.0, 9.0), {"connect": {"to": (9, 9, 8)}, "add_fitting": {"kind": "cap"}}
    actions = ("remove", "add", "split", "connect", "add_fitting", "remove_fitting")
    reviewed = edited(
        ONE, *((each, far, keys.get(each, {})) for each in actions), ("set_size", (0.5, 0, 1), {"size": "huge"})
    )
    assert len(reviewed.warnings) == 7 and moved_parts(ONE, reviewed.piping) == set()
    rejected, editor = Edit("decide", design_id="A", decision="rejected", verdict="inconclusive"), editor_for([])
    reviewed = editor.apply(editor.apply(Reviewed(), replace(rejected, note="too low")), rejected).with_verdicts(
        {"A": "fail"}
    )
    assert (
        reviewed.decisions["A"].note == "too low"
        and "was inconclusive; it is now fail" in reviewed.outcomes[-1].message
    )

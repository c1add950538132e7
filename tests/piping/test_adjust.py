from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pipefit.piping.adjust import NOT_ADJUSTED, Adjustment, adjust_piping
from pipefit.piping.conditions import Condition
from pipefit.piping.edits import Draft
from pipefit.piping.ids import footprints_of, number_parts
from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.kinds.flange import FlangeFitting
from pipefit.piping.part import End, Segment
from pipefit.piping.tube import across, angle_between
from tests.piping.built import R4, Y, at, chain, header, inline, measured, the


def test_exact_parts_stay_where_they_are():
    before = header()
    for name, part in adjust_piping(before).parts.items():
        for port, was in zip(part.ports, before.parts[name].ports, strict=True):
            np.testing.assert_allclose([*port.point, *port.outward], [*was.point, *was.outward], atol=1e-6)


def test_a_line_has_one_diameter_and_its_axes_meet():
    piping = adjust_piping(header(np.random.default_rng(1)))
    assert len({segment.ports[0].radius for segment in piping.segments}) == 4
    for fitting in (the(piping, "elbow"), the(piping, "tee")):
        for segment in piping.neighbours(fitting):
            start, end = segment.lines[0]
            miss = across(fitting.adjusted.center - start, (end - start) / np.linalg.norm(end - start))
            assert np.linalg.norm(miss) < 2e-5


def test_a_short_spool_gains_from_its_neighbours_and_keeps_its_own_figures():
    errors = []
    for seed in range(12):
        piping = adjust_piping(header(np.random.default_rng(seed)))
        spool = piping.parts["P2"]
        own = angle_between(spool.straight.axis, Y), abs(spool.straight.radius - R4)
        errors.append((*own, angle_between(spool.ports[1].outward, Y), abs(spool.ports[0].radius - R4)))
        assert piping.pipes[1].radius == spool.straight.radius
    tilt, radius, adjusted_tilt, adjusted_radius = np.median(errors, axis=0)
    assert adjusted_tilt < tilt / 10 and adjusted_radius < radius / 4


@pytest.mark.parametrize(("built_deg", "adjusted_deg"), [(0.03, 0.0), (0.5, 0.5), (3.0, 3.0)])
def test_a_line_runs_straight_through_a_flange_unless_it_has_a_real_kink(built_deg, adjusted_deg):
    draft, far = Draft(), at(1.1, 0, 0) + at(np.cos(np.radians(built_deg)), np.sin(np.radians(built_deg)), 0)
    pair = inline(FlangeFitting, at(1, 0, 0), at(1.1, 0, 0), R4, plates=2)
    chain(draft, [Segment.of(measured((0, 0, 0), (1, 0, 0), R4)), pair, Segment.of(measured((1.1, 0, 0), far, R4))])
    first, second = adjust_piping(draft.finish()).segments
    assert angle_between(first.ports[1].outward, second.ports[1].outward) == pytest.approx(adjusted_deg, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_return_bend_joins_its_two_pipes_where_they_were_measured(seed):
    rng, draft = np.random.default_rng(seed), Draft()
    lines = (((0, 0, 0), (1, 0, 0)), ((1, 0.3, 0), (0, 0.3, 0)))
    there, back = (Segment.of(measured(*ends, R4, rng=rng)) for ends in lines)
    ports = (replace(port, outward=-port.outward) for port in (there.ports[1], back.ports[0]))
    chain(draft, [there, Elbow.between(*ports), back])
    bend = the(adjust_piping(draft.finish()), "elbow").adjusted
    np.testing.assert_allclose([port.point for port in bend.ports], [(1, 0, 0), (1, 0.3, 0)], atol=0.003)
    assert bend.angle_deg > 179.5 and bend.bend_radius == pytest.approx(0.15, abs=0.002)


@pytest.mark.parametrize(("turn_deg", "bend"), [(8, 0.15), (90, 0.0), (90, 0.15), (119, 0.15), (121, 0.15), (170, 0.2)])
def test_an_elbow_of_any_angle_comes_out_tangent_to_both_pipes(turn_deg, bend):
    rng, draft, turn = np.random.default_rng(0), Draft(), np.radians(turn_deg)
    corner, onward = at(1 + bend * np.sin(turn), bend * (1 - np.cos(turn)), 0), at(np.cos(turn), np.sin(turn), 0)
    lines = (((0, 0, 0), (1, 0, 0)), (corner, corner + onward))
    there, on = (Segment.of(measured(*ends, R4, rng=rng)) for ends in lines)
    ports = (replace(port, outward=-port.outward) for port in (there.ports[1], on.ports[0]))
    chain(draft, [there, Elbow.between(*ports), on])
    first, last = the(adjust_piping(draft.finish()), "elbow").ports
    np.testing.assert_allclose([first.point, last.point], [(1, 0, 0), corner], atol=0.003)
    # Tangents from the corner of an arc are equally long, and meet.
    leg = np.linalg.norm(last.point - first.point) / np.linalg.norm(last.outward - first.outward)
    assert np.linalg.norm(first.point - leg * first.outward - last.point + leg * last.outward) < 1e-3 * bend + 2e-5


def test_a_run_that_does_not_settle_stands_as_it_was_found_and_says_so(monkeypatch):
    before = header(np.random.default_rng(1))
    draft = Draft(before)
    pair = inline(FlangeFitting, at(1, 9, 0), at(1.1, 9, 0), R4, plates=2)
    chain(draft, [Segment.of(measured((0, 9, 0), (1, 9, 0), R4)), pair])
    well = adjust_piping(both := draft.finish())
    # Each step of Newton's method on a cube root lands twice as far off.
    diverges = Condition(lambda points, _: np.cbrt(points[:, 0] - points[:, 1]))
    monkeypatch.setattr(Elbow, "conditions", (diverges,))
    for name, part in adjust_piping(both).parts.items():
        is_lost = name in before.parts and any(both.neighbours(part))
        np.testing.assert_allclose(part.lines[0], (both if is_lost else well).parts[name].lines[0], atol=0.004)
        assert isinstance(part, Segment) or (NOT_ADJUSTED in part.warnings) == is_lost


def test_the_adjustment_moves_with_the_pipework():
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = Rotation.random(random_state=3).as_matrix(), (4e5, 5.8e6, 30)
    piping = header(np.random.default_rng(2))
    first, second = adjust_piping(piping).moved(transform), adjust_piping(piping.moved(transform))
    for name, part in first.parts.items():
        np.testing.assert_allclose(part.lines[0], second.parts[name].lines[0], atol=1e-5, rtol=0)


def test_the_covariance_is_that_of_the_errors():
    end, truth, scores = End("P3", 1), at(3.152, 2, 1), []
    for seed in range(25):
        adjustment = Adjustment(header(np.random.default_rng(seed)))
        scores += [((adjustment.port(end).point - truth) / np.sqrt(adjustment.covariance([end]).diagonal()[:3]))[::2]]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4


def ids(piping):
    return {name: (part.guid, part.run, part.kind) for name, part in piping.parts.items()}


def test_new_ids_follow_the_run():
    piping = number_parts(header())
    assert [each.id for each in piping.segments] == ["P1.1", "P1.2", "P1.3", "P2", "P3", "P4", "P5", "P6"]
    assert [each.kind for each in piping.fittings] == ["flange", "tee", "elbow", "valve", "reducer", "tee"]


def test_another_scan_keeps_the_ids_of_what_is_still_there_and_reuses_none():
    first = number_parts(header(np.random.default_rng(0)))
    draft = Draft(header(np.random.default_rng(1)))
    draft.remove("F2")
    draft.add(Segment.of(measured((0, 5, 0), (9, 5, 0), 0.2)))
    second = number_parts(draft.finish(), footprints_of(first), first.guid)
    valve = the(first, "valve").id
    assert first.parts.keys() - second.parts.keys() == {valve} and second.parts.keys() - first.parts.keys() == {"P7"}
    assert all(part.guid == first.parts[name].guid for name, part in second.parts.items() if name != "P7")
    assert second.parts["P1.1"].run == "R1" and second.guid == first.guid
    assert ids(number_parts(header(np.random.default_rng(2)), footprints_of(second))) == ids(first)

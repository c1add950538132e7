from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pipefit.piping.bill import make_bill
from tests.scene.trace.pipework import Pipework, X, Y, Z

R = 0.05715


def elbow(degrees, bend_radius, longer=0.0, elbow_radius=R, **options):
    work = Pipework(**options)
    work.straight(-X, 0 * X, R, longer=(0, longer))
    end, onward = work.bend(degrees, bend_radius, elbow_radius)
    work.straight(end, end + onward, R, longer=(longer, 0))
    return work


def only(network, kind):
    assert [fitting.kind for fitting in network.fittings] == [kind]
    return network.fittings[0]


@pytest.mark.parametrize("longer", [-0.15, 0.0, 0.04])
@pytest.mark.parametrize(("degrees", "diameters"), [(22.5, 5), (45, 1.5), (90, 1), (90, 5), (135, 3), (180, 1.5)])
def test_an_elbow_is_measured_wherever_its_straights_were_cut(degrees, diameters, longer):
    bend_radius = 2 * R * diameters
    network = elbow(degrees, bend_radius, longer).connect()
    found = only(network, "elbow")
    assert found.angle_deg == pytest.approx(degrees, abs=1e-6)
    assert abs(found.bend_radius - bend_radius) < min(found.bend_radius_u95, 0.03 * bend_radius)
    corner = bend_radius * (np.tan(np.radians(degrees / 2)) * X if degrees < 180 else X + Y)
    assert found.center == pytest.approx(corner, abs=0.001)
    assert network.runs[0].length == pytest.approx(2 + bend_radius * np.radians(degrees), abs=0.003)


def test_a_return_bend_whose_legs_are_not_quite_parallel_stays_where_it_was_measured():
    work = Pipework()
    work.straight(-X, 0 * X, R)
    end, onward = work.bend(180, 0.17, R)
    work.straight(end, end + 0.5 * (onward + 0.01 * Z), R)
    found = only(work.connect(), "elbow")
    ports = sorted((port.point for port in found.adjusted.ports), key=lambda point: point[1])
    assert np.array(ports) == pytest.approx(np.array([0 * X, end]), abs=0.004)


def test_a_cast_elbow_is_thicker_than_its_pipes():
    assert only(elbow(90, 0.17, elbow_radius=R + 0.006).connect(), "elbow").bend_radius == pytest.approx(0.17, rel=0.03)


def test_a_reducing_elbow_lists_its_larger_pipe_first():
    work = Pipework()
    work.straight(-X, 0 * X, 0.04445)
    end, onward = work.bend(90, 0.15, 0.04445, flare=R - 0.04445)
    work.straight(end, end + onward, R)
    found = only(work.connect(), "elbow")
    assert (found.diameters, found.bend_radius) == ((2 * R, 0.0889), pytest.approx(0.15, abs=0.002))


def test_a_mitre_is_an_elbow_of_almost_no_radius():
    work = Pipework()
    work.straight(-X, R * X, R, longer=(0, -R))
    work.straight(-R * Y, Y, R, longer=(-R, 0))
    first, second = work.points
    work.points = [first[first @ (X + Y) < 0], second[second @ (X + Y) > 0]]
    found = only(work.connect(), "elbow")
    assert found.bend_radius < R
    assert "mitre" in found.warnings[0]


def test_a_slight_bend_says_that_its_radius_is_unsure():
    found = only(elbow(8, 2 * R).connect(), "elbow")
    assert abs(found.bend_radius - 2 * R) < found.bend_radius_u95
    assert "radius" in found.warnings[0]


@pytest.mark.parametrize("degrees", [30, 90, 180])
@pytest.mark.parametrize("floor", [None, -R, -0.96 * R, 0.0])
def test_axes_that_meet_are_no_elbow_without_points_on_one(degrees, floor):
    work = elbow(degrees, 0.3)
    del work.points[1]
    if floor is not None:
        x, y = np.mgrid[-0.5:1:0.005, -0.5:1:0.005].reshape(2, -1)
        work.add(np.column_stack([x, y, np.full_like(x, floor)]), np.tile(Z, (len(x), 1)))
    network = work.connect()
    assert (network.fittings, len(network.runs)) == ([], 2)


def test_the_pipes_of_a_rack_are_not_bends_between_their_neighbours():
    work = Pipework(noise=0.004)
    for y, end in enumerate([0, 0.2, 0.3, 0.3, 0.2, 0]):
        work.straight((-1, 0.1 * y, 0), (end, 0.1 * y, 0), 0.03)
    assert work.connect().fittings == []


def test_a_piece_of_a_wide_bend_is_no_pipe():
    work = elbow(90, 0.55)
    middle = 0.55 * (Y + np.sqrt(0.5) * (X - Y))
    work.detected(middle - 0.06 * (X + Y), middle + 0.06 * (X + Y), R)
    network = work.connect()
    assert sorted(only(network, "elbow").pipes) == ["P1", "P2"]
    assert (len(work.surveyed), make_bill(network)[0].pipes) == (2, 2)


@pytest.mark.parametrize("longer", [-0.05, 0.0, 0.02])
@pytest.mark.parametrize(("length", "offset"), [(0.1, 0.0), (0.1, R - 0.03), (0.0, 0.0)])
def test_reducers_are_cones_eccentric_or_steps(length, offset, longer):
    work, start = Pipework(), length * X + offset * Y
    work.straight(start + X, start, 0.03, longer=(0, longer))
    work.straight(-X, 0 * X, R, longer=(0, longer))
    work.cone(0 * X, start, R, 0.03)
    found = only(work.connect(), "reducer")
    assert (found.pipes, found.diameters) == (("P1", "P2"), (2 * R, 0.06))
    assert [found.length, found.offset, *found.center] == pytest.approx([length, offset, *start / 2], abs=0.004)
    assert found.direction == pytest.approx(X)


@pytest.mark.parametrize("radius", [R, 0.03])
def test_pipes_in_line_are_not_joined_across_an_empty_gap(radius):
    work = Pipework()
    work.straight(-X, 0 * X, R)
    work.straight(0.12 * X, X, radius)
    network = work.connect()
    assert (network.fittings, len(network.runs)) == ([], 2)


def test_a_spool_between_two_reducers_stays_a_pipe():
    work = Pipework()
    work.straight(-X, 0 * X, 0.11)
    work.cone(0 * X, 0.12 * X, 0.11, 0.084)
    work.straight(0.12 * X, 0.37 * X, 0.084)
    work.cone(0.37 * X, 0.49 * X, 0.084, R)
    work.straight(0.49 * X, 1.5 * X, R)
    assert [fitting.pipes for fitting in work.connect().fittings] == [("P1", "P2"), ("P2", "P3")]


@pytest.mark.parametrize("longer", [-0.2, -R, 0.04])
@pytest.mark.parametrize(("radius", "degrees"), [(R, 90), (0.0167, 90), (0.04445, 45)])
def test_a_tee_is_where_a_branch_meets_its_main(radius, degrees, longer):
    work, direction = Pipework(), np.cos(np.radians(degrees)) * X + np.sin(np.radians(degrees)) * Y
    main = work.straight(-X, X, R)
    work.straight(0.2 * X, 0.2 * X + direction, radius, longer=(longer, 0), outside=main)
    network = work.connect()
    found = only(network, "tee")
    assert found.pipes == ("P1", "P2")
    assert [found.angle_deg, *found.center, *found.direction] == pytest.approx([degrees, 0.2, 0, 0, *direction])
    assert network.runs[0].length == pytest.approx(3)


def test_a_main_that_was_cut_at_its_tee_gives_one_tee_and_no_elbow():
    work = Pipework()
    main = work.straight(-X, X, R, longer=(0, -1.08))
    work.detected(0.1 * X, X, R)
    work.straight(0 * Y, Y, R, longer=(-0.08, 0), outside=main)
    network = work.connect()
    assert only(network, "tee").center == pytest.approx(np.zeros(3), abs=1e-9)
    assert [run.length for run in network.runs] == pytest.approx([3])


def test_a_tee_whose_third_arm_is_too_short_to_be_detected_is_no_elbow():
    work = Pipework()
    main = work.straight(-X, 0.13 * X, R, longer=(0, -0.2))
    work.straight(0 * Y, Y, R, longer=(-0.08, 0), outside=main)
    assert only(work.connect(), "tee").pipes == ("P1", "P2")


def test_a_branch_near_an_eccentric_reducer_is_no_elbow_with_the_small_pipe():
    work, low = Pipework(view=(0, 1, -0.5), noise=0.0015), -0.006 * Z
    main = work.straight(-X, 0.2 * X, 0.03015)
    work.cone(0.2 * X, 0.27 * X + low, 0.03015, 0.02415)
    work.straight(0.27 * X + low, X + low, 0.02415)
    work.straight(0 * X, Y - X, 0.02415, longer=(-0.04, 0), outside=main)
    assert sorted(fitting.kind for fitting in work.connect().fittings) == ["reducer", "tee"]


def test_a_cross_is_two_tees():
    work = Pipework()
    work.straight(-Y, Y, 0.03, outside=work.straight(-X, X, R))
    assert sorted(fitting.direction[1] for fitting in work.connect().fittings) == [-1, 1]


@pytest.mark.parametrize(("start", "end"), [((0, R + 0.04, 0), Y), ((0, -1, R + 0.03), (0, 1, R + 0.03))])
def test_a_pipe_that_stops_short_or_lies_across_is_no_branch(start, end):
    work = Pipework()
    work.straight(-X, X, R)
    work.straight(start, end, 0.03)
    assert work.connect().fittings == []


@pytest.mark.parametrize(("back", "front"), [(False, False), (True, False), (False, True)])
def test_a_flange_at_an_end_faces_outwards(back, front):
    work = Pipework()
    work.straight(-X, 0 * X, R)
    work.cone(0 * X, 0.024 * X, 0.115, 0.115)
    for x in [0.0] * back + [0.024] * front:
        work.plate(x, 0.115, R, round_=True)
    network = work.connect()
    found = only(network, "flange")
    assert [*found.center, found.outside_diameter, found.length] == pytest.approx([0.024, 0, 0, 0.23, 0.024], abs=0.002)
    assert found.direction == pytest.approx(X)
    assert network.runs[0].length == pytest.approx(1.024, abs=0.002)


def test_flanges_that_face_each_other_across_a_missing_spool_join_nothing():
    work = Pipework()
    for sign in (1, -1):
        work.straight(sign * X, sign * 0.125 * X, R)
        work.cone(sign * 0.125 * X, sign * 0.1 * X, 0.115, 0.115)
    network = work.connect()
    assert [fitting.pipes for fitting in network.fittings] == [("P1",), ("P2",)]
    assert [run.length for run in network.runs] == pytest.approx([0.9, 0.9], abs=0.002)


@pytest.mark.parametrize("pieces", [[(-1, 1)], [(-1, -0.03), (0.03, 1)]])
def test_a_bolted_pair_is_one_flange_with_its_face_in_the_middle(pieces):
    work = Pipework()
    work.cone(-X, -0.025 * X, R, R)
    work.cone(0.025 * X, X, R, R)
    work.cone(-0.025 * X, 0.025 * X, 0.115, 0.115)
    work.plate(0.025, 0.115, R, round_=True)
    for start, end in pieces:
        work.detected(start * X, end * X, R)
    network = work.connect()
    assert only(network, "flange").center == pytest.approx(np.zeros(3), abs=0.002)
    assert [run.length for run in network.runs] == pytest.approx([2], abs=0.002)


@pytest.mark.parametrize(
    "add",
    [
        pytest.param(lambda work: work.plate(0, 0.5, R), id="wall"),
        pytest.param(lambda work: work.plate(0, 0.11, R), id="square plate"),
        pytest.param(lambda work: work.cone(0 * X, 0.04 * X, R + 0.006, R + 0.006), id="clamp"),
        pytest.param(lambda work: work.cone(0 * X, 0.4 * X, 0.1, 0.1), id="lagging"),
    ],
)
def test_what_else_surrounds_a_pipe_is_no_flange(add):
    work = Pipework()
    work.straight(-X, X, R)
    add(work)
    assert work.connect().fittings == []


def test_fittings_move_with_the_scene_and_ignore_the_order_of_points():
    work = elbow(60, 0.2)
    before = only(work.connect(), "elbow")
    turn, shift = Rotation.from_rotvec([0.4, -1.1, 2.0]), np.array([500_000, 5_800_000, 100])
    work.points = [turn.apply(work.random.permutation(np.vstack(work.points))) + shift]
    work.pipes = [replace(p, start=turn.apply(p.end) + shift, end=turn.apply(p.start) + shift) for p in work.pipes]
    after = only(work.connect(), "elbow")
    assert after.center - shift == pytest.approx(turn.apply(before.center), abs=1e-6)
    assert after.angle_deg == pytest.approx(60, abs=1e-5)
    assert after.bend_radius == pytest.approx(before.bend_radius, abs=0.001)


@pytest.mark.parametrize("noise", [0.0, 0.003])
def test_no_noise_and_much_noise_need_no_tuning(noise):
    assert only(elbow(90, 0.17, noise=noise).connect(), "elbow").bend_radius == pytest.approx(0.17, abs=0.004)

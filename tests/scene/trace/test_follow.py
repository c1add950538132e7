"""What the network finds from an open end, where detection gave only the long straights."""

from dataclasses import replace

import numpy as np
import pytest

from tests.scene.trace.pipework import Pipework, X, Y, Z

R, BEND = 0.04445, 0.114


def undetected(work, start, end, radius=R):
    work.straight(start, end, radius)
    work.pipes.pop()


def kinds(network):
    return [fitting.kind for fitting in network.fittings]


@pytest.mark.parametrize(("degrees", "length"), [(90, 0.2), (45, 0.3), (90, 1.5)])
def test_an_elbow_and_the_spool_after_it(degrees, length):
    work = Pipework()
    work.straight(-X, 0 * X, R)
    end, onward = work.bend(degrees, BEND, R)
    undetected(work, end, end + length * onward)
    network = work.connect()
    assert kinds(network) == ["elbow"]
    assert network.fittings[0].center == pytest.approx(BEND * np.tan(np.radians(degrees / 2)) * X, abs=0.003)
    assert [pipe.radius for pipe in work.surveyed] == pytest.approx([R, R], abs=0.0005)
    assert [run.length for run in network.runs] == pytest.approx([1 + BEND * np.radians(degrees) + length], abs=0.015)


def test_two_elbows_with_no_straight_between_them():
    work = Pipework(view=(0.5, -0.6, 0.6))
    work.straight(-X, 0 * X, R)
    end, _ = work.bend(90, BEND, R)
    to_scene = np.array([Y, Z, X])
    second = Pipework(view=to_scene @ work.view)
    last, _ = second.bend(90, BEND, R)
    work.points.append(end + second.points[0] @ to_scene)
    work.straight(end + last @ to_scene, end + last @ to_scene + Z, R)
    network = work.connect()
    assert kinds(network) == ["elbow", "elbow"]
    centres = sorted((fitting.center for fitting in network.fittings), key=lambda centre: centre[1])
    assert np.array(centres) == pytest.approx(np.array([BEND * X, BEND * (X + 2 * Y)]), abs=0.004)
    assert [run.length for run in network.runs] == pytest.approx([2 + np.pi * BEND], abs=0.01)


@pytest.mark.parametrize("noise", [0.001, 0.004])
def test_a_rack_that_enters_a_wall_has_no_elbows(noise):
    work = Pipework(view=(-0.6, 0.1, 0.8), noise=noise)
    for y, radius in ((-0.1, 0.03), (0.0, 0.024), (0.08, 0.0167)):
        work.straight(y * Y - X, y * Y, radius)
    work.plate(0, 0.6, 0)
    network = work.connect()
    assert (kinds(network), len(network.runs)) == ([], 3)


def test_a_straight_that_covers_no_arc_is_traced_like_any_other():
    work = Pipework()
    work.straight(-X, 0 * X, R)
    end, onward = work.bend(90, BEND, R)
    work.straight(end, end + onward, R)
    work.straight(-X / 2 + R * Z, -X / 2 + Z / 2, R / 2)
    work.pipes = [replace(pipe, arc_deg=0.0) for pipe in work.pipes]
    assert "elbow" in kinds(work.connect())


def second_bend(work, start, frame, degrees, bend_radius):
    """A bend from `start` along the first row of `frame`, towards its second. Returns its end and its direction."""
    own = Pipework(view=frame @ work.view)
    end, onward = own.bend(degrees, bend_radius, R)
    work.points.append(start + own.points[0] @ frame)
    return start + end @ frame, onward @ frame


def test_two_elbows_that_turn_opposite_ways_are_not_one_corner_where_the_outer_axes_meet():
    work = Pipework(view=(0.1, -0.2, 0.9), spacing=0.011, noise=0.002)
    work.straight(-X, 0 * X, R)
    end, _ = work.bend(90, 2 * R, R)
    last, onward = second_bend(work, end, np.array([Y, X, -Z]), 45, 2 * R)
    work.straight(last, last + 0.5 * onward, R)
    assert sorted(round(fitting.angle_deg / 15) * 15 for fitting in work.connect().fittings) == [45, 90]

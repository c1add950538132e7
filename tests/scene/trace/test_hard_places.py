"""Crowded places in simulated plant rooms, each of which misleads the reader in its own way."""

from functools import cache

import numpy as np
import pytest

from pipefit.cloud.crop import crop
from pipefit.cloud.index import IndexedCloud
from pipefit.scene.detect.find import DetectSettings, find_pipes
from pipefit.scene.trace.tracing import trace_piping
from pipefit.simulate.plant import hard_plant, scan_with


@cache
def scanned(seed):
    return (room := hard_plant(seed, "small")), scan_with(room, "tls", seed).cloud


def fittings_about(seed, place, reach):
    """The true ones and the found ones, from the surroundings of a place."""
    room, cloud = scanned(seed)
    source = IndexedCloud(crop(cloud, np.subtract(place, 1.5), np.add(place, 1.5)))
    found = trace_piping(source, find_pipes(source, DetectSettings())).fittings
    return ([each for each in every if np.linalg.norm(each.center - place) < reach] for every in (room.fittings, found))


def test_an_open_flange_is_found_though_a_handwheel_lies_just_beyond_it():
    (true,), (found,) = fittings_about(12, (3.1, -0.25, 1.65), 0.1)
    assert found.kind == "flange" and found.center == pytest.approx(true.center, abs=0.003)
    assert found.outside_diameter == pytest.approx(2 * true.flange.radius, abs=0.003)


def test_a_line_that_turns_does_not_go_on_through_the_air_to_the_wall_ahead():
    (true,), (found,) = fittings_about(12, (2.81, -3.27, 0.89), 0.05)
    assert found.kind == "elbow" and found.center == pytest.approx(true.center, abs=0.005)


def test_half_of_a_bend_is_no_elbow_of_its_own():
    true, found = fittings_about(19, (-0.125, 3.16, 0.95), 0.25)
    assert [each.angle_deg for each in true] == [90, 90]
    assert min(each.angle_deg for each in found) > 85

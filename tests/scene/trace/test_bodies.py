"""Fittings that meet with no straight between them, bodies of other makes than the reader saw, and false straights."""

from itertools import pairwise

import numpy as np
import pytest

from pipefit.cloud.cloud import Cloud
from pipefit.cloud.index import IndexedCloud
from pipefit.scene.detect.find import DetectSettings, find_pipes
from pipefit.scene.trace.tracing import trace_piping
from pipefit.simulate import shapes
from pipefit.simulate.instruments import capture
from pipefit.simulate.scanner import Scanner, scan
from pipefit.threads import thread_limit
from tests.scene.trace.pipework import Pipework, X, Y, Z

R = 0.05715


def traced(work):
    return trace_piping(work.source(), work.pipes)


def kinds(piping):
    return sorted(part.kind for part in piping.parts.values())


def revolve(work, *outline):
    for (first, radius), (second, end_radius) in pairwise(outline):
        work.cone(first * X, second * X, radius, end_radius)


def reducer_on_a_flange():
    work = Pipework()
    work.straight(-X, 0 * X, 0.084)
    revolve(work, (0, 0.084), (0.14, R), (0.19, 0.068), (0.1901, 0.115), (0.24, 0.115), (0.2401, 0.068), (0.29, R))
    work.straight(0.29 * X, 1.2 * X, R)
    return work


def test_a_reducer_is_joined_straight_to_a_flange():
    piping = traced(reducer_on_a_flange())
    assert kinds(piping) == ["flange", "pipe", "pipe", "reducer"]
    flange, reducer = sorted(piping.fittings, key=lambda fitting: fitting.kind)
    assert flange in piping.neighbours(reducer)
    assert [flange.center[0], reducer.center[0]] == pytest.approx([0.215, 0.07], abs=0.01)
    assert all(0.5 < fitting.confidence <= 1 for fitting in piping.fittings)


def test_the_number_of_threads_changes_nothing():
    work = reducer_on_a_flange()
    ports = []
    for threads in (1, 3):
        with thread_limit(threads):
            ports.append([port.point for part in traced(work).parts.values() for port in part.ports])
    assert np.array_equal(*ports)


def test_a_welded_valve_whose_body_was_taken_for_a_pipe():
    work = Pipework()
    work.straight(-X, -0.2 * X, R)
    work.straight(0.2 * X, X, R)
    revolve(work, (-0.2, R), (-0.1, 0.082), (0.1, 0.082), (0.2, R))
    work.detected(-0.1 * X, 0.1 * X, 0.082)
    work.cone(0.08 * Z, 0.17 * Z, 0.05, 0.045, axis=Z)
    work.cone(0.17 * Z, 0.36 * Z, 0.012, 0.012, axis=Z)
    work.cone(0.35 * Z, 0.36 * Z, 0.11, 0.02, axis=Z)
    piping = traced(work)
    assert (kinds(piping), len(piping.runs)) == (["pipe", "pipe", "valve"], 1)
    assert piping.fittings[0].center == pytest.approx(np.zeros(3), abs=0.03)
    assert piping.fittings[0].stem @ Z > 0.98


def test_the_bore_of_an_open_flange_is_no_second_pipe():
    work = Pipework()
    work.straight(-X, 0 * X, R)
    revolve(work, (0, R), (0.05, 0.068), (0.0501, 0.115), (0.074, 0.115), (0.0741, 0.051))
    work.straight(-0.05 * X, 0.074 * X, 0.051)
    assert kinds(traced(work)) == ["flange", "pipe"]


@pytest.mark.parametrize(("dome", "expected"), [(0.6 * R, ["cap", "pipe"]), (0.0, ["pipe"])])
def test_a_dome_is_a_cap_and_a_plate_is_none(dome, expected):
    work = Pipework(view=(0.6, -0.5, 0.6))
    work.straight(-X, 0 * X, R)
    angles = np.linspace(0, 1.55, 9)
    revolve(work, *zip(dome * np.sin(angles) + 1e-4 * angles, R * np.cos(angles), strict=True))
    assert kinds(traced(work)) == expected


def test_a_sleeve_is_a_coupling():
    work = Pipework()
    work.straight(-X, -0.035 * X, 0.03)
    work.straight(0.035 * X, X, 0.03)
    revolve(work, (-0.0351, 0.03), (-0.035, 0.039), (0.035, 0.039), (0.0351, 0.03))
    piping = traced(work)
    assert (kinds(piping), len(piping.runs)) == (["coupling", "pipe", "pipe"], 1)


@pytest.mark.parametrize(("instrument", "seed"), [("tls", 0), ("tls", 1), ("merged", 2), ("phone", 3)])
def test_conduits_end_at_their_junction_boxes_in_no_valve_or_flange(instrument, seed):
    solids, work = [shapes.plane(Z, Y, 1.5, 1.5)], Pipework()
    for radius, x, z in ((0.019, 0.0, 0.92), (0.01, 0.05, 1.0), (0.015, -0.06, 1.07), (0.016, 0.12, 1.16)):
        start, end = (-0.6, 0.008 + radius, z), (x, 0.008 + radius, z)
        solids += [shapes.tube(start, end, radius), shapes.box((x + 0.03, 0.025, z), (0.06, 0.05, 0.05))]
        work.detected(start, end, radius)
    cloud = capture(
        solids, instrument, [(0.9, 1.5, 1.5), (-1, 1.3, 0.6)], 0.003, seed, within=shapes.box(Z, (1.4, 0.2, 0.8))
    ).cloud
    piping = trace_piping(IndexedCloud(cloud), work.pipes)
    assert not {"valve", "flange"} & set(kinds(piping))
    assert sorted(pipe.length for pipe in piping.pipes) == pytest.approx([0.54, 0.6, 0.65, 0.72], abs=0.07)


def test_no_pipe_crosses_the_air_between_two_tubes_in_line():
    tubes = [shapes.tube(3 * X + low * Y, 3 * X + (low + 1.2) * Y, 0.013) for low in (-2.5, 1.3)]
    bar = shapes.duct((2, -0.3, 0.03), (2, 0.5, 0.03), 0.02, 0.02)
    points = scan([*tubes, bar], (0, 0, 0), Scanner(0.001, 0.0005), aim=shapes.box(3 * X, (0.1, 5.2, 0.2))).cloud.points
    pipes = find_pipes(IndexedCloud(Cloud(points)), DetectSettings())
    assert [pipe.length for pipe in pipes if pipe.center[0] > 2.5] == pytest.approx([1.2, 1.2], abs=0.03)

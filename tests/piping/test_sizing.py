"""One size for a line, and one scene's catalogues for all its lines."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pipefit.piping.edits import Draft
from pipefit.piping.lines import pool_diameters
from pipefit.piping.part import End, Segment
from pipefit.piping.sizing import size_piping
from tests.io.exports.spool import measured


def straights(*mm, u95=0.6, **more):
    return [measured(f"P{n}", (0, n, 0), (3, n, 0), each, u95, **more) for n, each in enumerate(mm, 1)]


def size_pipes(pipes, joined=(), catalogue="auto", insulation=0.0, chosen=None):
    draft = Draft()
    for pipe in pipes:
        draft.add(Segment.of(pipe, id=pipe.id, size=(chosen or {}).get(pipe.id)))
    for first, second in joined:
        draft.join(End(second, 0), End(first, 1))
    return size_piping(draft.finish(), catalogue, insulation).nominals


def labels(pipes, joined=(), **options):
    return [nominal.label for nominal in size_pipes(pipes, joined, **options).values()]


def chain(pipes):
    return [(first.id, second.id) for first, second in pairwise(pipes)]


def test_a_vague_straight_takes_the_size_of_its_line():
    pipes = [*straights(48.4, 48.1), measured("P3", (0, 0, 0), (0.1, 0, 0), 45.0, 6)]
    smaller = [measured(f"P{4 + k}", (0, 1 + k, 0), (1, 1 + k, 0), 42.2, 0.6) for k in range(2)]
    assert labels(pipes + smaller, catalogue="steel")[2] == "1 1/4 in steel or 1 1/2 in steel"
    nominals = size_pipes(pipes + smaller, chain(pipes), "steel")
    assert {nominals[pipe.id].label for pipe in pipes} == {"1 1/2 in steel"}
    assert nominals["P3"].as_result()["line_diameter_mm"] == pytest.approx(48.25, abs=0.2)


def test_a_vague_line_favours_the_size_that_its_scene_is_built_of():
    vague = measured("P3", (0, 0, 0), (0.1, 0, 0), 45.0, 6)
    assert labels([*straights(48.4, 48.1), vague], catalogue="steel")[2] == "1 1/2 in steel"
    assert labels([*straights(114.4, 114.1), vague], catalogue="steel")[2] == "1 1/2 in steel or 1 1/4 in steel"


def test_a_missed_reducer_does_not_merge_two_sizes_even_through_a_vague_straight():
    pipes = straights(60.3, 54.0, 48.3)
    pipes[1] = replace(pipes[1], radius_u95=0.005)
    assert labels(pipes, chain(pipes))[::2] == ["2 in steel", "1 1/2 in steel"]


@pytest.mark.parametrize("shared", [0.4, 0.9])
def test_a_lines_interval_holds_its_diameter_and_keeps_what_its_straights_share(shared):
    random, held = np.random.default_rng(0), []
    for _ in range(300):
        errors = (shared * random.normal() + np.sqrt(1 - shared**2) * random.normal(size=6)) * 3 / 1.96
        line = pool_diameters(straights(*(100 + errors), u95=3, shared_u95=shared * 0.0015))
        held.append(abs(line.value - 0.1) <= line.u95)
        assert line.u95 >= shared * 0.003
    assert 0.92 < np.mean(held) < 0.995


@pytest.mark.parametrize(
    ("others", "mm", "label"),
    [
        ((26.7, 73.0, 141.3, 168.3), 88.9, "3 in steel"),
        ((26.9, 76.1, 139.7, 168.3), 88.9, "DN80 steel"),
        ((76.3, 165.2, 216.3, 267.4), 89.1, "80A steel"),
        ((15.0, 18.0, 28.0, 54.0, 66.7), 42.0, "42 mm copper"),
        ((25.2, 63.3, 110.4, 160.6), 90.0, "90 mm plastic"),
        ((175.8, 229.6, 122.0), 100.9, "3 in ductile iron"),
        ((33.4, 60.3, 114.3, 168.3), 267.0, "looks lagged"),
    ],
)
def test_the_clear_sizes_settle_the_catalogue(others, mm, label):
    assert labels(straights(mm, *others))[0] == label


def test_a_steel_plant_is_not_called_plastic_for_being_true_to_size():
    assert {label.split()[-1] for label in labels(straights(21.3, 26.7, 33.4, 48.3, 60.3, 88.9, u95=0.1))} == {"steel"}


def test_an_error_that_all_share_is_seen_through():
    pipes = straights(*(np.array([33.4, 48.3, 60.3, 88.9, 168.3]) + 3), u95=5, shared_u95=0.002)
    assert labels(pipes) == [f"{size} in steel" for size in ("1", "1 1/2", "2", "3", "6")]


def test_declared_insulation_comes_off_and_a_short_casting_does_not_look_lagged():
    assert labels(straights(160.3, 214.3), insulation=0.05) == ["2 in steel", "4 in steel"]
    casting = measured("P9", (0, 0, 0), (0.3, 0, 0), 191.0)
    assert labels([casting, *straights(60.3, 114.3)])[0] == "no size fits"


@pytest.mark.parametrize(
    ("more", "label"),
    [({"kind": "equipment"}, "equipment"), ({"kind": "structure"}, "structure"), ({"surface": "inside"}, "bore")],
)
def test_only_the_outside_of_pipework_takes_a_size(more, label):
    (nominal,) = size_pipes(straights(114.3, **more)).values()
    assert (nominal.label, nominal.status, nominal.as_result()["fits"]) == (label, "none", [])


def test_a_size_from_the_review_stands_for_its_line():
    pipes = straights(214.0, 214.5, 60.3)
    assert labels(pipes, chain(pipes[:2]), chosen={"P2": "DN100"}) == ["4 in steel", "4 in steel", "2 in steel"]
    pipes, chosen = straights(114.0, 114.5, 114.3), {"P1": "DN80", "P2": "DN100"}
    assert labels(pipes, chain(pipes), chosen=chosen)[:2] == ["3 in steel", "4 in steel"]


def test_any_diameters_and_intervals_get_an_answer():
    random = np.random.default_rng(0)
    for _ in range(10):
        pipes = straights(*np.exp(random.uniform(1, 9, 6)))
        pipes = [replace(each, radius_u95=random.choice([0, 1e-4, 0.01, 1, np.inf])) for each in pipes]
        assert all(nominal.label and nominal.note for nominal in size_pipes(pipes, chain(pipes)).values())


def test_a_line_that_was_not_measured_is_no_surer_than_those_that_were():
    draft = Draft()
    for pipe in straights(33.0, 61.5, 89.0, u95=5):
        draft.add(Segment.of(pipe))
    name = draft.add(Segment.between(np.zeros(3), np.ones(3), 0.01245, origin="inferred"))
    nominal = size_piping(draft.finish()).nominals[name]
    assert nominal.line[1] > 0.005 and nominal.label != "25 mm plastic"

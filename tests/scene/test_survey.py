"""A straight that is measured after detection is connected as the tracer finds it, and nothing is drawn for it."""

import pytest

from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.part import Port
from pipefit.scene.survey import add_straights
from tests.piping.built import R4, X, Y, at, measured, the
from tests.scene.review.edited import editor_for, pipes

ELBOW = Elbow.between(Port(at(1.8, 0, 1), -X, R4), Port(at(2, 0.2, 1), Y, R4))
FIRST, SECOND = ((0, 0, 1), (1.8, 0, 1)), ((2, 0.2, 1), (2, 2, 1))


def added(*seen):
    source = editor_for([*pipes(FIRST, SECOND).segments, *seen]).surveyor.source
    return add_straights(source, pipes(FIRST), [measured(*SECOND, R4)])


def test_it_is_joined_by_the_elbow_that_the_scan_shows():
    piping, names = added(ELBOW)
    elbow = the(piping, "elbow")
    assert (names, set(elbow.pipes), elbow.origin) == (["P2"], {"P1", "P2"}, "measured")
    assert elbow.bend_radius == pytest.approx(0.2, abs=min(elbow.bend_radius_u95, 0.004)) and elbow.confidence > 0.9


def test_it_stays_alone_where_the_scan_shows_none():
    piping, _ = added()
    assert (piping.fittings, len(piping.runs)) == ([], 2)

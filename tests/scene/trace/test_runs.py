import numpy as np
import pytest

from pipefit.cloud.cloud import Cloud
from pipefit.cloud.index import IndexedCloud
from pipefit.cylinder.fit.measure import fit_cylinder
from pipefit.io.scans import read_cloud
from pipefit.piping.bill import make_bill
from pipefit.scene.detect.find import DetectSettings, find_pipes
from pipefit.scene.survey import survey_piping
from pipefit.simulate.fitting_score import score_fittings
from pipefit.simulate.rooms import random_room, scan_room
from tests.scene.trace.pipework import Pipework, X, Y, Z


def test_no_pipes_give_an_empty_network():
    assert survey_piping(IndexedCloud(Cloud(np.empty((0, 3)))), []).parts == {}


def test_the_bill_gives_centreline_lengths_by_size():
    work = Pipework()
    main = work.straight(-2 * X, 0 * X, 0.05715, longer=(0, 0.03))
    work.straight(-X, -X + 0.5 * Z, 0.03015, longer=(-0.07, 0), outside=main)
    end, _ = work.bend(90, 0.15, 0.05715)
    work.straight(end, end + Y, 0.05715, longer=(-0.05, -0.02))
    work.cone(end + Y, end + 1.1 * Y, 0.05715, 0.03015, axis=Y)
    work.straight(end + 1.1 * Y, end + 2.1 * Y, 0.03015)
    work.straight(Z, Z + X, 0.039)
    work.straight(2 * Z, 2 * Z + X, 0.0394)
    network = work.connect(catalogue="steel")

    counts = [(item.size, item.pipes, item.elbows, item.tees, item.reducers) for item in make_bill(network)]
    assert counts == [
        ("4 in steel", 2, 1, 1, 1),
        ("3/4 in steel (guess, lagged)", 2, 0, 0, 0),
        ("2 in steel", 2, 0, 0, 0),
    ]
    assert [item.straight_length for item in make_bill(network)] == pytest.approx([3, 2, 1.5], abs=0.004)
    assert [item.length for item in make_bill(network)] == pytest.approx([3.05 + 0.075 * np.pi, 2, 1.55], abs=0.004)
    assert [(run.id, len(run.pipes), len(run.fittings)) for run in network.runs] == [
        ("R1", 4, 3),
        ("R2", 1, 0),
        ("R3", 1, 0),
    ]
    assert sum(run.length for run in network.runs) == pytest.approx(sum(item.length for item in make_bill(network)))


def test_the_fittings_of_a_simulated_room_are_found_from_detected_pipes():
    room = random_room(2, straights=0, rack=3, runs=6)
    points = scan_room(room, 2_000_000).cloud.points
    source = IndexedCloud(Cloud(points[((points > 0.05) & (points < (7.95, 5.95, 3.45))).all(axis=1)]))  # for speed
    piping = survey_piping(source, find_pipes(source, DetectSettings()))
    assert {pipe.kind for pipe in piping.pipes} == {"pipe"}  # also the plain branches that end in the air
    score = score_fittings(room, piping.fittings)
    assert len(score.matched) >= max(0.9 * len(room.fittings), 20)
    assert len(score.invented) <= 1
    assert max(abs(found.angle_deg - true.angle_deg) for true, found in score.matched if true.angle_deg) < 1


@pytest.mark.parametrize(
    ("start", "end", "rim_inches"),  # of ASME B16.1 class 125 flanges, for 6 in and 8 in pipe
    [((-1.1, -1.952, 0.25), (-1.1, -1.95, 1.05), 11), ((-1.16, -4.2, 1.55), (-0.44, -3.25, 1.55), 13.5)],
)
def test_the_pump_rooms_flanges_have_their_standard_diameters(reference_data, start, end, rim_inches):
    source = IndexedCloud(read_cloud(reference_data / "scans" / "pump_room.e57"))
    pipe = fit_cylinder(source.near(np.array(start), np.array(end), 0.13))
    flanges = [fitting for fitting in survey_piping(source, [pipe]).fittings if fitting.kind == "flange"]
    # Below its reducer the riser is of 161 mm, which is no size of that standard.
    rims = [flange.outside_diameter for flange in flanges if abs(flange.ports[0].radius / pipe.radius - 1) < 0.04]
    assert len(rims) >= 2
    assert rims == pytest.approx([0.0254 * rim_inches] * len(rims), abs=0.005)

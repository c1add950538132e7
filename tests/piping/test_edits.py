import json
from dataclasses import replace

import numpy as np
import pytest

from pipefit.errors import InputError
from pipefit.piping.bill import make_bill
from pipefit.piping.edits import Draft
from pipefit.piping.footprint import global_id, stable_uuid
from pipefit.piping.kinds import fitting_kinds
from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.kinds.valve import Valve
from pipefit.piping.part import End, Port, Segment
from pipefit.piping.record import piping_record, read_piping
from pipefit.piping.sizing import size_piping
from tests.piping.built import R4, X, at, header, inline, measured, the


def assert_closed(piping):
    for first, second in piping.joints:
        np.testing.assert_array_equal(piping.port(first).point, piping.port(second).point)
        assert piping.port(first).outward @ piping.port(second).outward < -0.99


def test_a_straight_runs_on_through_its_tee_and_its_bolted_pair():
    piping = header()
    assert_closed(piping)
    assert [round(each.centreline_length, 3) for each in piping.segments_of["P1"]] == [0.92, 0.895, 0.815]
    assert piping.pipes[0].length == pytest.approx(3)
    assert the(piping, "tee").pipes == ("P1", "P6") and the(piping, "flange").pipes == ("P1",)
    assert len(piping.runs) == 1 and len(piping.open_ends) == 4


def test_a_false_flange_goes_and_its_two_segments_become_one():
    before = header()
    draft, flange = Draft(before), the(before, "flange")
    first, second = before.neighbours(flange)
    draft.remove(flange.id)
    assert len(draft.finish().runs) == 2
    draft.merge(first.id, second.id)
    after = draft.finish()
    assert_closed(after)
    assert [run.id for run in after.runs] == ["R1"] and after.parts["P1"].centreline_length == pytest.approx(1.895)
    assert all(part.guid == before.parts[name].guid for name, part in after.parts.items())


def test_a_set_on_branch_goes_with_the_half_that_it_sits_on():
    piping = header()
    (drain,) = (each for each in piping.fittings if each.ports[0].is_tap)
    draft, host = Draft(piping), piping.neighbours(drain)[0]
    other = draft.split(host.id, at(2.3, 0, 1))
    assert draft.joined[End(drain.id, 0)] == End(other, 2) and len(draft.parts[host.id].ports) == 2
    draft.remove(drain.id)
    assert len(draft.parts[other].ports) == 2


def test_a_fitting_that_fills_its_segment_meets_the_fittings_beside_it():
    piping = header()
    draft, spool = Draft(piping), piping.neighbours(the(piping, "elbow"))[1]
    draft.insert(inline(Valve, spool.ports[1].point, spool.ports[0].point, R4), spool.id)
    after = draft.finish()
    assert_closed(after)
    assert spool.id not in after.parts and len(after.runs) == 1 and len(after.open_ends) == 4


@pytest.mark.parametrize("angle", [15, 45, 90, 135, 180])
def test_an_elbow_is_the_arc_between_its_ports(angle):
    turn = np.radians(angle)
    end = Port(0.3 * at(np.sin(turn), 1 - np.cos(turn), 0), at(np.cos(turn), np.sin(turn), 0), R4)
    elbow = Elbow.between(Port(at(0, 0, 0), -X, R4), end)
    assert (elbow.angle_deg, elbow.bend_radius, elbow.length) == pytest.approx((angle, 0.3, 0.3 * turn))
    np.testing.assert_allclose(np.linalg.norm(elbow.lines[0] - (0, 0.3, 0), axis=1), 0.3)
    assert (elbow.lines[0][:, 0] > -1e-12).all()
    np.testing.assert_allclose(
        elbow.center, (0.3, 0.3, 0) if angle == 180 else (0.3 * np.tan(turn / 2), 0, 0), atol=1e-9
    )


def test_the_bill_can_be_ordered_from():
    bill = make_bill(size_piping(header(), "steel"))
    assert {line.description: round(line.quantity, 3) for line in bill[0].items} == {
        "pipe, 4 in steel": 0.92 + 0.815 + 0.895 + 0.148 + 1.47,
        "elbow, 90°, long radius, 4 in steel": 1,
        "flange, 4 in steel": 4,
        "gasket, 4 in steel": 3,
        "concentric reducer, 4 in steel × 3 in steel": 1,
        "reducing tee, 4 in steel × 3 in steel": 1,
        "set-on branch, 4 in steel × 1 in steel": 1,
        "valve, 4 in steel": 1,
    }
    assert sum(item.length for item in bill) == pytest.approx(header().runs[0].length)


def test_a_piping_is_read_back_whole():
    draft = Draft(header(np.random.default_rng(0)))
    draft.remove("F3")
    draft.add(Segment.between(at(0, 5, 0), at(1, 5, 0), 0.03, origin="drawn", size="DN50", line="CW-1"))
    piping = size_piping(draft.finish())
    record = json.loads(json.dumps(piping_record(piping), allow_nan=False))
    again = read_piping(record)
    assert piping_record(again) == record and again.runs == piping.runs and make_bill(again) == make_bill(piping)
    assert [type(part) for part in again.parts.values()] == [type(part) for part in piping.parts.values()]
    assert again.nominals == piping.nominals and [each.id for each in again.retired] == ["F3"]
    record["joints"][0][0] = "P99"
    with pytest.raises(InputError, match="damaged"):
        read_piping(record)


def test_each_kind_has_its_own_number_in_the_labelled_cloud():
    numbers = {name: kind.STYLE.number for name, kind in fitting_kinds().items()}
    assert list(numbers.items())[:5] == [("elbow", 4), ("tee", 5), ("reducer", 6), ("flange", 7), ("valve", 8)]
    assert len({1, 2, 3, 9, *numbers.values()}) == 4 + len(numbers)


def test_a_global_id_is_spelt_as_ifcopenshell_spells_it():
    guid = pytest.importorskip("ifcopenshell.guid")
    assert all(global_id(number) == guid.compress(stable_uuid(number).hex) for number in range(50))


def test_a_segment_beyond_the_end_of_its_measured_curve_keeps_its_length():
    hose = replace(measured((0, 0, 0), (1, 0, 0), R4), centreline=np.array([(0, 0, 0), (0.5, 0.1, 0), (1.0, 0, 0)]))
    draft = Draft()
    draft.add(replace(Segment.of(measured((1.1, 0, 0), (1.3, 0, 0), R4)), straight=hose))
    (pipe,) = draft.finish().pipes
    assert pipe.length == pytest.approx(0.2) and pipe.center == pytest.approx([1.2, 0, 0])

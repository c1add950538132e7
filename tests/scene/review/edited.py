"""Edits on exact pipings, with points on whichever parts the scan is to show."""

import numpy as np

from pipefit.cloud.cloud import Cloud
from pipefit.cloud.index import IndexedCloud
from pipefit.cylinder.cylinder import frame_about
from pipefit.io.review_file import parse_edit
from pipefit.piping.edits import Draft
from pipefit.piping.part import Segment
from pipefit.piping.sizing import size_piping
from pipefit.piping.tube import angle_between
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.review.editor import Editor
from pipefit.scene.review.reviewed import Reviewed
from pipefit.sizes.nominal import loaded
from tests.piping.built import R4, measured

NOISE = 0.0007


def pipes(*ends, radius=R4):
    """Each is a start, an end and perhaps a radius."""
    draft = Draft()
    for start, end, *own in ends:
        draft.add(Segment.of(measured(start, end, *(own or [radius]))))
    return draft.finish()


def points_on(tubes, density=30_000):
    rng, found = np.random.default_rng(0), [np.array([[90.0, 90, 90]])]
    for tube in tubes:
        for start, end, first, last in zip(tube.path, tube.path[1:], tube.radii, tube.radii[1:], strict=False):
            length = np.linalg.norm(end - start)
            share, turn = rng.uniform(size=(2, int(density * length * 2 * np.pi * first))) * [[1], [2 * np.pi]]
            away = rng.normal(first + share * (last - first), NOISE)
            local = np.column_stack([away * np.cos(turn), away * np.sin(turn), share * length])
            found.append(start + local @ frame_about((end - start) / length))
    return np.vstack(found)


def editor_for(seen):
    """`seen` are the parts that have points."""
    source = IndexedCloud(Cloud(points_on([tube for part in seen for tube in part.tubes])))
    return Editor(Surveyor(source, NOISE), loaded("auto"))


def edited(piping, *edits, seen=None):
    """By default the scan shows the model's own parts. Each edit is an action, a place and perhaps its other keys."""
    editor, reviewed = editor_for(piping.parts.values() if seen is None else seen), Reviewed(size_piping(piping))
    for action, at, *keys in edits:
        written = {"action": action, "at": at} | dict(*keys)
        places = {key: [*map(float, written[key])] for key in ("at", "to") if key in written}
        reviewed = editor.apply(reviewed, parse_edit(written | places))
    assert_sound(reviewed.piping)
    return reviewed


def assert_sound(piping):
    """Joined ports meet and face each other, and no pipe runs backwards."""
    for first, second in (map(piping.port, joint) for joint in piping.joints):
        np.testing.assert_allclose(first.point, second.point, atol=1e-6, rtol=0)
        assert angle_between(first.outward, -second.outward) < 7
    for segment in piping.segments:
        assert (segment.ports[1].point - segment.ports[0].point) @ segment.ports[1].outward > 0
    assert all(port.nominal for part in piping.parts.values() for port in part.ports)


def without(piping, *names):
    draft = Draft(piping)
    for name in names:
        draft.remove(name)
    return draft.finish()


def moved_parts(before, after):
    """The ids of the parts that are gone, or have another GlobalId or other ports."""

    def shape(part):
        return part and (part.guid, [(*port.point.round(9), port.radius) for port in part.own_ports])

    return {name for name, part in before.parts.items() if shape(part) != shape(after.parts.get(name))}


def kinds(piping):
    return sorted((each.kind, each.origin) for each in piping.fittings)

"""A scan and the items of its report, made into all that `view/view.html` needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cloud.source import PointSource
from pipefit.io.exports.strict_json import plain
from pipefit.piping.tube import Tube
from pipefit.report.imperial import shown_text, shown_under
from pipefit.report.view3d.evidence import gather_evidence
from pipefit.report.view3d.frame import AlignedSource, Frame
from pipefit.report.view3d.items import NEUTRAL, UNEXPLAINED, Concern, Item, Scheme
from pipefit.report.view3d.packing import packed, packed_steps
from pipefit.report.view3d.sample import Layer, sample_scan
from pipefit.report.view3d.stills import HEIGHT, WIDTH, Scenery, Still, dashed_axis, draw_still
from pipefit.report.view3d.unexplained import unexplained_stretches
from pipefit.threads import thread_map
from pipefit.verify.alignment import Alignment

_LEAST_NOISE = 0.0015
_SCALES = np.array([1, 2, 3, 5, 10, 15, 20, 30, 50, 100]) / 1000
_FARTHEST = 100_000.0  # metres from the model; what lies past it is a stray, and would overflow the packing
_ELEVATION = np.radians(28)


@dataclass(frozen=True, eq=False)
class View:
    data: dict[str, Any]
    stills: list[Still]
    legend: dict[str, str]
    """Of the stills."""
    unexplained: Concern
    size: tuple[int, int] = (WIDTH, HEIGHT)


def scene_view(
    source: PointSource,
    items: Sequence[Item],
    schemes: Sequence[Scheme],
    alignment: Alignment | None = None,
    also_explained: Sequence[Tube] = (),
) -> View:
    """The first scheme colours the stills. `alignment` carries the scan into the frame of the items."""
    if alignment is not None and alignment.method != "none":
        source = AlignedSource(source, alignment)
    tubes = [(number, tube) for number, item in enumerate(items) for tube in item.built or item.designed]
    frame = Frame.about([tube.path for _, tube in tubes], source)
    owners = [number for number, item in enumerate(items) for _ in item.pipes]
    owners += [number for number, item in enumerate(items) for _ in item.parts]
    pipes = [pipe for item in items for pipe in item.pipes]
    fittings = [part for item in items for part in item.parts]
    noise = float(np.median([pipe.rmse for pipe in pipes if pipe.points] or [2 * _LEAST_NOISE]))
    scale = float(_SCALES[min(np.searchsorted(_SCALES, 3 * noise), len(_SCALES) - 1)])

    held, flats, plant = sample_scan(source, pipes, fittings, max(noise, _LEAST_NOISE), frame)
    held = Layer(held.points, np.array(owners, np.int32)[held.tags])
    explained = [*(tube for item in items for tube in item.built), *also_explained]
    stretch_of, stretches = unexplained_stretches(source, plant.points, explained, noise)
    missed, plant = Layer(plant.points, stretch_of + len(items)).select(stretch_of >= 0), plant.select(stretch_of < 0)
    if alignment is not None:  # an edit names its place in the scan's frame
        stretches = [replace(each, subject={"at": alignment.to_scan(each.subject["at"])}) for each in stretches]
    items = [*(replace(item, scale=item.scale or scale) for item in items), *stretches]
    deviations = _deviations(held, items)

    held, missed, plant, flats = (_localised(layer, frame) for layer in (held, missed, plant, flats))
    tubes = [(number, Tube(frame.local(tube.path), tube.radii)) for number, tube in tubes]
    box = _box([held, missed, plant, flats], tubes)
    focus = np.vstack([tube.path + sign * tube.radii[:, None] for _, tube in tubes for sign in (-1, 1)] or [box])
    drawn = [
        (number, each) for number, tube in tubes for each in ([tube] if items[number].built else dashed_axis(tube))
    ]
    scenery, azimuth = Scenery(flats, plant, missed, drawn, focus, frame.turn), _azimuth(frame.local(source.scanners))
    sights = [
        ("From above, with the near walls and the ceiling left out", azimuth, _ELEVATION),
        ("Plan", -np.pi / 2, np.pi / 2),
    ]
    stills = thread_map(lambda sight: draw_still(*sight, scenery, items, schemes[0]), sights)
    evidence, evidence_points = gather_evidence(source, items)
    step = float(np.clip(np.ptp(box, axis=0).max() / 20_000, 1e-4, 1e-3))
    layers = [
        ("pipes", held, held.tags + 1, deviations),
        ("unexplained", missed, missed.tags + 1, 0 * missed.tags),
        ("plant", plant, 0 * plant.tags, 0 * plant.tags),
        ("flats", flats, 0 * flats.tags, flats.tags),
    ]
    data = {
        "to_scene": frame.T_scene_view,
        "to_scan": np.linalg.inv((alignment or Alignment()).T_design_scan) @ frame.T_scene_view,
        "box": box,
        "home": [azimuth, _ELEVATION],
        "scale": scale,
        "schemes": scheme_records(schemes),
        "colours": {"neutral": NEUTRAL, "unexplained": UNEXPLAINED},
        "items": [item_record(item, frame) | {"evidence": own} for item, own in zip(items, evidence, strict=True)],
        "evidence": evidence_points,
        "step": step,
        "layers": thread_map(lambda layer: _packed(*layer, step), layers),
    }
    present = {item.classes.get(schemes[0].name) for item in items}
    legend = {name: colour for name, colour in schemes[0].colours.items() if name in present}
    legend |= {"unexplained": UNEXPLAINED} if stretches else {}
    return View(plain(data), stills, legend, unexplained_concern(stretches))


def _localised(layer: Layer, frame: Frame) -> Layer:
    layer = Layer(frame.local(layer.points), layer.tags)
    if np.abs(layer.points).max(initial=0) < _FARTHEST:
        return layer
    return layer.select(np.abs(layer.points).max(axis=1) < _FARTHEST)


def _deviations(held: Layer, items: Sequence[Item]) -> Ints:
    """From its design or else its pipe: 128 for none, and 127 more or less at the item's scale. 0 on a fitting."""
    shares, order = np.full(len(held), np.nan), np.argsort(held.tags, kind="stable")
    bounds = np.searchsorted(held.tags[order], np.arange(len(items) + 1))
    for item, own in zip(items, np.split(order, bounds[1:-1]), strict=False):
        if len(own) and item.pipes and item.scale:
            shares[own] = (item.design or item.pipes[0]).unroll(held.points[own])[2] / item.scale
    return np.nan_to_num(np.rint(128 + 127 * shares.clip(-1, 1))).astype(np.int32)


def _box(layers: Sequence[Layer], tubes: Sequence[tuple[int, Tube]]) -> Floats:
    """The model and the bulk of the scan. Far returns through a door would shrink the room to a dot."""
    some = np.vstack([layer.points[:: 1 + len(layer) // 20_000] for layer in layers])
    corners = [np.quantile(some, [0.001, 0.999], axis=0)] if len(some) else []
    corners += [tube.path + sign * tube.radii[:, None] for _, tube in tubes for sign in (-1, 1)]
    return np.array([np.vstack(corners).min(axis=0) - 0.05, np.vstack(corners).max(axis=0) + 0.05])


def _azimuth(scanners: Floats) -> float:
    """Across a corner of the room, and from the scanner's side where only one side was scanned."""
    towards = np.arctan2(scanners[0, 1], scanners[0, 0]) if len(scanners) == 1 else -1.1
    choices = np.radians([quarter + off for quarter in (0, 90, 180, 270) for off in (-28, 28)])
    return float(choices[np.cos(choices - towards).argmax()])


def unexplained_concern(stretches: Sequence[Item]) -> Concern:
    advice = "Round, and in no pipe or fitting of the model. A missed pipe can be added in a review."
    return Concern("Unexplained pipe-like points", advice, stretches, "unexplained", in_full=True)


def scheme_records(schemes: Sequence[Scheme]) -> list[dict[str, Any]]:
    return [{"name": scheme.name, "colours": list(scheme.colours.items())} for scheme in schemes]


def item_record(item: Item, frame: Frame) -> dict[str, Any]:
    def knots(tubes: Sequence[Tube]) -> list[Floats]:
        return [np.column_stack([frame.local(tube.path), tube.radii]).round(4) for tube in tubes]

    names = ("key", "type", "label", "classes", "mark", "decision", "notes", "scale", "subject")
    return {name: getattr(item, name) for name in names} | {
        "summary": shown_text(item.summary),
        "facts": [(shown_text(name), shown_under(name, value)) for name, value in item.facts],
        "built": knots(item.built),
        "drawn": item.drawn,
        "designed": knots(item.designed),
    }


def _packed(name: str, layer: Layer, items: Ints, values: Ints, step: float) -> dict[str, Any]:
    return {
        "name": name,
        "count": len(layer),
        "spacing": layer.spacing,
        "xyz": [packed_steps(column, step) for column in layer.points.T],
        "items": packed(items.astype(np.uint32)),
        "values": packed(values.astype(np.uint8)),
    }

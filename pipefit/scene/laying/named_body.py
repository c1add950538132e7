"""Measures a flange, a valve or another body where a person has named one, whatever the tracer took it for."""

import numpy as np

from pipefit.arrays import Mask
from pipefit.cloud.source import PointSource
from pipefit.piping.fitting import Fitting
from pipefit.piping.part import Port
from pipefit.scene.laying.fitter import Fitter
from pipefit.scene.trace.bodies import measure_body
from pipefit.scene.trace.dividing import divide_leg
from pipefit.scene.trace.legs import Leg, Span, gather_about, surface_band
from pipefit.scene.trace.pieces import Piece, is_rim
from pipefit.scene.trace.reader import BODIES, Label, choose_labels
from pipefit.scene.trace.reading import cut_into_spans
from pipefit.scene.trace.slices import slice_width, unit_of

_LABELS = {label.name.lower(): label for label in (Label.FLANGE, *BODIES)}
_MISREAD = 0.2  # how much any body that the reader sees counts for the one that is named
_REACH = 8  # units to each side, which hold a valve from whichever end it is pointed at


def measure_named_body(fitter: Fitter, kind: type[Fitting], name: str, port: Port, *, is_last: bool) -> Piece | None:
    """The body about a port on the part `name`, if the line swells there. Its places count from the port.

    One that `is_last` in the model is an end flange or the like, unless the scan shows the line to go on.
    """
    if not kind.is_solid:
        return None
    named, reach, source = _LABELS.get(kind.kind, Label.INLINE), _REACH * unit_of(port.radius), fitter.surveyor.source
    leg = fitter.surveyor.read_leg(port, -reach, reach, fitter.straight_near(name))
    swollen = leg.probabilities[:, [*_LABELS.values(), Label.OTHER]].sum(axis=1)
    odds = leg.probabilities[:, named] + _MISREAD * swollen
    peak = int((odds * (np.abs(leg.places) < leg.unit)).argmax())
    if swollen[peak] < _MISREAD:
        return None
    leg.probabilities[_run_about(odds > odds[peak] / 2, peak)] = np.eye(len(Label))[named]
    labels = choose_labels(leg.probabilities)
    is_own = _run_about((labels > Label.PIPE) & (labels < Label.TEE), peak)  # with its own flanges and hubs
    leg.spans = cut_into_spans(leg, np.where(is_own, labels, Label.PIPE), leg.reach)
    if named != Label.FLANGE and [span.label for span in leg.spans] == [Label.PIPE, named, Label.PIPE]:
        _sharpen_ends(source, leg)
    is_open = is_last and len(leg.spans) > 1 and labels[np.searchsorted(leg.places, leg.spans[-1].low)] >= Label.CAP
    leg.spans = leg.spans[:-1] if is_open else leg.spans
    misses = {
        piece: max(piece.low - leg.places[peak], leg.places[peak] - piece.high)
        for piece in divide_leg(source, leg, (), (False, bool(is_open)))
        if _LABELS.get(piece.kind) == named
    }
    if (piece := min(misses, key=misses.__getitem__, default=None)) is None or misses[piece] > leg.unit / 2:
        return None
    piece.figures["confidence"] = None  # a person has said that it is there
    if is_rim(girth := measure_body(source, leg, Span(named, piece.low, piece.high))[1], leg):
        piece.figures.setdefault("outside_diameter", 2 * girth)
    return piece


def _run_about(mask: Mask, number: int) -> Mask:
    """The unbroken run of a mask that holds this item."""
    runs = np.cumsum(~mask)
    return mask & (runs == runs[number])


def _sharpen_ends(source: PointSource, leg: Leg) -> None:
    """Move each end of the one body on a leg, by a slice at most, to where its points end."""
    (before, body, after), width = leg.spans, slice_width(leg.radius)
    u, v, along = gather_about(source, leg.line, body.low, body.high, leg.radius + leg.unit).T
    is_above = np.hypot(u, v) > leg.radius + 2 * surface_band(leg.like, leg.radius)
    if len(along := along[is_above & (np.abs(along - body.middle) < body.length / 2 + width)]):
        first, last = np.quantile(along, [0.01, 0.99])
        low, high = min(first, body.low + width), max(last, body.high - width)
        leg.spans = [before._replace(high=low), Span(body.label, low, high), after._replace(low=high)]

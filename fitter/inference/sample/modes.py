"""Finds posterior modes that are separate along some parameter."""

import numpy as np

from fitter.arrays import Floats, Integers
from fitter.inference.sample.sampler import evenly

BINS = 100
# A gap is a stretch where the density is this many times lower than at the peaks on both sides.
GAP_DEPTH = 12.0
MOST_MODES = 12
SMALLEST_MODE = 200


def find_modes(draws: Floats) -> list[Integers]:
    """The draws [unknown, draw] of each mode, the largest first."""
    pending = [np.arange(draws.shape[1])]
    modes: list[Integers] = []
    while pending:
        members = pending.pop()
        cut = _deepest_gap(draws[:, members]) if len(modes) + len(pending) + 1 < MOST_MODES else None
        if cut is None:
            modes.append(members)
        else:
            below = draws[cut[0], members] < cut[1]
            pending += [members[below], members[~below]]
    return sorted(modes, key=len, reverse=True)


def _deepest_gap(draws: Floats) -> tuple[int, float] | None:
    """Bins of equal mass are wide where the density is low. A gap must show on the log scale too."""
    bins = min(BINS, draws.shape[1] // SMALLEST_MODE)
    if bins < 5:
        return None
    ordered = np.sort(evenly(draws, BINS * SMALLEST_MODE), axis=1)
    places = np.linspace(0, ordered.shape[1] - 1, bins + 1).astype(int)
    edges = ordered[:, places]
    with np.errstate(all="ignore"):
        on_logs = np.where(edges[:, :1] > 0, np.log(np.abs(edges)), edges)
        depths = np.nan_to_num(np.minimum(_depths(edges), _depths(on_logs)))
    unknown, gap = np.unravel_index(depths.argmax(), depths.shape)
    if depths[unknown, gap] < GAP_DEPTH:
        return None
    inside = ordered[unknown, places[gap + 1] : places[gap + 2] + 1]
    return int(unknown), float(inside[np.diff(inside).argmax() + 1])


def _depths(edges: Floats) -> Floats:
    widths = np.diff(edges, axis=1)
    before = np.minimum.accumulate(widths, axis=1)[:, :-2]
    after = np.minimum.accumulate(widths[:, ::-1], axis=1)[:, ::-1][:, 2:]
    return widths[:, 1:-1] / np.maximum(before, after)

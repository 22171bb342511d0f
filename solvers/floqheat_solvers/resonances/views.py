"""Which of the crossings seen from a frequency to believe, and which two views are of the same one."""

import numpy as np

from ..numerics.arrays import BoolArray, IntArray, RealArray, ratio
from .crossings import Table


def same_crossing(views: Table, others: Table) -> BoolArray:
    """Whether two views are of one crossing. In doubt they are not: a double costs less than a loss."""
    doubt = (views["distance"] + others["distance"]) / 8 + ratio(views["gap"], views["slope"])
    near = abs(others["frequency"] - views["frequency"]) <= doubt
    return np.asarray(near & (views["source"] == others["source"]) & (views["pair"] == others["pair"]))


def seen_again(aims: Table, seen: Table) -> Table:
    return seen[same_crossing(seen, aims[seen["point"]])]


def successors(aims: Table, seen: Table) -> Table:
    """For each of `aims`, the likest crossing that a view from its predicted place sees, if there is one.

    Among many levels a mode bends at crossings of its own, and changes its rank. So a view from afar may
    misplace a crossing by much of its distance, or foresee one that never comes.
    """
    own = aims[seen["point"]]
    moved = abs(seen["frequency"] - own["frequency"]) / (own["distance"] + ratio(own["gap"], own["slope"]))
    decades = abs(np.log10(ratio(seen["gap"], own["gap"]) + 1e-300))
    unlike = moved + decades + (seen["pair"] != own["pair"]) / 2
    unlike[(seen["source"] != own["source"]) | (moved > 1)] = np.inf
    ranked = np.lexsort([unlike, seen["point"]])
    best = ranked[np.unique(seen["point"][ranked], return_index=True)[1]]
    seen["background"] = np.minimum(seen["background"], own["background"])
    return np.asarray(seen[best[unlike[best] < 2]])


def nearest(frequencies: RealArray, reach: RealArray, stretch: IntArray, seen: Table) -> Table:
    """What each view sees within its relative `reach`, on the least background of its `stretch` of views."""
    view, least = seen["point"], np.full(stretch.max() + 1, np.inf)
    np.minimum.at(least, stretch[view], seen["background"])
    seen["background"] = least[stretch[view]]
    return seen.compress(abs(frequencies[view] / seen["frequency"] - 1) < reach[view])

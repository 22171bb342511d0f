"""The predicted resonances of a job's curves, remembered from one round of refinement to the next."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from floqheat_jobs.arrays import Indices
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.models import Curves
from floqheat_solvers.model import Model
from floqheat_solvers.resonances.crossings import Table
from floqheat_solvers.resonances.peaks import Peak
from floqheat_solvers.resonances.search import Prediction, Search, lines_beside, predict

T = TypeVar("T")

_MOST_REMEMBERED = 32
_remembered: dict[bytes, object] = {}
_lock = threading.Lock()


def curve_model(curves: Curves, curve: int = 0) -> Model:
    """The model of one curve, at a drive frequency that is not to be used."""
    return curves.model(next(curves.batches(np.array([curve]))), np.ones(1))


def _recalled(curves: Curves, chosen: Indices, search: Search, about: object, work: Callable[[], T]) -> T:
    question = repr((about, vars(search) | {"options": vars(search.options)})).encode()
    key = hashlib.sha256(b"".join([question, *curve_keys(curves, curves.spec.methods[0], chosen)])).digest()
    if (known := _remembered.get(key)) is None:
        known = work()
        with _lock:
            _remembered[key] = known
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
    return cast(T, known)


def predicted(curves: Curves, chosen: Indices, search: Search) -> Prediction:
    """The resonances of the `chosen` curves, which its lines count from 0. It is not to be changed."""
    return _recalled(curves, chosen, search, curves.spec.methods, lambda: _predict(curves, chosen, search))


def lines_at_peaks(curves: Curves, curve: int, method: str, search: Search, peaks: Sequence[Peak]) -> Table:
    """The predicted lines near some peaks of one curve, as many of them as the search can afford."""
    places = np.array([(peak.frequency, peak.core) for peak in peaks]).reshape(-1, 2)

    def work() -> Table:
        return lines_beside(curve_model(curves, curve), method, search, *places.T)

    return _recalled(curves, np.array([curve]), search, (method, places.tolist()), work)


def _predict(curves: Curves, chosen: Indices, search: Search) -> Prediction:
    parts = []
    for positions, model in curves.models(chosen, np.ones(len(chosen))):
        share = replace(search, seconds=search.seconds * len(positions) / len(chosen))
        parts.append(predict(model, curves.spec.methods, share))
        for lines in parts[-1].lines.values():
            lines["curve"] = positions[lines["curve"]]
    return Prediction(
        {name: np.concatenate([part.lines[name] for part in parts]) for name in curves.spec.methods},
        max(part.unsearched_below for part in parts),
    )

"""The predicted resonances of a job's curves, remembered while its result is asked for again and again."""

import hashlib
import threading
from dataclasses import replace

import numpy as np

from floqheat_jobs.curves import Curves, Indices
from floqheat_jobs.keys import curve_keys
from floqheat_solvers.model import Model
from floqheat_solvers.resonances import Prediction, Search, predict

_MOST_REMEMBERED = 16
_remembered: dict[bytes, Prediction] = {}
_lock = threading.Lock()


def curve_model(curves: Curves, curve: int = 0) -> Model:
    """The model of one curve, at a drive frequency that is not to be used."""
    return curves.model(next(curves.batches(np.array([curve]))), np.ones(1))


def predicted(curves: Curves, chosen: Indices, search: Search) -> Prediction:
    """The resonances of the `chosen` curves, which its lines count from 0. It is not to be changed."""
    methods = curves.spec.methods
    question = [repr((methods, vars(search) | {"options": vars(search.options)})).encode()]
    key = hashlib.sha256(b"".join(question + curve_keys(curves, methods[0], chosen))).digest()
    if (known := _remembered.get(key)) is None:
        known = _predict(curves, chosen, search)
        with _lock:
            _remembered[key] = known
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
    return known


def _predict(curves: Curves, chosen: Indices, search: Search) -> Prediction:
    parts = []
    for batch in curves.batches(chosen):
        share = replace(search, seconds=search.seconds * len(batch.positions) / len(chosen))
        parts.append(predict(curves.model(batch, np.ones(len(batch.positions))), curves.spec.methods, share))
        for lines in parts[-1].lines.values():
            lines["curve"] = batch.positions[lines["curve"]]
    return Prediction(
        {name: np.concatenate([part.lines[name] for part in parts]) for name in curves.spec.methods},
        max(part.unsearched_below for part in parts),
    )

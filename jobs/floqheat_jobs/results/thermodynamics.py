"""Entropy production, and what kind of machine two baths and a drive make.

Heat currents are positive into the baths, and power is positive into the system.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.arrays import Floats
from floqheat_jobs.results.metadata import MODES

# A current has a sign only if it exceeds its estimated error this many times.
_MARGIN = 3.0


def entropy_production(
    currents: Sequence[Floats], errors: Sequence[Floats], temperatures: Sequence[Floats]
) -> Floats:
    """Σ P_b / T_b. It is NaN where heat flows into a bath at T = 0, which makes it infinite."""
    total = np.zeros_like(currents[0])
    for current, error, temperature in zip(currents, errors, temperatures, strict=True):
        at_zero = np.where(abs(current) <= _MARGIN * error, 0.0, np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            total += np.divide(current, temperature, out=at_zero, where=temperature > 0)
    return np.where(np.isfinite(total), total, np.nan)


def machine(
    currents: Sequence[Floats], errors: Sequence[Floats], temperatures: Sequence[Floats], drive_power: Floats
) -> dict[str, NDArray[Any]]:
    """The mode of a machine between the first two baths, with its figure of merit and Carnot's bound on that.

    The heat into any further bath is lost, and so counts against the work.
    There is no mode where a sign that decides it is lost in the error, or where no work is done.
    """
    # At equal temperatures, the bath that is cooled counts as the cold one.
    first_is_hot = np.where(
        temperatures[0] == temperatures[1], currents[0] > currents[1], temperatures[0] > temperatures[1]
    )

    def by_role(pair: Sequence[Floats]) -> tuple[Floats, Floats]:
        return np.where(first_is_hot, pair[0], pair[1]), np.where(first_is_hot, pair[1], pair[0])

    (hot, cold), (hot_error, cold_error), (t_hot, t_cold) = map(by_role, (currents, errors, temperatures))
    work = hot + cold + sum(currents[2:])
    # The Markovian methods close the first law only roughly, so the drive's own power must agree.
    sure = (abs(work) > _MARGIN * sum(errors)) & (np.sign(work) == np.sign(drive_power))
    heats_hot, cools_hot = hot > _MARGIN * hot_error, hot < -_MARGIN * hot_error
    heats_cold, cools_cold = cold > _MARGIN * cold_error, cold < -_MARGIN * cold_error
    delivers, consumes = sure & (work < 0), sure & (work > 0)
    engine = delivers & cools_hot & heats_cold
    refrigerator = consumes & heats_hot & cools_cold
    modes = [engine, refrigerator, consumes & heats_hot & heats_cold, consumes & cools_hot & heats_cold]
    return {
        "mode": np.asarray(np.array(MODES, dtype=object)[np.select(modes, [1, 2, 3, 4])], dtype=object),
        "efficiency": _ratio(work, hot, engine),
        "carnot_efficiency": _ratio(t_hot - t_cold, t_hot, t_hot > 0),
        "cop": _ratio(-cold, work, refrigerator),
        "carnot_cop": _ratio(t_cold, t_hot - t_cold, t_hot > t_cold),
    }


def _ratio(numerator: Floats, denominator: Floats, defined: NDArray[np.bool_]) -> Floats:
    ratio = np.full(np.shape(defined), np.nan)
    np.divide(numerator, denominator, out=ratio, where=defined)
    return ratio

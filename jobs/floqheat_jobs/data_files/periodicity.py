"""Where the period of equally spaced samples ends."""

import numpy as np

from floqheat_jobs.arrays import Floats

# The share of a record's variance that may differ from one period to the next, as noise does.
_NOISE = 0.02
_COMPARED = 2000
_SEAM = 8


def repeats_first(values: Floats, *, whole_turn: bool) -> bool | None:
    """Whether the last sample is the first of the next period. None if the samples leave that open.

    Equal ends are not enough: a pulse has them, and so has a cosine that is sampled between its peaks.
    """
    if len(values) < 3:
        return False
    mismatch = abs(values[-1] - values[0])
    if whole_turn and mismatch <= 1e-9 * abs(values).max():
        return True
    if mismatch > 1e-5 * np.ptp(values) or values[1] == values[0] or values[-2] == values[-1]:
        return False
    if len(values) <= _SEAM:
        return None
    kept, dropped = (
        abs(np.diff(np.concatenate([ring[-4:], ring[:4]]), 4)).max() for ring in (values, values[:-1])
    )
    inside = max(abs(np.diff(end, 4)).max() for end in (values[:_SEAM], values[-_SEAM:]))
    if kept > 1.5 * max(dropped, inside):
        return True
    return False if dropped > 1.5 * kept or inside > kept else None


def count_periods(values: Floats) -> float:
    """How often the record repeats itself, which need not be a whole number. It is 1 if it does not."""
    if not np.ptp(values):
        return 1
    scaled = values / abs(values).max()
    power = abs(np.fft.rfft(scaled - scaled.mean())) ** 2
    strongest = int(power.argmax())
    for count in range(strongest, 1, -1):
        if strongest % count == 0 and power[::count].sum() > (1 - _NOISE) * power.sum():
            is_exact = power[::count].sum() > 0.9999 * power.sum()
            nearby = 1 if is_exact else _best_count(scaled, count - 0.2, count + 0.2)
            return count if nearby == 1 else nearby
    return _best_count(scaled, max(strongest - 0.7, 1.3), strongest + 0.7)


def _best_count(values: Floats, least: float, most: float) -> float:
    """The count in this range at which the record best matches itself a period later, or 1 if none does."""
    places = np.arange(len(values))

    def mismatch(count: float) -> float:
        period = len(values) / count
        start = np.linspace(0, len(values) - 1 - period, _COMPARED)
        early, late = np.interp([start, start + period], places, values)
        # A stretch that is flat matches any other.
        spread = early.var() + late.var()
        return float(np.mean((late - early) ** 2) / spread) if spread > 0.2 * values.var() else np.inf

    best = round(float(min(np.arange(least, most, 0.01), key=mismatch)), 2)
    if mismatch(best) > 2 * _NOISE:
        return 1
    return round(best) if abs(best - round(best)) < 0.015 else best


def one_period(values: Floats, count: float) -> Floats:
    """The mean of the whole periods in a record of `count` periods."""
    period = len(values) / count
    samples = round(period)
    places = (np.arange(int(count))[:, None] + np.arange(samples) / samples) * period
    if period == samples:
        places = places.round()
    return np.asarray(np.interp(places, np.arange(len(values)), values).mean(axis=0))

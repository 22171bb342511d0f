"""One period of a drive's waveform from a sheet."""

import math
import re
from itertools import pairwise
from statistics import median_low
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.data_files import periodicity
from floqheat_jobs.data_files.choices import Filling, chosen_columns, with_axis_down, wrong_width
from floqheat_jobs.data_files.notes import Role, find_units
from floqheat_jobs.data_files.sheet import Sheet, is_overload
from floqheat_jobs.data_files.tables import Table
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import is_unit, meaning, stated, symbol
from floqheat_jobs.errors import SpecError
from floqheat_jobs.units import TIME

_CLOCK = re.compile(r"time|phase|second|sequence|index|x.?(axis|value)|^[tx]\b", re.IGNORECASE)
# Fewer samples than this were typed by someone who meant them.
_FEWEST_RECORDED = 8


def read_waveform(
    sheet: Sheet,
    *,
    columns: Any = None,
    unit: Any = None,
    periods: Any = None,
    normalise: Any = None,
    endpoint: Any = None,
) -> Filling:
    normalise, endpoint = _switch("normalise", normalise), _switch("endpoint", endpoint)
    sheet = with_axis_down(sheet, columns)
    chosen = chosen_columns(sheet, columns)
    if len(chosen) not in (1, 2):
        raise wrong_width(sheet, chosen, "one column of values, or times and values")
    *clock, values = sheet.read(chosen)
    is_swapped = columns is None and chosen[0] > chosen[-1]
    if is_swapped and not _CLOCK.search(sheet.headings[chosen[0]].name) and _rises_evenly(values):
        # A waveform may well be headed f, which elsewhere heads the first column.
        chosen, clock, values = chosen[::-1], [values], clock[0]
    if clock and (step := _uneven_step(clock[0])) is not None:
        cause = "the times must rise in equal steps over one period; resample them"
        raise UnreadableError(cause, sheet.line(step + 1))
    if (overloads := np.flatnonzero(is_overload(values))).size:
        cause = "this is an instrument's mark for an overload; measure on a wider range"
        raise UnreadableError(cause, sheet.line(int(overloads[0])))
    warnings = [] if clock else _check_lone(sheet, chosen[0], values, columns)
    label = _unit(sheet, chosen[-1], unit)

    if endpoint is None:
        whole_turn = bool(clock) and any(
            math.isclose(np.ptp(clock[0]), turn, rel_tol=1e-4) for turn in (1, math.tau, 360)
        )
        endpoint = periodicity.repeats_first(values, whole_turn=whole_turn)
        if endpoint is None:
            warnings.append(
                "the last sample equals the first, and was kept; set the option endpoint: true if it "
                "starts the next period, and endpoint: false if not."
            )
    values = values[:-1] if endpoint else values
    count = 1.0
    if periods is not None:
        values = periodicity.one_period(values, _periods(periods, len(values)))
    elif len(values) >= _FEWEST_RECORDED and (count := periodicity.count_periods(values)) > 1:
        warnings.append(
            f"the samples seem to hold {count:g} periods, but are taken for one; set the option "
            f"periods: {count:g} to average them, or periods: 1 to keep them as they are."
        )
    if normalise:
        if not np.ptp(values):
            raise UnreadableError("the values are all the same, so they cannot be normalised")
        values = (values - values.mean()) / abs(values - values.mean()).max()
    elif normalise is None and _is_unscaled(periodicity.one_period(values, count), is_unit(label)):
        warnings.append(
            f"the values run from {values.min():.3g} to {values.max():.3g}{f' {label}'.rstrip()}, and "
            "multiply drive.amplitude as they are; set the option normalise: true to remove their mean and "
            "scale their peak to 1, or normalise: false to keep them."
        )
    return Filling({"values": values.tolist()}, warnings)


def _switch(name: str, option: Any) -> bool | None:
    word = str(option).strip().lower()
    if option is not None and word not in ("true", "false", "1", "0"):
        raise SpecError.at(name, "must be true or false")
    return None if option is None else word in ("true", "1")


def _periods(option: Any, samples: int) -> float:
    try:
        count = math.nan if isinstance(option, bool) else float(option)
    except (TypeError, ValueError, OverflowError):
        count = math.nan
    if not 1 <= count <= samples / 2:
        raise SpecError.at("periods", f"must be the number of periods in the file, from 1 to {samples // 2}")
    return count


def _unit(sheet: Sheet, column: int, option: Any) -> str:
    """A waveform has no unit, so one in the file matters only if its scale is not linear."""
    if option is not None and not isinstance(option, str):
        raise SpecError.at("unit", "must be the unit of the values, such as mV")
    (found,), _ = find_units(sheet, [Role(column, None, r"y|vertical|values?|amplitude|voltage")])
    label = found if option is None else stated(option)
    if re.fullmatch(r"dB(|[mcVW]|[mu]V|FS)|DBM?|dbm", symbol(label)):
        raise UnreadableError(
            f"the values are in {label}; give the waveform on a linear scale. Only if the label is wrong, "
            "overrule it with the option unit"
        )
    return label


def _rises_evenly(values: Floats) -> bool:
    return len(values) > 2 and _uneven_step(values) is None


def _uneven_step(times: Floats) -> int | None:
    steps = np.diff(times)
    usual = median_low(steps.tolist() or [0])
    # Loose enough for times printed to three digits, tight enough for a missing row.
    return next(iter(np.flatnonzero(~(abs(steps - usual) < 0.05 * usual)).tolist()), None)


def _check_lone(sheet: Sheet, column: int, values: Floats, wanted: Any) -> list[str]:
    """With no times beside them, the times can pass for the values, and a lost sample for a blank row."""
    heading, warnings = sheet.headings[column], []
    if _rises_evenly(values):
        unit = meaning(heading.unit)
        is_time = heading.name.lower() in ("t", "time", "times") or (unit and unit.dimension == TIME)
        leads = column == 0 and (len(sheet.headings) > 1 or values.min() >= 0)
        if is_time or (leads and _CLOCK.search(heading.name)):
            remedy = "choose the column of values" if wanted else "the column of values is empty or missing"
            raise UnreadableError(f"{sheet.listed([column])} holds only the times; {remedy}", sheet.line(0))
        if wanted is None and len(values) >= _FEWEST_RECORDED:
            warnings.append(
                "its only column rises in equal steps, as times do; if it is meant as a sawtooth, "
                f"set the option columns: [{column + 1}]."
            )
    lines = [row.line for row in sheet.rows] if isinstance(sheet, Table) else []
    usual = min((later - earlier for earlier, later in pairwise(lines)), default=1)
    if gaps := [earlier + 1 for earlier, later in pairwise(lines) if later - earlier > usual]:
        warnings.append(
            f"line {gaps[0]} has no value and was passed over, leaving {len(lines)} samples in a period; "
            "if a sample is missing there, fill it in."
        )
    return warnings


def _is_unscaled(values: Floats, has_unit: bool) -> bool:
    """Numbers with a unit are an instrument's; others are doubted only when they are far from ±1."""
    mean, peak = abs(values.mean()), abs(values).max()
    if has_unit:
        return bool(abs(peak - 1) > 0.05 or mean > 0.02 * peak)
    return len(values) >= _FEWEST_RECORDED and bool(not 0.7 <= peak <= 1.5 or mean > 0.15 * peak)

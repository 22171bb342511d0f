"""Axis labels, SI prefixes, and users' text kept as text."""

import math

import numpy as np
from matplotlib.axis import Axis as Ruler
from matplotlib.ticker import EngFormatter, FuncFormatter, NullFormatter
from numpy.typing import NDArray

from floqheat_jobs.results.document import Axis
from floqheat_jobs.results.quantities import FREQUENCY_AXIS

_PREFIXES = dict(zip(range(-30, 15, 3), [*"qryzafpnµm", "", *"kMGT"], strict=True))
# Not mathtext, which would take in the rest of a label that may hold a user's words.
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_BASE_UNITS = {
    "GHz": ("Hz", 9),
    "mK": ("K", -3),
    "ns": ("s", -9),
    "fF": ("F", -15),
    "pH": ("H", -12),
    "nA": ("A", -9),
}
_QUANTITIES = {
    "heat_current": "heat current into the bath",
    "error": "estimated error of the heat current",
    "thermodynamics/cop": "coefficient of performance",
    "thermodynamics/carnot_cop": "Carnot's coefficient of performance",
}


def verbatim(text: str, most: int = 40) -> str:
    """`text` as matplotlib shows it letter for letter: between two $ it would start typesetting."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    return (shown if len(shown) <= most else f"{shown[: most - 1]}…").replace("$", r"\$")


def quantity_name(path: str) -> str:
    if path.startswith("observables/"):
        return f"mean of {verbatim(path.partition('/')[2])}"
    if path.startswith("contributions/"):
        return f"heat current from {path.rpartition('/')[2]}"
    return _QUANTITIES.get(path, path.rpartition("/")[2].replace("_", " "))


def axis_name(axis: Axis) -> str:
    if axis.name == FREQUENCY_AXIS:
        return "drive frequency"
    owner, _, field = axis.name.rpartition(".")
    if owner.startswith("baths."):
        return f"{field} of {owner.removeprefix('baths.').removesuffix('.spectrum')}"
    if owner.startswith("system.elements."):
        return f"{field} of {owner.removeprefix('system.elements.')}"
    return {"system": field, "variables": field, "drive": f"drive {field}"}.get(owner, axis.name)


def setting(axis: Axis, value: float) -> str:
    return f"{axis_name(axis)} {value:.6g} {axis.unit}".rstrip()


def is_geometric(values: NDArray[np.float64]) -> bool:
    """Whether sorted values lie more evenly on a log scale, as a grid with `scale: log` does."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(steps.max() < 3 * np.median(steps) and np.median(values) < np.mean(values[[0, -1]]) / 1.5)


def label_ruler(ruler: Ruler, name: str, unit: str, *, natural: bool = False) -> None:
    """Names an axis whose limits are set. The data keep their unit: only ticks and label take the prefix."""
    low, high = sorted(abs(limit) for limit in ruler.get_view_interval())
    base, exponent = _BASE_UNITS.get(unit, (unit, 0))
    plain = f"{name} (natural units)" if natural and not unit else name
    if ruler.get_scale() == "log" and high > 10 * low:
        ruler.set_minor_formatter(NullFormatter())
        if unit:
            engineering = EngFormatter(unit=base)
            ruler.set_major_formatter(FuncFormatter(lambda value, _: engineering(value * 10.0**exponent)))
        ruler.set_label_text(plain)
        return

    step = 3 if unit else 1
    needs_factor = 0 < high < math.inf and not 0.1 <= high < 1e4
    power = step * math.floor(math.log10(high) / step) if needs_factor else 0
    if unit and power + exponent in _PREFIXES:
        label = f"{name} ({_PREFIXES[power + exponent]}{base})"
    elif power:
        factor = "10" + str(power).translate(_SUPERSCRIPTS)
        label = f"{name} ({' '.join(filter(None, [factor, unit or ('natural units' if natural else '')]))})"
    else:
        label = plain
    ticks = FuncFormatter(lambda value, _: f"{round(value / 10.0**power, 12) + 0:.10g}".replace("-", "−"))
    ruler.set_major_formatter(ticks)
    if ruler.get_scale() == "log":
        ruler.set_minor_formatter(ticks)
    ruler.set_label_text(label)

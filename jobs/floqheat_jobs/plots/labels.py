"""Axis labels, SI prefixes, and users' text kept as text."""

import math

import numpy as np
from matplotlib.axis import Axis as Ruler
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from floqheat_jobs.results.document import Axis, Document
from floqheat_jobs.results.quantities import FREQUENCY_AXIS, QUANTITIES, TIME_AXIS
from floqheat_jobs.units import ENTROPY_RATE, FREQUENCY, POWER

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
_PREFIXED = ("W", "W/K", "Ω", *(base for base, _ in _BASE_UNITS.values()))
_QUANTITIES = {
    "heat_current": "heat current into the bath",
    "cycle/heat_current": "heat current into the bath",
    "harmonics": "size of the heat current's harmonic",
    "coupling_error": "change by the next order",
    "observables": "mean value",
    "populations": "population",
    "quasienergies": "quasienergy",
    "state": "population in the system's basis",
    "error": "estimated error of the heat current",
    "thermodynamics/cop": "coefficient of performance",
    "thermodynamics/carnot_cop": "Carnot's coefficient of performance",
}
_METHODS = {
    "floquet_redfield": "Floquet–Redfield",
    "floquet_markov": "Floquet–Markov",
    "frozen_markov": "Markov, no sidebands",
    "frozen_secular": "secular, no sidebands",
    "instantaneous": "instantaneous eigenbasis",
    "weak_drive": "weak-drive solution",
    "lorentzian": "Lorentzian",
}
_FLAGS = {
    "small_gap": "gap too small for secular",
    "next_order_matters": "second order is not enough",
    "approximation_matters": "over 10% from Floquet–Redfield",
    "not_positive": "state not positive",
    "no_sidebands": "sidebands left out",
    "refinement_budget": "not fully refined",
    "over_limit": "over the server's limit",
}
_ENERGIES = ("bias", "delta", "amplitude", "frequency", "cutoff", "linewidth", "g", "rms", "bandwidth")
NATURAL = "natural units"
# On a shorter log scale the powers of ten would be too few labels.
_SPAN_FOR_DECADES = 200


def method_name(method: str) -> str:
    return _METHODS.get(method, method.replace("_", " "))


def flag_name(flag: str) -> str:
    return _FLAGS.get(flag, flag.replace("_", " "))


def _counts_in_delta(result: Document) -> bool:
    """Whether the qubit's Δ is 1 throughout, and so the unit of energy."""
    is_swept = any(axis.name == "system.delta" for _, axis in result.coordinates)
    return result.spec["system"].get("delta") == 1 and not is_swept


def natural_unit(result: Document, name: str) -> str:
    """What stands for the unit of an axis or a quantity in natural units; empty for a pure number."""
    if result.units["system"] == "lab" or name.startswith("variables."):
        return ""
    if quantity := QUANTITIES.get(name) or QUANTITIES.get(name.partition("/")[0]):
        in_delta = {POWER: "ħΔ²", FREQUENCY: "Δ", ENTROPY_RATE: "$k_\\mathrm{B}$Δ"}.get(quantity.dimension)
    else:
        others = {TIME_AXIS: "1/Δ", "temperature": "ħΔ/$k_\\mathrm{B}$"}
        in_delta = (dict.fromkeys(_ENERGIES, "Δ") | others).get(name.rpartition(".")[2])
    return "" if in_delta is None else in_delta if _counts_in_delta(result) else NATURAL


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
    if axis.name == "phase":
        return "time, in periods of the drive"
    owner, _, field = axis.name.rpartition(".")
    if owner != "variables":
        field = {"alpha": "coupling α", "delta": "Δ", "quality": "quality factor"}.get(
            field, field.replace("_", " ")
        )
    if owner.startswith("baths."):
        return f"{field} of {owner.removeprefix('baths.').removesuffix('.spectrum')}"
    if owner.startswith("system.elements."):
        return f"{field} of {owner.removeprefix('system.elements.')}"
    return {"system": field, "variables": field, "drive": f"drive {field}", "drive.waveform": field}.get(
        owner, axis.name
    )


def into(bath: str, most: int = 64) -> str:
    return f"into {verbatim(bath, most)}"


def setting(axis: Axis, value: float, result: Document) -> str:
    """Such as "bias = 0.3 Δ"."""
    unit = _typeset(axis.unit) or natural_unit(result, axis.name).removeprefix(NATURAL).replace("1/", "/")
    return f"{verbatim(axis_name(axis), 48)} = {_minus(f'{value:.6g}')} {unit}".rstrip()


def _minus(number: str) -> str:
    return number.replace("-", "−")


def _typeset(unit: str) -> str:
    return verbatim(unit).replace("Φ0", "Φ₀")


def is_geometric(values: NDArray[np.float64]) -> bool:
    """Whether sorted values lie more evenly on a log scale, as a grid with `scale: log` does."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(steps.max() < 3 * np.median(steps) and np.median(values) < np.mean(values[[0, -1]]) / 1.5)


def label_axis(ruler: Ruler, axis: Axis, result: Document) -> None:
    label_ruler(ruler, verbatim(axis_name(axis), 60), axis.unit, natural_unit(result, axis.name))


def label_ruler(ruler: Ruler, name: str, unit: str, natural: str = "") -> None:
    """Names an axis whose limits are set. The data keep their unit: only ticks and label take the prefix."""
    low, high = sorted(abs(limit) for limit in ruler.get_view_interval())
    base, exponent = _BASE_UNITS.get(unit, (unit, 0))
    plain = f"{name} ({natural})" if natural and not unit else name
    unit = _typeset(unit)
    if ruler.get_scale() == "log" and high > _SPAN_FOR_DECADES * low:
        ruler.set_minor_formatter(NullFormatter())
        if base in _PREFIXED:
            engineering = EngFormatter(unit=base)
            ruler.set_major_formatter(FuncFormatter(lambda value, _: engineering(value * 10.0**exponent)))
        ruler.set_label_text(f"{name} ({unit})" if unit and base not in _PREFIXED else plain)
        return

    step = 3 if unit else 1
    needs_factor = 0 < high < math.inf and not (0.1 if unit else 0.02) <= high < 1e4
    power = step * math.floor(math.log10(high) / step) if needs_factor else 0
    if base not in _PREFIXED and unit and not power:
        label = f"{name} ({unit})"
    elif base in _PREFIXED and power + exponent in _PREFIXES:
        label = f"{name} ({_PREFIXES[power + exponent]}{base})"
    elif power:
        factor = "10" + str(power).translate(_SUPERSCRIPTS)
        label = f"{name} ({' '.join(filter(None, [factor, unit or natural]))})"
    else:
        label = plain
    ticks = FuncFormatter(lambda value, _: _minus(f"{round(value / 10.0**power, 12) + 0:.10g}"))
    ruler.set_major_formatter(ticks)
    if ruler.get_scale() == "log" and high > 10 * low:
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ruler.set_minor_formatter(NullFormatter())
    elif ruler.get_scale() == "log":
        ruler.set_minor_formatter(ticks)
    ruler.set_label_text(label)

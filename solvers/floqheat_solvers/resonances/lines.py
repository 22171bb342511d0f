"""The peak that a crossing makes in each method's curve: its place, width and height."""

import numpy as np

from ..methods import Method
from ..methods.frozen_secular import FrozenSecular
from ..methods.instantaneous import Instantaneous, instantaneous_rates
from ..methods.secular import Secular
from ..methods.weak_drive import WeakDrive
from ..model import Model
from ..numerics.arrays import IntArray, ratio
from ..truncation.scales import bloch_vector
from .crossings import Table

NARROWEST = 1e-8
"""The least half width, relative to the frequency, of a peak that counts. A secular curve has a peak of
full height at every order, but the high ones are narrower than the quasienergies are exact."""

LINE = np.dtype(
    [
        ("curve", int),  # which of the model's points
        ("label", int),  # the same for one resonance on neighbouring curves
        ("order", int),  # the number of drive quanta
        ("frequency", float),
        ("half_width", float),
        ("contrast", float),  # the heat current that it adds, relative to that beside it
        ("height", float),  # the same, not relative; only to compare lines of one method
    ]
)


def _labels(table: Table) -> IntArray:
    return np.asarray((table["source"] * 2**20 + table["pair"]) * 2**20 + table["order"])


def lines_at(table: Table, method: Method, boost: float = 1.0) -> Table:
    """The line of the Bloch equations at each crossing, as it would be with gaps `boost` times as large.

    With damping Γ and lifetime τ it has the half width √(Γ² + gap² Γτ/2) in detuning. The secular
    methods drop the Γ², which leaves every line saturated, however narrow.
    """
    secular = isinstance(method, Secular | FrozenSecular)
    avoided = table["source"] == 0
    pumping = (boost * table["gap"]) ** 2 * table["damping"] * np.abs(table["lifetime"]) / 2
    square = np.where(avoided, pumping + (0 if secular else table["damping"] ** 2), table["gap"] ** 2)
    lines = np.empty(len(table), LINE)
    lines["curve"], lines["label"], lines["order"] = table["point"], _labels(table), table["order"]
    lines["frequency"] = table["frequency"] + (
        0 if secular or isinstance(method, Instantaneous) else table["shift"]
    )
    lines["half_width"] = ratio(np.sqrt(square), table["slope"])
    height = table["saturated"] * np.where(avoided, ratio(pumping, square), boost**2)
    counts = (lines["half_width"] > NARROWEST * table["frequency"]) & (
        avoided | (not isinstance(method, Instantaneous))
    )
    lines["height"] = np.where(counts, height, 0)
    lines["contrast"] = ratio(lines["height"], table["background"])
    return lines


def closed_form_lines(model: Model, method: WeakDrive) -> Table:
    """The closed forms have their own peaks, at fractions of the expanded mean splitting."""
    assert model.drive
    field = bloch_vector(model.system.hamiltonian) + np.zeros(model.size)
    with np.errstate(all="ignore"):
        _, up, down = instantaneous_rates(model, field[..., None])
        total, delta = (up + down).sum(axis=0)[:, 0], 2 * np.abs(field[0])
        amplitude, bias = model.drive.amplitude / delta, -2 * field[2] / delta
        couplings = np.array(method.couplings(amplitude, bias))
        orders = np.arange(1, len(couplings) + 1)[:, None]
        splitting = delta * (1 + bias**2 / 2 + amplitude**2 / 4)
        frequency = splitting / orders
        # The saturation from the term of each order, at the resonance of each order.
        terms = (couplings[:, None] * frequency) ** 2 / 2
        terms /= total**2 + 4 * (orders[:, None] * frequency - splitting) ** 2
        own = np.einsum("llp->lp", terms)
        others = np.where(np.eye(len(orders), dtype=bool)[..., None], 0, terms).sum(axis=0)
        top, beside = method.depletion(own + others)[0], method.depletion(others)[0]
        lines = np.zeros(frequency.shape, LINE)
        lines["curve"], lines["label"], lines["order"] = np.arange(model.size), orders, orders
        lines["frequency"] = frequency
        lines["half_width"] = total / (2 * orders) * np.sqrt(ratio(own + others, top))
        lines["height"] = top - beside
        lines["contrast"] = (top - beside) / np.maximum(beside, 1e-12)
    return np.asarray(lines[np.isfinite(lines["contrast"] + lines["half_width"] + frequency)])

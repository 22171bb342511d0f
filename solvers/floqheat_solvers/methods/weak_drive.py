"""The closed forms for a weakly driven qubit.

    X = Σ_l (λ_l²/2) / (Γ_Σ² + 4(lω_d − ω̄)²)      ρ00 = (Γ↓/Γ_Σ + X/2)/(1 + X)      P_b = ω̄ (Γ↓ − Γ_Σ ρ00)

The appendix of Magazzù, Satrya, Strelnikov, Karimi and Pekola, "Heat transport in driven quantum systems",
with λ1 and λ3 corrected (docs/methods.md).
"""

import numpy as np

from ..model import Model, Options
from ..model.solution import Solution
from ..numerics.arrays import EPS, BoolArray, IntArray, RealArray
from ..reporting import validity
from ..truncation.convergence import ROUNDING, tolerance_of
from ..truncation.scales import bloch_vector
from .base import COMMON_FLAGS, Method
from .instantaneous import instantaneous_rates


class WeakDrive(Method):
    name = "weak_drive"
    summary = "The closed form for a weak drive, with the one-, two- and three-photon peaks."
    needs = "A qubit and a sine drive; any baths."
    outputs = frozenset({"populations"})
    observes = False
    flags: tuple[str, ...] = (*COMMON_FLAGS, "drive_not_weak", "not_adiabatic")

    def refusal(self, model: Model, options: Options) -> str | None:
        if not model.system.is_qubit:
            return "it is derived for the system `qubit` alone"
        if model.drive and any(term.target for term in model.drive.terms):
            return "it is derived for a drive on the bias alone, given by `amplitude` and not by `tones`"
        if model.drive and not model.drive.is_sine:
            return "it is derived for a sine drive alone"
        if not model.system.hamiltonian[:, 0, 1].any():
            return "it expands in 1/delta, and delta is zero"
        return super().refusal(model, options)

    def cost(self, model: Model, options: Options) -> RealArray:
        return np.full(model.size, 2e-6)

    def couplings(self, amplitude: RealArray, bias: RealArray) -> list[RealArray]:
        """λ_l/ω_d from l = 1, with amplitude and bias in units of Δ."""
        return [amplitude * (1 - bias**2 - amplitude**2 / 4), -bias * amplitude**2, amplitude**3 / 4]

    def depletion(self, saturation: RealArray) -> tuple[RealArray, dict[str, BoolArray]]:
        """The share of its thermal polarisation that the qubit loses, and flags on that."""
        return saturation / (1 + saturation), {}

    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        if not len(points):
            return
        model, zero = model.take(points), np.zeros(len(points))
        field = bloch_vector(model.system.hamiltonian) + zero
        splitting, up, down = (array[..., 0] for array in instantaneous_rates(model, field[..., None]))
        delta = 2 * np.abs(field[0])
        amplitude, frequency = (model.drive.amplitude, model.drive.frequency) if model.drive else (zero, zero)
        amplitude, bias = amplitude / delta, -2 * field[2] / delta
        mean_splitting = delta * (1 + bias**2 / 2 + amplitude**2 / 4)
        total_up, total_down = up.sum(axis=0), down.sum(axis=0)
        total = total_up + total_down

        saturation, conditioning = zero.copy(), zero.copy()
        for order, coupling in enumerate(self.couplings(amplitude, bias), 1):
            denominator = total**2 + 4 * (order * frequency - mean_splitting) ** 2
            term = (coupling * frequency) ** 2 / 2 / denominator
            saturation += term
            conditioning += term * mean_splitting / np.sqrt(denominator)
        depletion, flags = self.depletion(saturation)
        pumped = depletion * (total_down - total_up) / (2 * total)
        ground, excited = total_down / total - pumped, total_up / total + pumped
        heat = (mean_splitting * (down * excited - up * ground)).T
        gross = (mean_splitting * (down * np.abs(excited) + up * np.abs(ground))).T
        # Near a resonance the detuning is a small difference of rounded numbers.
        drift = 16 * EPS * conditioning * np.where(saturation > 0, depletion / saturation, 0) * mean_splitting
        error = ROUNDING * gross + (drift * (up + down)).T

        values = {
            "heat_current": heat,
            "error": error,
            "drive_power": mean_splitting * total * pumped,
            "populations": np.stack([ground, excited], axis=1),
        }
        flags |= {
            "not_converged": error.max(axis=1) > tolerance_of(heat, gross, options.rtol),
            "several_steady_states": total == 0,
            "strong_coupling": validity.exceeds_weak_coupling(model, list(up + down), splitting),
            "not_positive": np.minimum(ground, excited) < -1e-6,
            "drive_not_weak": np.maximum(np.abs(amplitude), np.abs(bias)) > 0.25,
            "not_adiabatic": validity.not_adiabatic(model),
        }
        for name, array in solution.values.items():
            array[points] = values[name]
        for name, raised in flags.items():
            solution.flags[name][points] = raised


class Lorentzian(WeakDrive):
    """λ1 = ω_d A/Δ alone, and first order in X."""

    name = "lorentzian"
    summary = "The single Lorentzian that weak_drive becomes at lowest order, away from saturation."
    flags = (*WeakDrive.flags, "saturated")

    def couplings(self, amplitude: RealArray, bias: RealArray) -> list[RealArray]:
        return [amplitude]

    def depletion(self, saturation: RealArray) -> tuple[RealArray, dict[str, BoolArray]]:
        return saturation, {"saturated": saturation > 0.1}

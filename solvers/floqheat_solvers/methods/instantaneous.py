"""The master equation of two levels in their instantaneous eigenbasis.

Its non-adiabatic terms are just the Schrödinger equation, so in the basis of Floquet modes only its
dissipator is left. With Π0 and Π1 the projectors on the instantaneous levels, and p = Tr Πρ,

    Dρ = −(Γ_Σ/2)(ρ − p0Π0 − p1Π1) + (Γ↓p1 − Γ↑p0)(Π0 − Π1)        P_b = ω_q (Γ↓p1 − Γ↑p0)

Magazzù, Satrya, Strelnikov, Karimi and Pekola, "Heat transport in driven quantum systems".
"""

from dataclasses import replace

import numpy as np

from ..equations.limit_cycle import Cycle, find_cycle
from ..equations.time_local import Equation, LocalDissipator, grid_sides
from ..floquet.modes import Modes, hamiltonian_at, in_basis
from ..floquet.sidebands import Rates
from ..model import Model, Options
from ..model.solution import Attempt
from ..numerics.arrays import Array, ComplexArray, RealArray, column, ratio
from ..numerics.periodic import Instants, commutator, expectation, samples, stacked
from ..reporting import validity
from ..reporting.steady import mean_drive_power, report
from ..reporting.transient import Trajectory
from ..truncation.first_guess import Demands
from ..truncation.scales import Scales, bloch_vector
from .time_local_method import LocalMethod


def instantaneous_rates(model: Model, field: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """ω_q, and Γ↑ and Γ↓ of each bath, for H = field·σ with field (3, P, M)."""
    splitting = 2 * np.sqrt((field**2).sum(axis=0))
    x, y, z = field * ratio(2, splitting)
    rates = []
    for bath in model.baths:
        a, b, c = bloch_vector(bath.coupling).reshape(3, -1, 1)
        across = (b * z - c * y) ** 2 + (c * x - a * z) ** 2 + (a * y - b * x) ** 2
        rates.append([2 * across * rate for rate in bath.spectrum.rates(splitting, column(bath.temperature))])
    shape = np.broadcast_shapes(*(rate.shape for pair in rates for rate in pair))
    up, down = (
        np.array([np.broadcast_to(rate, shape) for rate in side]) for side in zip(*rates, strict=True)
    )
    return splitting, up, down


class InstantaneousGenerator:
    def __init__(self, modes: Modes, instants: Instants) -> None:
        lab = hamiltonian_at(modes.model, instants.inner_phase)
        self.hamiltonian = hamiltonian = in_basis(lab, modes.at(instants))
        self._splitting, self._up, self._down = instantaneous_rates(modes.model, bloch_vector(stacked(lab)))
        self._total_up, self._total_down = self._up.sum(axis=0), self._down.sum(axis=0)
        self._half_rate = (self._total_up + self._total_down) / 2
        scale = ratio(1, self._splitting)
        tilt, self._coherence = hamiltonian[0, 0].real * scale, hamiltonian[0, 1] * scale
        # The smaller diagonal element of Π1 comes from the coherence, so that it keeps its digits when tiny.
        small = np.where(scale > 0, np.abs(self._coherence) ** 2 / (0.5 + np.abs(tilt)), 0.5)
        self._excited = np.array([np.where(tilt < 0, small, 1 - small), np.where(tilt < 0, 1 - small, small)])

    def occupations(self, state: ComplexArray) -> tuple[RealArray, RealArray]:
        first, second = state[0, 0].real, state[1, 1].real
        mixed = 2 * (self._coherence * state[1, 0]).real
        return (
            self._excited[1] * first + self._excited[0] * second - mixed,
            self._excited[0] * first + self._excited[1] * second + mixed,
        )

    def apply(self, state: ComplexArray) -> ComplexArray:
        ground, excited = self.occupations(state)
        flow = self._total_down * excited - self._total_up * ground
        to_ground, to_excited = self._half_rate * ground + flow, self._half_rate * excited - flow
        change = np.empty((2, 2, *flow.shape), dtype=complex)
        change[0, 0] = (
            to_ground * self._excited[1] + to_excited * self._excited[0] - self._half_rate * state[0, 0].real
        )
        change[1, 1] = (
            to_ground * self._excited[0] + to_excited * self._excited[1] - self._half_rate * state[1, 1].real
        )
        change[0, 1] = (to_excited - to_ground) * self._coherence - self._half_rate * state[0, 1]
        np.conjugate(change[0, 1], out=change[1, 0])
        return change

    def currents(self, state: ComplexArray) -> RealArray:
        ground, excited = self.occupations(state)
        return np.asarray(self._splitting * (self._down * excited - self._up * ground))

    def stored_power(self, state: ComplexArray) -> float:
        return 0.0

    def mean_rates(self) -> list[Array]:
        """The fields of `Rates`, with the bath first."""
        excited, ground = self._excited, self._excited[::-1]
        up, down = self._up[:, None], self._down[:, None]
        half = (self._up + self._down) / 2
        # From mode m, into the other one.
        leaving = (down * excited**2 + up * ground**2).mean(axis=-1)
        mixing = 2 * half * np.abs(self._coherence) ** 2
        transitions, decay, heat = np.zeros((3, len(half), 2, 2, leaving.shape[-1]))
        transitions[:, 1, 0], transitions[:, 0, 1] = leaving[:, 0], leaving[:, 1]
        decay[:, 0, 1] = decay[:, 1, 0] = -(half + mixing).mean(axis=-1)
        decay[:, 0, 0], decay[:, 1, 1] = -leaving[:, 0], -leaving[:, 1]
        released, absorbed = (
            (self._splitting * flow).mean(axis=-1) for flow in (down * excited, up * ground)
        )
        heat[:, 0] = released - absorbed
        return [transitions, decay + 0j, heat, released + absorbed]


class InstantaneousEquation(Equation):
    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        self.sides = [self.at(side) for side in grid_sides(modes)]
        means = [
            np.mean(sides, axis=0) for sides in zip(*(side.mean_rates() for side in self.sides), strict=True)
        ]
        self.rates = [Rates(*fields) for fields in zip(*means, strict=True)]
        self.flags = {"not_adiabatic": validity.not_adiabatic(modes.model)}

    def at(self, instants: Instants) -> InstantaneousGenerator:
        return InstantaneousGenerator(self._modes, instants)


def _drive_power_by_parts(cycle: Cycle, sides: list[InstantaneousGenerator]) -> RealArray:
    """−A·mean of f d⟨V⟩/dt. At a jump of f the rates jump too, and ⟨V⟩ itself converges slowly there."""
    modes, state = cycle.modes, samples(cycle.state)
    changes = [side.apply(state) - 1j * commutator(side.hamiltonian, cycle.ripple_samples) for side in sides]
    power = np.zeros(len(modes.frequency))
    for (term, _), operator in zip(modes.model.terms, modes.drive_operators, strict=True):
        parts = [
            term.waveform.values(instants.inner_phase) * expectation(operator, change)
            for change, instants in zip(changes, grid_sides(modes), strict=True)
        ]
        power -= term.amplitude * np.mean(parts, axis=(0, -1))
    return power


class Instantaneous(LocalMethod):
    name = "instantaneous"
    summary = "Golden-rule rates between the instantaneous levels, with the exact non-adiabatic motion."
    needs = "Two levels; any waveform and baths."
    outputs = frozenset({"harmonics", "cycle", "populations"})
    flags = (*(flag for flag in LocalMethod.flags if flag != "top_level_populated"), "not_adiabatic")
    effort = 0.5

    def refusal(self, model: Model, options: Options) -> str | None:
        if model.circuit or model.system.top_level is not None:
            return "it treats a single two-level system, and this one is cut from a ladder of more levels"
        if model.system.dimension != 2:
            return f"it treats a single two-level system, and this one has {model.system.dimension} levels"
        return super().refusal(model, options)

    def demands(self, model: Model, options: Options, scales: Scales) -> Demands:
        """The rates follow the levels, so the grid must see each sharp turn of those and each peak of G."""
        demands, drive = super().demands(model, options, scales), model.drive
        if drive is None:
            return demands
        digits, steepness = -np.log10(options.rtol), drive.steepness()
        turning = len(drive.terms) > 1 or validity.transverse_gap(model) > 0
        least = np.where(turning, 2.3 * digits / np.arcsinh(scales.clearance / (scales.swing * steepness)), 0)
        rough = demands.rough | (scales.clearance == 0)
        for bath in model.baths:
            centres, widths = bath.spectrum.features()
            distance = np.maximum(scales.clearance[:, None] - centres, centres - scales.width[:, None])
            narrowest = np.maximum(widths, distance).min(axis=1, initial=np.inf)
            least = np.maximum(least, 4 * digits * scales.excursion * steepness / narrowest)
            rough |= bath.spectrum.kinks
        return replace(demands, rough=rough, least_samples=np.nan_to_num(least, posinf=np.inf))

    def equation(self, modes: Modes, options: Options) -> Equation:
        return InstantaneousEquation(modes)

    def steady_state(self, modes: Modes, equation: Equation, options: Options) -> Attempt:
        assert isinstance(equation, InstantaneousEquation)
        dissipator = LocalDissipator(equation.rates, equation.sides)
        cycle = find_cycle(modes, dissipator, options)
        values = {}
        if "populations" in options.outputs:
            state = samples(cycle.state)
            values["populations"] = np.mean(
                [side.occupations(state) for side in equation.sides], axis=(0, -1)
            ).T
        jumps = len(equation.sides) > 1
        power = _drive_power_by_parts(cycle, equation.sides) if jumps else mean_drive_power(cycle)
        return report(cycle, options, dissipator.power, power, values=values, first_law=True)

    def trajectory_outputs(self, trajectory: Trajectory, options: Options) -> dict[str, Array]:
        if "populations" not in options.outputs:
            return {}
        generator = InstantaneousGenerator(trajectory.modes, trajectory.instants)
        return {"populations": np.stack(generator.occupations(trajectory.state), axis=-1)}

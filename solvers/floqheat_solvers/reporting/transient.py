"""What all transients share: the initial state, the clock, and the values reported."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..equations.limit_cycle import leverage
from ..floquet.modes import Modes, find_modes, from_basis, hamiltonian_at, in_basis
from ..floquet.sidebands import Rates, Sidebands
from ..model import Model, Options, Transient
from ..model.solution import Attempt
from ..numerics.arrays import Array, ComplexArray, RealArray
from ..numerics.periodic import Instants, constant, diagonal, expectation, stacked
from ..truncation.first_guess import Resolution
from . import validity
from .error_bound import hidden_resonance

_TAU = Fraction("6.283185307179586476925286766559005768394338798750")


def initial_state(modes: Modes, transient: Transient) -> ComplexArray:
    """In the basis of one point's modes, (d, d). A degenerate level is filled evenly."""
    state = transient.initial_state
    if isinstance(state, str):
        energies, vectors = np.linalg.eigh(hamiltonian_at(modes.model, np.zeros(1))[:, :, 0, 0])
        energies -= energies[0]
        resolution = 1e-12 * energies[-1]
        temperature = next((b.temperature[0] for b in modes.model.baths if b.spectrum.thermal), 0.0)
        if state == "thermal" and temperature > 0:
            weights = np.exp(-energies / temperature)
        else:
            above = energies[energies > resolution]
            level = above[0] if state == "excited" and len(above) else 0
            weights = (np.abs(energies - level) <= resolution).astype(float)
        state = (vectors * weights) @ vectors.conj().T
    state = np.asarray(state, dtype=complex)
    state = (state + state.conj().T) / (2 * np.trace(state).real)
    return in_basis(constant(state), modes.vectors[..., :1])[:, :, 0, 0]


def split_times(times: RealArray, frequency: float, count: int) -> tuple[RealArray, Instants]:
    """Whole periods, and the instants in the next; in exact arithmetic, so late times keep their phase."""
    rate = Fraction(frequency) / _TAU
    whole, rest = np.array([divmod(Fraction(time) * rate, 1) for time in times.tolist()], dtype=float).T
    return whole, Instants.at(count, rest)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One point at the times asked for."""

    modes: Modes
    times: RealArray
    instants: Instants
    state: ComplexArray
    """(d, d, 1, times), in the basis of the modes."""
    heat: RealArray
    """(B, times)."""
    drive_power: RealArray | None = None
    """By default ⟨∂H/∂t⟩ at each time."""

    @property
    def populations(self) -> RealArray:
        return diagonal(self.state).real.transpose(1, 2, 0)

    def _instant_drive_power(self, state: ComplexArray) -> RealArray:
        model = self.modes.model
        if model.drive is None or self.modes.samples == 1:
            return np.zeros(len(self.times))
        powers = [
            term.amplitude
            * model.drive.frequency
            * term.waveform.slopes(self.instants.inner_phase)
            * expectation(constant(operator), state)[0]
            for term, operator in model.terms
        ]
        return np.asarray(np.sum(powers, axis=0))

    def report(
        self, rates: Sequence[Rates], outputs: dict[str, Array], baths: Sequence[Sidebands]
    ) -> Attempt:
        modes = self.modes
        state = from_basis(self.state, modes.at(self.instants))
        populations = np.abs(self.populations[0]).max(axis=0)[:, None]
        flags = {
            "not_positive": validity.not_positive(state),
            "strong_coupling": validity.strong_coupling(modes, rates, populations),
        }
        if (projector := modes.model.system.top_level) is not None:
            flags["top_level_populated"] = validity.top_level_populated(
                expectation(constant(projector), state)
            )
        coherences = np.abs(self.state * (1 - constant(np.eye(len(state))))).max()
        flows = np.array([(bath.gross * populations).sum() for bath in rates])
        gross = (flows + coherences * leverage(modes, rates))[:, None]
        known = np.zeros_like(gross)
        for b, bath in enumerate(baths):
            known[..., b] += bath.unseen_heat(populations)
        power = self._instant_drive_power(state) if self.drive_power is None else self.drive_power
        values = {"heat_current": self.heat.T[None], "drive_power": power[None], "state": stacked(state)}
        if names := modes.model.observables:
            operators = (constant(modes.model.system.operators[name]) for name in names)
            values["observables"] = np.stack([expectation(x, state) for x in operators], axis=-1)
        hidden = hidden_resonance(modes, rates, populations, secular=True)[:, None]
        return Attempt(values | outputs, gross, flags, known, blind_spot=hidden)


def each_point(
    solve: Callable[[Modes, Options], Attempt], model: Model, options: Options, resolution: Resolution
) -> Attempt:
    """A transient's arrays are long already, over steps and times, so its points are taken in turn."""
    attempts = []
    for point in np.arange(len(resolution.scales.width))[:, None]:
        alone = resolution.take(point)
        attempts.append(solve(find_modes(model.take(point), alone), options))
    first = attempts[0]
    return Attempt(
        {name: np.concatenate([attempt.values[name] for attempt in attempts]) for name in first.values},
        np.concatenate([attempt.gross for attempt in attempts]),
        {name: np.hstack([attempt.flags[name] for attempt in attempts]) for name in first.flags},
        np.concatenate([np.asarray(attempt.known_error) for attempt in attempts]),
        blind_spot=np.concatenate([np.asarray(attempt.blind_spot) for attempt in attempts]),
    )

"""The paper's secular Markov equation as printed: rates |Q_nm(t)|² 2 Re W(ε_n − ε_m), with no sidebands."""

from collections.abc import Sequence

import numpy as np

from ..equations.time_local import Equation, Generator
from ..floquet.modes import Modes, in_basis
from ..floquet.sidebands import Sidebands
from ..model import Options
from ..numerics.arrays import ComplexArray, RealArray
from ..numerics.periodic import Instants, constant, diagonal
from ..numerics.rate_equation import balance
from ..reporting import validity
from .time_local_method import LocalMethod


class FrozenSecularGenerator:
    def __init__(self, baths: Sequence[Sidebands], vectors: ComplexArray) -> None:
        gains, decays, heats = [], [], []
        for bath in baths:
            operator = in_basis(constant(bath.bath.coupling), vectors)
            weighted = np.abs(operator) ** 2 * bath.response
            escape, centre = weighted.sum(axis=0), diagonal(operator).real
            gains.append(2 * weighted.real * (1 - constant(np.eye(len(operator)))))
            decays.append(
                2 * bath.response[0, 0].real * centre[:, None] * centre - escape[:, None] - escape.conj()
            )
            heats.append(-(bath.frequencies * gains[-1]).sum(axis=0))
        self._gain, self._decay, self._heat = np.sum(gains, axis=0), np.sum(decays, axis=0), np.array(heats)
        diagonal(self._decay)[...] = -self._gain.sum(axis=0)

    def apply(self, state: ComplexArray) -> ComplexArray:
        change = self._decay * state
        diagonal(change)[...] += (self._gain * diagonal(state)).sum(axis=1)
        return np.asarray(change)

    def currents(self, state: ComplexArray) -> RealArray:
        return np.asarray((self._heat * diagonal(state).real).sum(axis=1))

    def stored_power(self, state: ComplexArray) -> float:
        return 0.0


class FrozenSecularEquation(Equation):
    def __init__(self, modes: Modes, options: Options) -> None:
        self._modes = modes
        self._baths = [Sidebands(bath, modes, options.lamb_shift, frozen=True) for bath in modes.model.baths]
        self.rates = [bath.rates for bath in self._baths]
        populations = balance(np.sum([bath.transitions for bath in self.rates], axis=0)).populations
        self.flags = {
            "no_sidebands": np.array(modes.samples > 1),
            "small_gap": validity.small_gap(modes, self.rates, populations),
        }

    def at(self, instants: Instants) -> Generator:
        return FrozenSecularGenerator(self._baths, self._modes.at(instants))


class FrozenSecular(LocalMethod):
    name = "frozen_secular"
    summary = "The paper's secular Markov equation as printed, which leaves out the sidebands."
    flags = (*LocalMethod.flags, "no_sidebands", "small_gap")
    review_flags = (*LocalMethod.review_flags, "close_transitions")

    def equation(self, modes: Modes, options: Options) -> Equation:
        return FrozenSecularEquation(modes, options)

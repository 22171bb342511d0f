"""The Markov equation, Λ_b = (W_b∘Q_b)ρ, with its sidebands or with Q(t − τ) frozen at Q(t) as printed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..equations.time_local import Equation, FactoredEquation
from ..floquet.modes import Modes, hamiltonian_at, in_basis
from ..floquet.sidebands import Sidebands, dissipation
from ..model import Options
from ..model.solution import Attempt
from ..numerics.arrays import ComplexArray, RealArray
from ..numerics.periodic import Instants, commutator, constant, expectation, product
from ..truncation.convergence import tolerance_of
from .time_local_method import LocalMethod


class MarkovGenerator:
    def __init__(self, modes: Modes, baths: Sequence[Sidebands], frozen: bool, instants: Instants) -> None:
        self._modes, self._baths, self._frozen, self._instants = modes, baths, frozen, instants
        self.operators = [self._operator(bath) for bath in baths]
        self.kernels = [self._kernel(bath, q) for bath, q in zip(baths, self.operators, strict=True)]

    @cached_property
    def _vectors(self) -> ComplexArray:
        return self._modes.at(self._instants)

    def _operator(self, bath: Sidebands) -> ComplexArray:
        """Q. Between samples many levels are dear to propagate, so it is summed as the kernel is."""
        drive, instants = self._modes.model.drive, self._instants
        is_summed = len(bath.series) > 2 and drive and not (drive.corners or self._frozen)
        if is_summed and instants.fraction.any():
            return instants.evaluate(bath.series)
        return in_basis(constant(bath.bath.coupling), self._vectors)

    def _kernel(self, bath: Sidebands, operator: ComplexArray) -> ComplexArray:
        """W∘Q. The counter term is added in time, where it is exact at corners."""
        if self._frozen:
            return bath.response * operator
        return self._instants.evaluate(bath.bare_response() * bath.series) + 1j * bath.counter_term * operator

    @cached_property
    def _hamiltonian(self) -> ComplexArray:
        return in_basis(hamiltonian_at(self._modes.model, self._instants.inner_phase), self._vectors)

    @cached_property
    def _current_operators(self) -> list[ComplexArray]:
        """−2 Q (ωW∘Q)."""
        operators = []
        for bath, operator, kernel in zip(self._baths, self.operators, self.kernels, strict=True):
            if self._frozen:
                weighted = bath.frequencies * kernel
            else:
                weighted = self._instants.evaluate(bath.frequencies * bath.bare_response() * bath.series)
                weighted += 1j * bath.counter_term * commutator(self._hamiltonian, operator)
            operators.append(-2 * product(operator, weighted))
        return operators

    def apply(self, state: ComplexArray) -> ComplexArray:
        memories = (product(kernel, state) for kernel in self.kernels)
        return dissipation(zip(self.operators, memories, strict=True))

    def currents(self, state: ComplexArray) -> RealArray:
        return np.array([expectation(operator, state) for operator in self._current_operators])

    def stored_power(self, state: ComplexArray) -> RealArray:
        """μ d⟨Q²⟩/dt."""
        change = self.apply(state) - 1j * commutator(self._hamiltonian, state)
        pairs = zip(self._baths, self.operators, strict=True)
        return np.array([bath.counter_term * expectation(product(q, q), change) for bath, q in pairs])


class MarkovEquation(FactoredEquation):
    def __init__(self, modes: Modes, options: Options, frozen: bool) -> None:
        self._modes, self._frozen = modes, frozen
        self._baths = [Sidebands(bath, modes, options.lamb_shift, frozen) for bath in modes.model.baths]
        self.rates = [bath.rates for bath in self._baths]
        self.sidebands = () if frozen else self._baths
        self.flags = {"no_sidebands": np.array(modes.samples > 1)} if frozen else {}

    def at(self, instants: Instants) -> MarkovGenerator:
        return MarkovGenerator(self._modes, self._baths, self._frozen, instants)

    def factors(self, instants: Instants) -> tuple[list[ComplexArray], list[ComplexArray]]:
        generator = self.at(instants)
        return generator.operators, generator.kernels


def _flag_spurious_current(attempt: Attempt, cycle: Attempt) -> Attempt:
    """What the limit cycle misses of the first law is spurious, in a transient as well."""
    residual = np.abs(cycle.values["heat_current"].sum(axis=1) - cycle.values["drive_power"])
    matters = residual > tolerance_of(attempt.values["heat_current"], attempt.gross, 0.01)
    return replace(attempt, flags=attempt.flags | {"first_law_violated": matters})


class MarkovMethod(LocalMethod):
    flags: tuple[str, ...] = (*LocalMethod.flags, "first_law_violated")
    walks = True

    def steady_state(self, modes: Modes, equation: Equation, options: Options) -> Attempt:
        attempt = super().steady_state(modes, equation, options)
        return _flag_spurious_current(attempt, attempt)

    def evolution(self, modes: Modes, equation: Equation, options: Options) -> Attempt:
        # The cycle serves only a flag at one per cent. A climb that ends at its second attempt
        # has confirmed the first, whose flag stays.
        if modes.resolution.level == 1:
            return super().evolution(modes, equation, options)
        cycle = super().steady_state(modes, equation, Options(max(options.rtol, 1e-3), options.lamb_shift))
        return _flag_spurious_current(super().evolution(modes, equation, options), cycle)


class FloquetMarkov(MarkovMethod):
    name = "floquet_markov"
    summary = "The Markov approximation with all sidebands and no secular step; gives transients."

    def equation(self, modes: Modes, options: Options) -> Equation:
        return MarkovEquation(modes, options, frozen=False)


class FrozenMarkov(MarkovMethod):
    name = "frozen_markov"
    summary = "The paper's Markov equation as printed, which leaves out the sidebands."
    flags = (*MarkovMethod.flags, "no_sidebands")

    def equation(self, modes: Modes, options: Options) -> Equation:
        return MarkovEquation(modes, options, frozen=True)

"""The Floquet-Redfield equation, with neither a Markov nor a secular approximation.

    Λ_b = W_b∘(Q_b ρ)      0 = −iω∘ρ − Σ_b [Q_b, Λ_b − Λ_b†]      P_b(t) = −2 Re Tr[Q_b (ω∘Λ_b)]

In time it is the hierarchy at depth 1.

Magazzù, Satrya, Strelnikov, Karimi and Pekola, "Heat transport in driven quantum systems".
"""

from collections.abc import Sequence

import numpy as np

from ..equations.limit_cycle import Settle, find_cycle
from ..floquet.modes import Modes, find_modes
from ..floquet.sidebands import Sidebands, dissipation
from ..floquet.zones import in_narrowest_zones
from ..model import Model, Options
from ..model.solution import Attempt, Solution
from ..numerics.arrays import ComplexArray, IntArray, RealArray
from ..numerics.periodic import expectation, harmonics, orders, overlap, packed, product, samples, unpacked
from ..reporting.steady import error_bound, report_floquet_cycle
from ..truncation.first_guess import Resolution
from .base import FloquetMethod
from .hierarchy_transient import fill_transient, transient_cost


class RedfieldDissipator:
    def __init__(self, modes: Modes, baths: Sequence[Sidebands]) -> None:
        self._transitions, self._baths = modes.transitions, baths
        self.rates = [bath.rates for bath in baths]

    def _memories(self, ripple: ComplexArray) -> list[ComplexArray]:
        """The harmonics of each Λ_b."""
        values = unpacked(samples(ripple))
        memories = [harmonics(product(bath.operator, values)) for bath in self._baths]
        for bath, memory in zip(self._baths, memories, strict=True):
            memory *= bath.response
        return memories

    def _source(self, memories: Sequence[ComplexArray]) -> RealArray:
        flows = sum(
            overlap(bath.series, memory).real for bath, memory in zip(self._baths, memories, strict=True)
        )
        return np.asarray(2 * (np.sum(flows, axis=1) - np.sum(flows, axis=0)))

    def _dissipate(self, memories: Sequence[ComplexArray]) -> ComplexArray:
        terms = zip((bath.operator for bath in self._baths), map(samples, memories), strict=True)
        return harmonics(packed(dissipation(terms)))

    def on_populations(self, populations: RealArray) -> ComplexArray:
        return self._dissipate([bath.weighted * populations[..., None] for bath in self._baths])

    def on_ripple(self, ripple: ComplexArray, settle: Settle) -> ComplexArray:
        memories = self._memories(ripple)
        shift = settle(self._source(memories))[..., None].astype(complex)
        for bath, memory in zip(self._baths, memories, strict=True):
            memory += bath.weighted * shift
        return self._dissipate(memories)

    def ripple_heat(self, ripple: ComplexArray) -> tuple[RealArray, RealArray]:
        memories = self._memories(ripple)
        heat = [
            -2 * overlap(bath.series, self._transitions * memory).real.sum(axis=(0, 1))
            for bath, memory in zip(self._baths, memories, strict=True)
        ]
        return self._source(memories), np.stack(heat, axis=1)

    def power(self, state: ComplexArray) -> RealArray:
        # The counter term and μ d⟨Q²⟩/dt add up to −μ Tr[Q² Dρ], in which no derivative rings at a corner.
        values, change = samples(state), samples(1j * self._transitions * state)
        currents = []
        for bath in self._baths:
            bare = bath.bare_response()
            memory = samples(self._transitions * bare * harmonics(product(bath.operator, values)))
            stored = bath.counter_term * expectation(product(bath.operator, bath.operator), change)
            currents.append(-2 * expectation(bath.operator, memory) - stored)
        return np.array(currents)


class PauliDissipator(RedfieldDissipator):
    """The same for two levels and traceless couplings, in a third of the operations.

    With Q = [[a, b], [b*, −a]] and a ripple [[z, c], [c*, −z]], only two parts of Λ − Λ† survive the
    commutator: κ = S∘Im(bc*) and K = S∘(ac − bz), where S(ω) = W(ω) + W(−ω)*. Then
    D_00 = 2 Re(b*K) and D_01 = 2(iκb − aK).
    """

    def __init__(self, modes: Modes, baths: Sequence[Sidebands]) -> None:
        super().__init__(modes, baths)
        opposite = -orders(modes.samples)
        self._symmetric = [bath.response[0] + bath.response[:, 0][..., opposite].conj() for bath in baths]
        self._settling = [s[1] * bath.series[0, 1] for s, bath in zip(self._symmetric, baths, strict=True)]

    def on_ripple(self, ripple: ComplexArray, settle: Settle) -> ComplexArray:
        z, c = samples(ripple)[0]
        memories, source = [], np.zeros(len(z))
        for bath, symmetric in zip(self._baths, self._symmetric, strict=True):
            a, b = bath.operator[0]
            memory = harmonics(np.array([(b * c.conj()).imag, a * c - b * z]))
            memory *= symmetric
            source += 2 * overlap(bath.series[0, 1], memory[1]).real
            memories.append(memory)
        shift = settle(np.array([source, -source]))[0, :, None]
        change = np.zeros(ripple.shape, dtype=complex)
        for bath, settling, memory in zip(self._baths, self._settling, memories, strict=True):
            a, b = bath.operator[0]
            memory[1] -= settling * shift
            kappa, k = samples(memory)
            change[0, 0] += (b.conj() * k).real
            change[0, 1] += 1j * kappa * b - a * k
        return 2 * harmonics(change)


class FloquetRedfield(FloquetMethod):
    name = "floquet_redfield"
    summary = "The equation at second order in the coupling, with no Markov or secular approximation."
    transient = True
    review_flags = (*FloquetMethod.review_flags, "next_order_matters")
    bounds_own_error = True

    def refusal(self, model: Model, options: Options) -> str | None:
        if options.transient and not options.lamb_shift:
            return "in time its Lamb shift cannot be left out, so a transient needs options.lamb_shift: true"
        return super().refusal(model, options)

    def cost(self, model: Model, options: Options) -> RealArray:
        if options.transient:
            return transient_cost(model, options, deepen=False)
        return super().cost(model, options)

    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        if options.transient:
            fill_transient(model, options, solution, points, deepen=False)
        else:
            super().fill(model, options, solution, points)

    def attempt(self, model: Model, options: Options, resolution: Resolution) -> Attempt:
        modes = in_narrowest_zones(find_modes(model, resolution))
        baths = [Sidebands(bath, modes, options.lamb_shift) for bath in model.baths]
        traces = (np.trace(bath.coupling, axis1=-2, axis2=-1).any() for bath in model.baths)
        pauli = model.system.dimension == 2 and not any(traces)
        dissipator = (PauliDissipator if pauli else RedfieldDissipator)(modes, baths)
        cycle = find_cycle(modes, dissipator, options, baths)
        bound = error_bound(cycle, baths, options, secular=False)
        return report_floquet_cycle(cycle, dissipator, options, first_law=True, baths=baths, bound=bound)

"""The secular approximation: a rate equation for the Floquet populations, with every sideband.

    Γ^(k)_nm = 2 Re W(ω^k_nm) |Q^k_nm|²        P_b = −Σ ω^k_nm Γ^(k)_nm p_m

Transients, and degenerate quasienergies, take the whole Floquet-Lindblad generator from `davies`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..equations.davies import Davies, degeneracy_threshold
from ..equations.limit_cycle import Cycle, secular_heat
from ..floquet.modes import Modes, find_modes
from ..floquet.sidebands import Sidebands
from ..model import Model, Options
from ..model.solution import Attempt
from ..numerics.arrays import EPS, Array, ComplexArray, RealArray
from ..numerics.periodic import Instants, arranged, commutator, diagonal, overlap, packed, samples
from ..numerics.rate_equation import balance
from ..reporting import validity
from ..reporting.steady import error_bound, floquet_outputs, report
from ..reporting.transient import Trajectory, each_point, initial_state, split_times
from ..truncation.first_guess import Resolution
from .base import FloquetMethod


def drive_power(hamiltonian: ComplexArray, baths: Sequence[Sidebands], populations: RealArray) -> RealArray:
    """The mean of ⟨∂H/∂t⟩, which the coherences of first order in the coupling carry.

    Integrating by parts gives −Tr[H Dρ] with the slow part of H left out. That takes its energies from H(t)
    and none from the quasienergies, so it checks the heat currents.
    """
    fast = hamiltonian.copy(order="K")
    diagonal(fast)[...] -= diagonal(fast).mean(axis=-1, keepdims=True)
    each = sum(overlap(commutator(fast, bath.operator), samples(bath.weighted)).real for bath in baths)
    return np.asarray(-2 * (each * populations).sum(axis=(0, 1)) / fast.shape[-1])


class Secular(FloquetMethod):
    name = "secular"
    summary = "The rate equation between Floquet modes, with all sidebands; Floquet-Lindblad for transients."
    contributions = ("transitions", "sidebands")
    transient = True
    flags = (*FloquetMethod.flags, "small_gap")
    review_flags = (*FloquetMethod.review_flags, "close_transitions")
    bounds_own_error = True
    steps_transients = False
    ripple = False
    effort = 0.2

    def attempt(self, model: Model, options: Options, resolution: Resolution) -> Attempt:
        if options.transient:
            return each_point(_transient, model, options, resolution)
        modes = find_modes(model, resolution)
        degenerate = np.flatnonzero(modes.gaps.min(axis=(0, 1)) <= degeneracy_threshold(modes))
        # Im W reaches a steady state only through coherences between degenerate modes.
        baths = [Sidebands(bath, modes, options.lamb_shift and len(degenerate) > 0) for bath in model.baths]
        rates = [bath.rates for bath in baths]
        steady = balance(np.sum([bath.transitions for bath in rates], axis=0))
        populations, ripple = steady.populations.copy(), np.zeros_like(modes.vectors)
        heat, hamiltonian = secular_heat(rates, populations), modes.hamiltonian
        power = drive_power(hamiltonian, baths, populations)
        for point in degenerate.tolist():
            davies = Davies(modes, baths, point)
            state = davies.steady_state()
            n, m = np.divmod(davies.slow, davies.d)
            zones = davies.zones[davies.slow]
            populations[:, point] = state[n == m].real
            ripple[n, m, point, zones % modes.samples] = (
                state * (n != m) * (2 * np.abs(zones) < modes.samples)
            )
            heat[point] = (davies.heat_weights() @ state).real
            power[point] = (davies.drive_weights(hamiltonian[:, :, point : point + 1]) @ state).real
            steady.unique[point] = np.isfinite(state).all()

        cycle = Cycle(modes, rates, steady, populations, packed(ripple), heat, np.zeros(len(heat)))
        values: dict[str, Array] = floquet_outputs(modes, options, populations.T)
        if "contributions" in options.outputs:
            sidebands = np.stack([(diagonal(bath.heat) * populations).sum(axis=0) for bath in rates], axis=1)
            values |= {"contributions/transitions": heat - sidebands, "contributions/sidebands": sidebands}
        bound = error_bound(cycle, baths, options, secular=True)
        bound[degenerate] = np.inf
        attempt = report(
            cycle,
            options,
            lambda _: heat.T[..., None],
            power,
            values=values,
            flags={"small_gap": validity.small_gap(modes, rates, populations)},
            first_law=True,
            secular=True,
            baths=baths,
            bound=bound,
        )
        return replace(attempt, known_error=attempt.known_error + np.abs(heat) * _mixing(modes, populations))


def _mixing(modes: Modes, populations: RealArray) -> RealArray:
    """(P, 1): how far rounding alone mixes occupied modes. With no damping to stop it, it goes as 1/gap."""
    gaps = np.where(modes.gaps > degeneracy_threshold(modes), modes.gaps, np.inf)
    # Two levels have closed forms. Solves of more scatter by some thirty times as much.
    rounding = (2 if len(populations) == 2 else 100) * EPS * modes.resolution.scales.width
    return np.asarray(rounding * (populations / gaps).max(axis=(0, 1)))[:, None]


def _transient(modes: Modes, options: Options) -> Attempt:
    assert options.transient is not None
    times = np.asarray(options.transient.times, dtype=float)
    baths = [Sidebands(bath, modes, options.lamb_shift) for bath in modes.model.baths]
    davies = Davies(modes, baths, 0)
    amplitudes = davies.evolve(initial_state(modes, options.transient), times)
    instants = Instants.at(1, np.zeros(len(times)))
    if modes.samples > 1:
        instants = split_times(times, float(modes.frequency[0]), modes.samples)[1]
    state = amplitudes * np.exp(2j * np.pi * np.outer(davies.zones, instants.phase))
    slow = amplitudes[davies.slow]
    trajectory = Trajectory(
        modes,
        times,
        instants,
        arranged(state.reshape(davies.d, davies.d, 1, -1)),
        heat=(davies.heat_weights() @ slow).real,
        drive_power=(davies.drive_weights(modes.hamiltonian) @ slow).real,
    )
    rates = [bath.rates for bath in baths]
    attempt = trajectory.report(rates, floquet_outputs(modes, options, trajectory.populations), baths)
    narrow = validity.small_gap(modes, rates, trajectory.populations[0].max(axis=0)[:, None])
    return replace(attempt, flags=attempt.flags | {"small_gap": narrow})

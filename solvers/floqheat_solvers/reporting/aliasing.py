"""A bound on what one solve misses, for any number of levels under a smooth drive.

Schrödinger's equation gives each harmonic of a coupling twice: ω^k_nm Q^k_nm = [H, Q]^k_nm. On a grid of N
times, a harmonic beyond those kept is taken for one within, at a frequency wrong by at least Nω_d. What the
two sides differ by so measures all that the grid leaves out, even a resonance far beyond a lull. Each mode
counts by its population, so the empty top of a ladder needs few harmonics.

The factors of safety hold against converged solutions (tests/solvers/truncation/test_error_estimates.py).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..equations.limit_cycle import Cycle
from ..floquet.modes import Modes
from ..floquet.sidebands import Sidebands
from ..numerics.arrays import EPS, RealArray, column, ratio
from ..numerics.periodic import commutator, harmonics, orders, overlap
from ..truncation.first_guess import magnus_error
from .error_bound import carried_error, detunings_of, heat_potentials

_SAFETY = 4.0
_STEP_SAFETY = 8.0


def _aliases(modes: Modes, bath: Sidebands) -> RealArray:
    """(d, d, P, N): the size of what each harmonic Q^k_nm has taken in from beyond the grid."""
    misfit = harmonics(commutator(modes.hamiltonian, bath.operator))
    misfit -= modes.transitions * bath.series
    sizes = np.abs(misfit)
    sizes /= modes.samples * modes.frequency[:, None]
    # The highest harmonic is left out.
    sizes[..., modes.samples // 2] += np.abs(bath.series[..., modes.samples // 2])
    return np.asarray(sizes)


def _highest_rate(bath: Sidebands, reach: RealArray) -> RealArray:
    """(P,): the most that Re W is at any frequency up to `reach`."""
    spectrum = bath.bath.spectrum
    peaks = spectrum.features()[0] + np.zeros((len(reach), 1))
    frequencies = np.hstack([reach[:, None] * np.append(0, 0.5 ** np.arange(12)), peaks])
    return np.asarray(np.maximum(*spectrum.rates(frequencies, column(bath.bath.temperature))).max(axis=1))


@cache
def _inner(count: int) -> RealArray:
    """Which harmonics are in the lower half of those kept."""
    return np.asarray(np.abs(orders(count)) < count / 4, dtype=float)


@cache
def _apart(count: int, least: float) -> RealArray:
    """Which pairs of harmonics differ by at least that share of their number."""
    return np.asarray(np.abs(orders(count)[:, None] - orders(count)) >= least * count, dtype=float)


def _product_errors(bath: Sidebands, aliases: RealArray, turned: RealArray, highest: RealArray) -> RealArray:
    """(2, d, d, P): what a product Q·(W∘Q) has wrong in its inner and in its outer harmonics.

    Either a factor is wrong, or the product's harmonic is beyond the grid and is taken for one within.
    """
    count = aliases.shape[-1]
    responses = bath.response.real**2 + bath.response.imag**2
    largest = np.maximum(highest, np.sqrt(responses.max(axis=(0, 1, 3))))[:, None, None]
    # The size of each harmonic of each column. W takes part in the transition either way.
    responses *= bath.strengths
    plain, weighted = (np.sqrt(x.sum(axis=0)).swapaxes(0, 1) for x in (bath.strengths, responses))
    weighted += np.sqrt(responses.sum(axis=1)[..., -orders(count)]).swapaxes(0, 1)
    sizes = np.sqrt(bath.strengths.sum(axis=-1)).transpose(2, 1, 0)
    errors = []
    for wrong, least in ((aliases @ _inner(count) + turned, 0.75), (aliases.sum(axis=-1), 0.5)):
        half = largest * sizes @ wrong.transpose(2, 0, 1) + plain @ _apart(count, least) @ weighted.swapaxes(
            1, 2
        )
        errors.append((half + half.swapaxes(1, 2)).transpose(1, 2, 0))
    return np.array(errors)


def _ripple_flux(cycle: Cycle, inner: RealArray, outer: RealArray) -> RealArray:
    """(P,): the flux of population that the ripple may have wrong, from `_product_errors`.

    A coherence acts back through such a product. What the product has wrong also drives a coherence that
    the solve does not show, as large as its detuning allows.
    """
    modes, count, sizes = cycle.modes, cycle.modes.samples, np.abs(cycle.ripple)
    seen = inner * (sizes @ _inner(count)) + outer * (sizes @ (1 - _inner(count)))
    # A mode that an occupied one feeds has coherences too.
    rates = np.sum([bath.transitions for bath in cycle.rates], axis=0)
    populations = np.abs(cycle.populations)
    occupied = populations + (ratio(rates, rates.sum(axis=0)) * populations).sum(axis=1)
    detunings = np.minimum(detunings_of(modes, cycle.rates, secular=False), modes.frequency)
    resonant = np.where(np.abs(modes.differences[..., 0]) < (count / 4 - 0.5) * modes.frequency, inner, outer)
    unseen = occupied * (resonant**2 / detunings + outer**2 / modes.frequency)
    return np.asarray((2 * seen + unseen).sum(axis=(0, 1)))


def aliasing_bound(cycle: Cycle, baths: Sequence[Sidebands], secular: bool) -> RealArray:
    """(P, B); infinite where some mode's rates are too far off for an argument at first order."""
    modes, drive = cycle.modes, cycle.modes.model.drive
    assert drive
    scales, count, frequency = modes.resolution.scales, modes.samples, modes.frequency
    wobble = _STEP_SAFETY * magnus_error(drive, scales, count * modes.resolution.substeps)
    wobble += 4 * EPS * (count + 2 * np.pi * scales.width / frequency)
    # Near a resonance a small error in H mixes the modes, until damping stops it in the full equation.
    wobbles = wobble * (1 + frequency / (2 * np.pi * detunings_of(modes, cycle.rates, secular).min(axis=0)))
    reach = scales.width + 1.5 * count * frequency
    potentials = heat_potentials(cycle)

    errors, doubt = np.zeros(cycle.heat.T.shape), np.zeros(cycle.populations.shape)
    products = np.zeros((2, *modes.gaps.shape))
    for b, bath in enumerate(baths):
        aliases, highest = _aliases(modes, bath), _highest_rate(bath, reach)
        turned = wobbles[:, None] * np.sqrt(bath.strengths.sum(axis=(0, -1)))
        turned = turned + turned.swapaxes(0, 1)
        if not secular:
            products += _product_errors(bath, aliases, turned, highest)
        beyond = 2 * highest * overlap(aliases, aliases)
        aliases += turned[..., None]
        slack = 2 * bath.response.real * aliases * (2 * np.sqrt(bath.strengths) + aliases)
        if (widths := bath.bath.spectrum.features()[1]).size:
            # On a peak's flank, the error of a quasienergy counts too.
            slack += bath.partial_rates * (wobble * frequency / widths.min(axis=1))[:, None]
        errors += carried_error(cycle, potentials, b, bath, slack, beyond, reach)
        doubt += (slack.sum(axis=-1) + beyond).sum(axis=0)
    if not secular:
        flux = _ripple_flux(cycle, *products)
        errors += flux * (np.ptp(potentials, axis=1) + scales.bath_reach + count * frequency / 2)
    rates = np.sum([bath.transitions for bath in cycle.rates], axis=0)
    escape = (rates * ~np.eye(len(rates), dtype=bool)[..., None]).sum(axis=0)
    sound = (doubt < escape / 2).all(axis=0) & np.isfinite(errors).all(axis=0)
    return np.where(sound, _SAFETY * errors, np.inf).T

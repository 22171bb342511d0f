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
from ..numerics.arrays import EPS, ComplexArray, RealArray, column, ratio
from ..numerics.periodic import commutator, diagonal, harmonics, orders, overlap
from ..truncation.first_guess import magnus_error
from .error_bound import carried_error, detunings_of, heat_potentials

_SAFETY = 4.0
_STEP_SAFETY = 8.0


def _aliases(modes: Modes, operator: ComplexArray, series: ComplexArray) -> RealArray:
    """(d, d, P, N): the size of what each harmonic of an operator has taken in from beyond the grid."""
    misfit = harmonics(commutator(modes.hamiltonian, operator))
    misfit -= modes.transitions * series
    sizes = np.abs(misfit)
    sizes /= modes.samples * modes.frequency[:, None]
    # The highest harmonic is left out.
    sizes[..., modes.samples // 2] += np.abs(series[..., modes.samples // 2])
    return np.asarray(sizes)


def _turned(strengths: RealArray, wobbles: RealArray) -> RealArray:
    """(d, d, P): what the errors of the modes do to an operator with those squared harmonics."""
    half = wobbles[:, None] * np.sqrt(strengths.sum(axis=(0, -1)))
    return np.asarray(half + half.swapaxes(0, 1))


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


def _ripple_errors(cycle: Cycle, inner: RealArray, outer: RealArray) -> tuple[RealArray, RealArray]:
    """From `_product_errors`: the flux of population (P,) and the harmonics that the ripple may have wrong.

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
    near, far = occupied * resonant / detunings, occupied * outer / modes.frequency
    return (2 * seen + near * resonant + far * outer).sum(axis=(0, 1)), np.array([near, far])


def _reading_error(cycle: Cycle, operator: ComplexArray, wobbles: RealArray, wrong: RealArray) -> RealArray:
    """(P,): of an observable's mean, through its own harmonics and the `wrong` ones of the ripple."""
    series = harmonics(operator)
    sizes = np.abs(series)
    slack = _aliases(cycle.modes, operator, series) + _turned(sizes**2, wobbles)[..., None]
    diagonal(sizes)[..., 0] = 0
    sizes += slack
    terms = overlap(slack, np.abs(cycle.state)) + 2 * wrong[0] * sizes.sum(axis=-1)
    terms += 2 * wrong[1] * (sizes @ (1 - _inner(cycle.modes.samples)))
    return np.asarray(terms.sum(axis=(0, 1)) + cycle.residual * np.sqrt((sizes**2).sum(axis=(0, 1, 3))))


def aliasing_bound(cycle: Cycle, baths: Sequence[Sidebands], secular: bool) -> RealArray:
    """(P, B + observables); infinite where a mode's rates are too far off for an argument at first order."""
    modes, drive = cycle.modes, cycle.modes.model.drive
    assert drive
    scales, count, frequency = modes.resolution.scales, modes.samples, modes.frequency
    wobble = _STEP_SAFETY * magnus_error(drive, scales, count * modes.resolution.substeps)
    wobble += 4 * EPS * (count + 2 * np.pi * scales.width / frequency)
    # Near a resonance a small error in H mixes the modes, until damping stops it in the full equation.
    wobbles = wobble * (1 + frequency / (2 * np.pi * detunings_of(modes, cycle.rates, secular).min(axis=0)))
    reach = scales.width + 1.5 * count * frequency
    model = modes.model
    observables = [modes.transform(model.system.operators[name]) for name in model.observables]
    means = [diagonal(operator).real.mean(axis=-1) for operator in observables]
    potentials = np.array(
        [*heat_potentials(cycle), *((cycle.balance.response * x[:, None]).sum(axis=0) for x in means)]
    )

    errors, doubt = np.zeros(potentials[:, 0].shape), np.zeros(cycle.populations.shape)
    products = np.zeros((2, *modes.gaps.shape))
    for b, bath in enumerate(baths):
        aliases, highest = _aliases(modes, bath.operator, bath.series), _highest_rate(bath, reach)
        turned = _turned(bath.strengths, wobbles)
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
    flux, wrong = (0 * frequency, products) if secular else _ripple_errors(cycle, *products)
    worth, heats = np.ptp(potentials, axis=1), len(baths)
    errors += flux * worth
    errors[:heats] += flux * (scales.bath_reach + count * frequency / 2)
    for row, operator in enumerate(observables, heats):
        fastest = sum(np.abs(bath.decay).max(axis=(0, 1)) for bath in cycle.rates)
        errors[row] += _reading_error(cycle, operator, wobbles, wrong) + cycle.residual * fastest * worth[row]
    rates = np.sum([bath.transitions for bath in cycle.rates], axis=0)
    escape = (rates * ~np.eye(len(rates), dtype=bool)[..., None]).sum(axis=0)
    sound = (doubt < escape / 2).all(axis=0) & np.isfinite(errors).all(axis=0)
    return np.where(sound, _SAFETY * errors, np.inf).T

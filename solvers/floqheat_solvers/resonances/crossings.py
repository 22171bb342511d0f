"""The resonances near a drive frequency, read off the Floquet modes at that one frequency.

Over a period T a mode gathers the phase εT, whose derivative by T is its mean energy Ē. So two modes
a splitting ω^k_nm apart, joined by the harmonic H^k_nm, approach each other like two levels, and

    E² = (Ē_n − Ē_m)² + 4|H^k_nm|²      ω_0 = ω_d / (1 − ω^k_nm (Ē_n − Ē_m)/E²)      gap = 2|H^k_nm ω^k_nm|/E

are the energy absorbed at their avoided crossing, its drive frequency, and its Rabi frequency. In the
same way a sideband ω^k_nm reaches a peak of a bath's spectrum. The secular rates give the heights.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..floquet.modes import Modes, modes_in_batches
from ..floquet.sidebands import Sidebands
from ..model import Bath, Model, Options
from ..numerics.arrays import Array, RealArray, column, ratio
from ..numerics.periodic import harmonics
from ..numerics.rate_equation import balance
from ..truncation.first_guess import Demands, first_guess
from ..truncation.scales import scales_of

Table = NDArray[np.void]

CROSSING = np.dtype(
    [
        ("point", int),  # where it was seen from
        ("source", int),  # 0 for an avoided crossing, otherwise a number for the peak of a spectrum
        ("pair", int),  # the two modes, by the rank of their mean energies
        ("order", int),
        ("frequency", float),
        ("distance", float),  # from the frequency at which it was seen
        ("mixed", bool),  # seen from so near that the two modes were mixed, and their rates with them
        ("slope", float),  # detuning per unit of drive frequency
        ("gap", float),  # for a spectrum's peak, its half width
        ("damping", float),  # of the coherence between the two modes
        ("shift", float),  # of the drive frequency, by the Lamb shift
        ("lifetime", float),  # the change of their population difference for each unit of flux pumped
        ("saturated", float),  # the heat current that it adds at most
        ("background", float),  # the largest heat current beside it
    ]
)

_MOST_SPECTRAL_PEAKS = 8
_HIGHEST_FAINT_ORDER = 14
_SMALL_BATCH = 50_000


@dataclass(frozen=True, eq=False)
class _Kinetics:
    """The secular steady state. Arrays are (d, d, P) for a transition from m to n at [n, m]."""

    populations: RealArray
    decay: Array
    lifetime: RealArray
    heat_per_flux: RealArray
    background: RealArray
    pair: Array


def _kinetics(modes: Modes, baths: list[Sidebands]) -> _Kinetics:
    steady = balance(np.sum([bath.rates.transitions for bath in baths], axis=0))
    emitted = np.array([bath.rates.heat.sum(axis=0) for bath in baths])
    currents = (emitted * steady.populations).sum(axis=1)
    own = np.einsum("nnp->np", steady.response)
    heat = np.einsum("bip,inp->bnp", emitted, steady.response)
    rank = modes.mean_energies.argsort(axis=0).argsort(axis=0)
    # At equilibrium the currents are rounding errors of the gross flows, and so is any peak on them.
    gross = np.sum([(bath.rates.gross * steady.populations).sum(axis=0) for bath in baths], axis=0)
    return _Kinetics(
        populations=np.where(steady.unique, steady.populations, np.nan),
        decay=np.sum([bath.rates.decay for bath in baths], axis=0),
        lifetime=own[:, None] + own[None] - steady.response - steady.response.swapaxes(0, 1),
        heat_per_flux=np.abs(heat[:, :, None] - heat[:, None]).max(axis=0),
        background=np.maximum(np.abs(currents).max(axis=0), 1e-12 * gross),
        pair=rank[:, None] * len(rank) + rank[None],
    )


def _table(**columns: Array | float) -> Table:
    table = np.zeros(np.size(columns["point"]), CROSSING)
    for name, values in columns.items():
        table[name] = values
    return table


def _avoided_crossings(modes: Modes, kinetics: _Kinetics, window: RealArray) -> Table:
    upper, lower = np.triu_indices(len(modes.energies), 1)
    coupling = 2 * np.abs(harmonics(modes.hamiltonian[upper, lower]))
    splitting = modes.transitions[upper, lower]
    apart = (modes.mean_energies[upper] - modes.mean_energies[lower])[..., None]
    energy = np.hypot(apart, coupling)
    stretch = 1 - splitting * apart / energy**2
    near = (np.abs(stretch - 1) < window[:, None]) & (
        np.abs(splitting) * coupling < energy * column(modes.frequency)
    )
    pair, point, _ = found = np.nonzero(near)
    n, m = upper[pair], lower[pair]
    energy, apart, stretch = energy[found], apart[pair, point, 0], stretch[found]
    frequency = modes.frequency[point] / stretch
    decay, lifetime = kinetics.decay[n, m, point], kinetics.lifetime[n, m, point]
    polarisation = np.abs(kinetics.populations[n, point] - kinetics.populations[m, point])
    return _table(
        point=point,
        pair=np.maximum(kinetics.pair[n, m, point], kinetics.pair[m, n, point]),
        order=np.round(energy / frequency),
        frequency=frequency,
        distance=np.abs(frequency - modes.frequency[point]),
        mixed=coupling[found] > np.abs(apart),
        slope=energy / frequency,
        gap=np.abs(splitting[found]) * coupling[found] / energy / stretch,
        damping=np.abs(decay.real),
        shift=-decay.imag * frequency * apart / energy**2,
        lifetime=lifetime,
        saturated=polarisation / lifetime * np.maximum(energy, kinetics.heat_per_flux[n, m, point]),
        background=kinetics.background[point],
    )


def _spectral_peaks(bath: Bath, points: int) -> tuple[RealArray, RealArray, RealArray]:
    """The centre, half width and height above its surroundings of each peak of G, all (P, F)."""
    centres, widths = bath.spectrum.features()
    rows = max(len(centres), bath.spectrum.size)
    centres, widths = (np.broadcast_to(array, (rows, array.shape[1])) for array in (centres, widths))
    offsets = widths * 2.0 ** np.arange(-3, 10.5, 0.5)[:, None, None]
    sides = np.maximum(*(bath.spectrum.density(np.maximum(centres + side * offsets, 0)) for side in (-1, 1)))
    drops = np.maximum.accumulate(bath.spectrum.density(centres) - sides, axis=0)
    # In a table, a spike can sit on a hump. Looking near and looking far finds both.
    heights = np.stack([drops[len(drops) // 2], drops[-1]])
    halves = np.take_along_axis(offsets, (drops >= heights[:, None] / 2).argmax(axis=1), axis=0)
    heights[1, halves[1] < 2 * halves[0]] = 0
    centres, halves, heights = (
        np.hstack([centres, centres]),
        np.hstack(list(halves)),
        np.hstack(list(heights)),
    )
    sharpest = np.argsort(-ratio(heights, halves).max(axis=0), kind="stable")[:_MOST_SPECTRAL_PEAKS]
    kept = np.sort(sharpest[heights[:, sharpest].max(axis=0) > 0])
    centres, halves, heights = (
        np.broadcast_to(a[:, kept], (points, len(kept))) for a in (centres, halves, heights)
    )
    return centres, halves, heights


def _sideband_crossings(
    modes: Modes, baths: list[Sidebands], kinetics: _Kinetics, window: RealArray
) -> Iterator[Table]:
    apart = (modes.mean_energies[:, None] - modes.mean_energies[None])[..., None]
    source = 0
    for sidebands in baths:
        bath = sidebands.bath
        if not bath.spectrum.features()[0].size:
            continue
        centres, halves, heights = _spectral_peaks(bath, len(window))
        rates = bath.spectrum.rates(centres, column(bath.temperature))
        absorption, emission = (2 * rate * ratio(heights, bath.spectrum.density(centres)) for rate in rates)
        for peak in range(centres.shape[1]):
            source += 1
            # Each emission into the peak has its reverse, so only the emissions need finding.
            stretch = (modes.transitions - apart) / (-centres[:, peak, None] - apart)
            photons = np.abs(modes.transitions - apart) / column(modes.frequency)
            n, m, point, _ = found = np.nonzero((np.abs(stretch - 1) < window[:, None]) & (photons > 0.5))
            down, up = (sidebands.strengths[found] * rate[point, peak] for rate in (emission, absorption))
            flux = np.abs(down * kinetics.populations[m, point] - up * kinetics.populations[n, point])
            saturation = 1 + (down + up) * kinetics.lifetime[n, m, point] / 2
            frequency = modes.frequency[point] / stretch[found]
            yield _table(
                point=point,
                source=source,
                pair=kinetics.pair[n, m, point],
                order=np.round(photons[found]),
                frequency=frequency,
                distance=np.abs(frequency - modes.frequency[point]),
                slope=photons[found],
                gap=halves[point, peak] * np.sqrt(saturation),
                saturated=flux
                / saturation
                * np.maximum(centres[point, peak], kinetics.heat_per_flux[n, m, point]),
                background=kinetics.background[point],
            )


def crossings_near(model: Model, options: Options, window: Callable[[RealArray], RealArray]) -> Table:
    """Those seen from each point of a driven model, within a relative `window` of its period."""
    scales = scales_of(model)
    samples, substeps = first_guess(model, options, scales, Demands())
    assert model.drive
    # A weak drive needs few harmonics, but that of the resonance must be among them.
    orders = np.minimum(scales.reach / model.drive.frequency, _HIGHEST_FAINT_ORDER)
    doublings = np.ceil(np.log2(np.maximum((2 * orders + 4) / np.maximum(samples, 1), 1))).astype(int)
    samples = np.where(samples > 1, samples << doublings, 0)
    # For a small system, one batch at the finest resolution is quicker than several at their own.
    if model.size * model.system.dimension**2 * samples.max() * (1 + substeps.max() / 16) <= _SMALL_BATCH:
        samples, substeps = np.where(samples > 1, samples.max(), 0), 0 * substeps + substeps.max()
    tables = [np.empty(0, CROSSING)]
    with np.errstate(all="ignore"):
        for batch, modes in modes_in_batches(model, scales, samples, substeps):
            baths = [Sidebands(bath, modes, options.lamb_shift) for bath in modes.model.baths]
            kinetics, reach = _kinetics(modes, baths), window(modes.frequency)
            found = [
                _avoided_crossings(modes, kinetics, reach),
                *_sideband_crossings(modes, baths, kinetics, reach),
            ]
            for table in found:
                table["point"] = batch[table["point"]]
                tables.append(table[np.isfinite(table["saturated"] + table["gap"] + table["shift"])])
    return np.concatenate(tables)

"""Warnings about numbers that were probably meant in another unit."""

from collections.abc import Iterator

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.spec.grids import grid_ends
from floqheat_jobs.spec.tables import Tabulated
from floqheat_jobs.units import FREQUENCY, TEMPERATURE, TIME, Dimension

# Only the ends of a sweep are looked at, and a transition can dip between them by this factor.
_DIP = 30.0


def unit_slips(curves: Curves) -> Iterator[str]:
    levels = _levels(curves)
    yield from (_in_lab_units if curves.spec.units == "lab" else _in_natural_units)(curves, levels)
    if levels:
        yield from _tables_out_of_reach(curves, levels)


def _levels(curves: Curves) -> list[Floats]:
    """The energies above the ground state at the corners of the sweeps, each (points, levels)."""
    hamiltonians = [model.system.hamiltonian for model in curves.corner_models]
    energies = [np.linalg.eigvalsh(matrix) for matrix in hamiltonians if np.isfinite(matrix).all()]
    return [levels - levels[:, :1] for levels in energies if levels.shape[1] > 1 and np.ptp(levels) > 0]


def _largest(curves: Curves) -> Iterator[tuple[str, Dimension, float]]:
    """Each single number of the spec, and the largest value of each grid."""
    spec = curves.spec
    swept = {parameter.address for parameter in curves.swept}
    for parameter in curves.parameters:
        if isinstance(parameter.value, float) and parameter.address not in swept:
            yield parameter.name, parameter.dimension, parameter.value
    for strand in curves.strands:
        yield strand.parameter.name, strand.parameter.dimension, max(grid_ends(strand.values), key=abs)
    if curves.has_frequency_axis:
        yield "drive.frequency", FREQUENCY, curves.frequency_ends[1]
    if spec.transient:
        yield "transient.times", TIME, grid_ends(spec.transient.times)[1]


def _in_lab_units(curves: Curves, levels: list[Floats]) -> Iterator[str]:
    highest = max((float(energies.max()) for energies in levels), default=np.inf)
    for name, dimension, value in _largest(curves):
        if dimension == TEMPERATURE and 0 < value < 1:
            yield f'{name}: {value:g} is in mK; for kelvin write "{value:g} K".'
        elif dimension == FREQUENCY and abs(value) > 1e6:
            yield f'{name}: {value:g} is in GHz; for hertz write "{value:g} Hz".'
        elif name == "drive.frequency" and value > max(500, 50 * highest):
            yield f'{name}: {value:g} is in GHz, far above the system; for megahertz write "{value:g} MHz".'
        elif dimension == TIME and 0 < value < 1e-4:
            yield f'{name}: {value:g} is in ns; for seconds write "{value:g} s".'


def _in_natural_units(curves: Curves, levels: list[Floats]) -> Iterator[str]:
    """Whoever means natural units sets some energy to 1, and seldom heats every bath far above it."""
    numbers = list(_largest(curves))
    temperatures = [value for _, dimension, value in numbers if dimension == TEMPERATURE and value > 0]
    has_scale = any(value == 1 for name, _, value in numbers if name.startswith("system."))
    if not (levels and temperatures) or has_scale:
        return
    gap, coldest = max(float(energies[:, 1].max()) for energies in levels), min(temperatures)
    if 1.2 < gap < 100 and max(7, 1.5 * gap) < coldest < 5000:
        yield (
            f"units: the spec is in natural units, so a temperature of {coldest:g} is {coldest / gap:.3g} "
            f"times the system's first transition of {gap:.3g}; for GHz and mK, set units: lab."
        )
    elif gap > 1e6 and max(temperatures) < 1e-5 * gap:
        yield (
            f"units: the spec is in natural units, so a temperature of {max(temperatures):g} is all but zero "
            f'beside a transition of {gap:.3g}; for hertz and kelvin, set units: lab and write "5e9 Hz" '
            'and "0.05 K".'
        )


def _tables_out_of_reach(curves: Curves, levels: list[Floats]) -> Iterator[str]:
    tables = [(n, b.spectrum) for n, b in enumerate(curves.spec.baths) if isinstance(b.spectrum, Tabulated)]
    if not tables:
        return
    gaps = np.concatenate([(energies[:, :, None] - energies[:, None, :]).ravel() for energies in levels])
    gaps = np.unique(gaps[gaps > 1e-9 * gaps.max()])
    moves = any(parameter.address[0] not in ("drive", "baths") for parameter in curves.swept)
    slowest, fastest = curves.frequency_ends if curves.spec.drive else (np.inf, 0.0)
    unit = f" {FREQUENCY.unit(curves.spec.units)}".rstrip()
    for position, table in tables:
        frequencies, values = np.asarray(table.frequencies), np.asarray(table.values)
        coupled = np.flatnonzero(values[:-1] + values[1:])
        if not len(coupled) or any(p.address[:3] == ("baths", position, "spectrum") for p in curves.swept):
            continue
        low, high = frequencies[coupled[0]], frequencies[coupled[-1] + 1]
        if moves:
            is_reached = low <= gaps[-1] and high >= gaps[0] / _DIP
        else:
            is_reached = np.interp(gaps, frequencies, values, left=0, right=0).any()
        # A slowly modulated engine has its baths on the first sidebands by design.
        for near, far in ((low - gaps, high - gaps), (gaps - high, gaps - low)):
            is_reached |= (np.maximum(near, slowest) <= np.minimum(far, np.minimum(fastest, gaps / 2))).any()
        if not is_reached:
            span = " to ".join(dict.fromkeys(f"{gap:.3g}" for gap in gaps[[0, -1]]))
            yield (
                f"baths[{position}].spectrum: the table, which couples from {low:.4g} to {high:.4g}{unit}, "
                f"misses every transition of the system ({span}{unit}); check the unit of its frequencies, "
                "which for a file the option unit sets."
            )

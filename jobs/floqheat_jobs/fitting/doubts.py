"""The warnings of a fit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtr, chdtrc
from scipy.stats import bartlett

from floqheat_jobs.arrays import Floats, Indices, Mask
from floqheat_jobs.fitting.bounds import Bounds
from floqheat_jobs.fitting.misfit import Misfit
from floqheat_jobs.fitting.objective import Minimum
from floqheat_jobs.result import Result
from floqheat_jobs.spec import Spec
from floqheat_solvers.model.flags import FLAGS

_UNLIKELY = 1e-3
_AT_BOUND = 1e-4
# The standard deviation of an even spread over the bounds is 0.29 of them.
_NO_BETTER_THAN_BOUNDS = 0.25
_ENTANGLED = 0.9999
# Units of power are a factor of 1,000 apart.
_ANOTHER_UNIT = 100.0
_FOR_A_FIT = {
    "skipped_resonance": "The model has a narrow peak between two measured points. The fit holds, but its "
    "line misses that peak; a measurement there would test it."
}


def about_spec(spec: Spec, named: Sequence[str]) -> Iterator[str]:
    """`named` are the numbers that the data or the fit set."""
    if len(spec.methods) > 1:
        yield f"methods: only the first, {spec.methods[0]}, was fitted."
    for path in (path for sweep in spec.sweep for path in (sweep.parameter, *sweep.linked)):
        if path not in named:
            yield f"sweep: the data have no column {path}, so it kept the value that it has with no sweep."


def about_size(misfit: Misfit, currents: Floats) -> Iterator[str]:
    """The data vary far more than the model's `currents` ever reach, or are far smaller than those."""
    model, data = np.nanmax(abs(misfit.flat(currents))), misfit.data
    ratio = max(np.ptp(data) / model, 1) * min(abs(data).max() / model, 1) if model else 1
    if not misfit.has_gain and ratio and not 1 / _ANOTHER_UNIT < ratio < _ANOTHER_UNIT:
        yield (
            f"data: they are about {ratio:.0e} times the model's currents. A column with no unit is taken in "
            "the spec's units; if it is in another, head it like 'heat_current [fW]', or use scale."
        )


def about_parameters(
    bounds: Bounds, names: Sequence[str], place: Floats, errors: Floats, correlation: Floats
) -> Iterator[str]:
    """The `errors` of the free parameters are in the unit cube."""
    is_open = np.isinf(errors)
    is_open[: len(place)] |= errors[: len(place)] > _NO_BETTER_THAN_BOUNDS
    for n, (name, error) in enumerate(zip(names, errors, strict=True)):
        others = abs(correlation[n]) * (np.arange(len(names)) != n)
        partner = int(others.argmax())
        if is_open[n] or (others[partner] > _ENTANGLED and is_open[partner]):
            apart = f", or not apart from {names[partner]}" if others[partner] > 0.9 else ""
            yield f"{name}: the data do not determine it{apart}; fix it, or measure where it matters."
        elif others[partner] > _ENTANGLED and partner < n:
            yield (
                f"{name}: the data determine it only together with {names[partner]}, with a correlation of "
                f"{correlation[n, partner]:.6f}. Both errors allow for that; fix one to sharpen the other."
            )
        if n < len(place) and min(place[n], 1 - place[n]) < min(_AT_BOUND, max(error, 1e-6)):
            side, end = ("lower", bounds.low[n]) if place[n] < 0.5 else ("upper", bounds.high[n])
            yield (
                f"{name}: it is at its {side} bound of {end:g}, so no error of this fit is to be trusted; "
                "widen the bounds, or fix it there."
            )


def about_residuals(misfit: Misfit, residuals: Floats, freedom: int) -> Iterator[str]:
    chi_square = float(np.nansum(residuals**2))
    said = f"χ² is {chi_square:.5g} for {freedom:,} degrees of freedom"
    if not misfit.has_sigma:
        groups = [own for own in misfit.by_bath(residuals) if len(own) > 1 and own.std()]
        if len(groups) > 1 and not misfit.is_exact(residuals) and bartlett(*groups).pvalue < _UNLIKELY:
            yield (
                "residuals: they are larger for one bath than for another, where the errors take them for "
                "noise of one size; give sigma."
            )
        elif misfit.has_pattern(np.nan_to_num(residuals)):
            yield (
                "residuals: they show a pattern, where the errors take them for noise of one size. The model "
                "may lack something, or the bounds miss the device; if the noise varies, give sigma."
            )
    elif freedom and chdtrc(freedom, chi_square) < _UNLIKELY:
        yield (
            f"chi_square: {said}, which rejects the model, so the errors are too small. Look at the "
            "residuals: the model may lack something, sigma may be too small, or the bounds miss the device."
        )
    elif freedom and chdtr(freedom, chi_square) < _UNLIKELY:
        yield f"chi_square: {said}, too low for chance; if sigma is too large, so are the errors."


def about_rival(bounds: Bounds, rival: Minimum, apart: Mask) -> str:
    values = bounds.values(rival.place)
    where = ", ".join(f"{bounds.names[n]} = {values[n]:.5g}" for n in np.flatnonzero(apart))
    return (
        f"free: another solution fits about as well{where and f', with {where}'}. The errors leave it out; "
        "narrow the bounds to the one that you mean."
    )


def about_result(result: Result, places: Indices) -> Iterator[str]:
    """`places` are the measured points among those of `result`."""
    for method, tree in result.methods.items():
        for flag, points in tree["flags"].items():
            if count := int(np.isin(places, points).sum()):
                sentence = _FOR_A_FIT.get(flag) or FLAGS.get(flag, "")
                yield f"{method}: {count:,} of {len(places):,} points are flagged {flag}. {sentence}".rstrip()
    yield from result.warnings

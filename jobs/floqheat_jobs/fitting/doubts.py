"""The warnings of a fit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtr, chdtrc

from floqheat_jobs.arrays import Floats, Indices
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
# Of χ², for a second minimum: three standard deviations.
_AS_GOOD = 9.0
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


def about_parameters(
    bounds: Bounds, names: Sequence[str], place: Floats, errors: Floats, correlation: Floats
) -> Iterator[str]:
    """The `errors` of the free parameters are in the unit cube."""
    for n, (name, error) in enumerate(zip(names, errors, strict=True)):
        others = abs(correlation[n]) * (np.arange(len(names)) != n)
        is_free = n < len(place)
        if np.isinf(error) or others.max() > _ENTANGLED or (is_free and error > _NO_BETTER_THAN_BOUNDS):
            partner = f", or not apart from {names[others.argmax()]}" if others.max() > 0.9 else ""
            yield f"{name}: the data do not determine it{partner}; fix it, or measure where it matters."
        if is_free and min(place[n], 1 - place[n]) < min(_AT_BOUND, max(error, 1e-6)):
            side, end = ("lower", bounds.low[n]) if place[n] < 0.5 else ("upper", bounds.high[n])
            yield (
                f"{name}: it is at its {side} bound of {end:g}, so no error of this fit is to be trusted; "
                "widen the bounds, or fix it there."
            )


def about_residuals(misfit: Misfit, residuals: Floats, freedom: int) -> Iterator[str]:
    chi_square = float(np.nansum(residuals**2))
    said = f"χ² is {chi_square:.5g} for {freedom:,} degrees of freedom"
    if not misfit.has_sigma:
        if misfit.has_pattern(np.nan_to_num(residuals)):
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


def about_rivals(bounds: Bounds, minima: Sequence[Minimum], errors: Floats, noise: float) -> Iterator[str]:
    """`minima` are of one objective, with the fit's own first, and `errors` are in the unit cube."""
    for rival in minima[1:]:
        apart = abs(rival.place - minima[0].place) > np.maximum(6 * errors, 0.01)
        if apart.any() and rival.cost - minima[0].cost < _AS_GOOD * noise**2 + 1e-12:
            values = bounds.values(rival.place)
            where = ", ".join(f"{bounds.names[n]} = {values[n]:.5g}" for n in np.flatnonzero(apart))
            yield (
                f"free: another solution fits about as well, with {where}. The errors leave it out; "
                "narrow the bounds to the one that you mean."
            )
            return


def about_result(result: Result, places: Indices) -> Iterator[str]:
    """`places` are the measured points among those of `result`."""
    for method, tree in result.methods.items():
        for flag, points in tree["flags"].items():
            if count := int(np.isin(places, points).sum()):
                sentence = _FOR_A_FIT.get(flag) or FLAGS.get(flag, "")
                yield f"{method}: {count:,} of {len(places):,} points are flagged {flag}. {sentence}".rstrip()
    yield from result.warnings

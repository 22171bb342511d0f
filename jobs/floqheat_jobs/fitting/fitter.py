"""The steps of a fit: search, polish, errors and review."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from floqheat_jobs.data_files.currents import Columns
from floqheat_jobs.errors import SpecError
from floqheat_jobs.fitting import doubts
from floqheat_jobs.fitting.bounds import Bounds
from floqheat_jobs.fitting.misfit import Linear, Misfit
from floqheat_jobs.fitting.model import Model, Solver, check_placed, solve_unreviewed
from floqheat_jobs.fitting.objective import PLAIN, Minimum, Objective
from floqheat_jobs.fitting.outcome import Fit
from floqheat_jobs.fitting.search import find_minima, find_rival
from floqheat_jobs.fitting.uncertainty import Uncertainty, uncertainty
from floqheat_jobs.reading import SpecSource, load_spec
from floqheat_jobs.reading.measurement import Measurement
from floqheat_jobs.solve import solve
from floqheat_jobs.solve.bar import is_watched
from floqheat_jobs.spec import Spec
from floqheat_jobs.spec.rules import Count, Number

# The search looks at about this many measured values at most, and the polish at all.
_SEARCHED_VALUES = 800
_POLISH = replace(PLAIN, most_steps=200)

Report = Callable[[int, float], None]


def fit(
    spec: SpecSource,
    data: Any,
    free: Mapping[str, Any],
    *,
    columns: Columns = None,
    background: Linear = False,
    scale: Linear = False,
    search: float = 1.0,
    seed: int = 0,
    progress: bool = True,
    solver: Solver | None = None,
) -> Fit:
    """Finds the values of the `free` parameters for which `spec` comes nearest to `data`, with their errors.

    `free` maps paths to bounds in the spec's units, as in `{"system.delta": (3.5, 4.5)}`. `data` is a file,
    a dict of arrays, a DataFrame, an xarray object, or what `read_data` gives, and `columns` is as there.
    `background` adds a free constant, and `scale` a free gain; `"each"` gives every measured bath its own.

    The bounds are searched first, with an effort in proportion to `search`, and in the same way for the same
    `seed`. With `search=0` the fit only descends from the spec's own values. A `solver` is called in place
    of `solve`.

    Raises `SpecError`. An interruption returns the best values so far, with no errors.
    """
    effort = _option(
        "search", Number(sign="non_negative"), float(search) if isinstance(search, bool) else search
    )
    seed = _option("seed", Count(0, 2**53), seed)
    problem = _Problem(load_spec(spec), data, columns, free, background, scale, solver)
    with _progress(progress) as (stage, report):
        whole = problem.objective(slice(None), report)
        searched = problem.objective(problem.some_points(seed), report) if problem.is_large else whole
        best, minima = None, []
        try:
            if effort:
                stage("searching")
                minima = find_minima(searched, effort, seed)
            stage("polishing")
            best = whole.descend(minima[0].place if minima else problem.bounds.start, _POLISH)
            stage("finding the errors")
            found = uncertainty(whole, best.place)
            rival = _rival(whole, best, found, minima)
            if rival and problem.is_large:
                # The search saw only some points, and all of them may tell the two apart.
                stage("polishing a second solution")
                other = whole.descend(rival.place, _POLISH)
                if other.cost < best.cost - whole.misfit.noise(best.cost) ** 2:
                    best, other, found = other, best, uncertainty(whole, other.place)
                rival = _rival(whole, best, found, [best, other])
            return problem.outcome(whole.misfit, best, found, rival)
        except KeyboardInterrupt:
            if not (best := best or whole.best or searched.best):
                raise
            stage("interrupted; finishing")
            return problem.outcome(whole.misfit, best, None, None)


def _rival(whole: Objective, best: Minimum, found: Uncertainty, minima: list[Minimum]) -> Minimum | None:
    noise = whole.misfit.noise(best.cost)
    return find_rival(minima, found.for_noise(noise)[: len(best.place)], noise)


def _option(name: str, rule: Number | Count, value: object) -> Any:
    try:
        return rule.read(value)
    except SpecError as error:
        raise error.under(name) from None


@contextmanager
def _progress(shown: bool) -> Iterator[tuple[Callable[[str], None], Report]]:
    """The ways to name the stage, and to count trials. A fit that is over in a second shows nothing."""
    # A line of text, in a notebook too: with no total there is nothing for a widget to show.
    from tqdm.std import tqdm

    layout = "{desc}: {n_fmt} trials [{elapsed}{postfix}]"
    pace = 0.2 if is_watched() else 10.0
    with tqdm(
        bar_format=layout,
        disable=not shown,
        delay=max(pace, 1),
        mininterval=pace,
        miniters=0,
        nrows=20,
        ncols=79,
    ) as bar:

        def report(trials: int, mean_square: float) -> None:
            bar.set_postfix_str(f"least misfit {mean_square:.4g}", refresh=False)
            bar.update(trials)

        yield lambda stage: bar.set_description_str(stage, refresh=False), report


class _Problem:
    """What is to be fitted, checked before anything is solved."""

    def __init__(
        self,
        spec: Spec,
        data: Any,
        columns: Columns,
        free: Mapping[str, Any],
        background: Linear,
        scale: Linear,
        solver: Solver | None,
    ) -> None:
        self.given, self.solver, self.linear = spec, solver, (background, scale)
        self.spec = spec.changed({"methods": spec.methods[:1]})
        self.measurement = Measurement.of(spec, data, columns)
        self.present = np.flatnonzero(self.measurement.known.any(axis=0))
        self.bounds = bounds = Bounds(spec, free, self.measurement.coordinates)
        check_placed(spec, [*self.measurement.coordinates, *bounds.names])
        values = int(self.measurement.known.sum())
        self.is_large = values > _SEARCHED_VALUES
        self.names = [*bounds.names, *Misfit(self.measurement, *self.linear).linear_names]
        if values < len(self.names) + (self.measurement.sigma is None):
            raise SpecError.at(
                "free",
                f"{values} measured values cannot give {len(self.names)} parameters with errors; fix some.",
            )
        self.model = Model(self.spec, bounds.names, self.measurement.take(self.present))
        self.model.check(bounds)

    def some_points(self, seed: int) -> Any:
        count = max(_SEARCHED_VALUES // len(self.measurement.baths), 10 * len(self.names))
        return np.sort(np.random.default_rng(seed).permutation(len(self.present))[:count])

    def objective(self, points: Any, report: Report) -> Objective:
        measured = self.measurement.take(self.present[points])
        model = Model(self.spec, self.bounds.names, measured)
        return Objective(
            model, Misfit(measured, *self.linear), self.bounds, self.solver or solve_unreviewed, report
        )

    def outcome(self, misfit: Misfit, best: Minimum, found: Uncertainty | None, rival: Minimum | None) -> Fit:
        """With nothing `found`, that of an interrupted fit."""
        bounds, measurement = self.bounds, self.measurement
        fitted = dict(zip(bounds.names, bounds.values(best.place).tolist(), strict=True))
        unchecked = {} if found else {"options.coupling_check": "off"}
        result, currents, places = self.model.reviewed(
            self.solver or partial(solve, progress=False), self.spec.changed(fitted | unchecked)
        )
        linear = misfit.projected(misfit.flat(currents), misfit.sigma)[0]
        residuals = misfit.residuals(misfit.flat(currents))
        nulls = int(np.isnan(residuals).sum())
        if (freedom := len(residuals) - nulls - len(self.names)) < 0:
            reasons = "".join(f" {sentence}" for sentence in doubts.about_result(result, places))
            raise SpecError(
                f"The model has no value at {nulls:,} of {len(residuals):,} points, too many to fit.{reasons}"
            )
        squares = float(np.nansum(residuals**2))

        sentences = list(measurement.warnings)
        sentences += doubts.about_spec(self.given, [*measurement.coordinates, *bounds.names])
        if nulls:
            sentences.append(
                f"data: the model is null at {nulls:,} of {len(residuals):,} values, which are left out."
            )
        errors, correlation = np.full(len(self.names), np.nan), np.full((len(self.names),) * 2, np.nan)
        if found is None:
            sentences.insert(
                0, "The fit was interrupted. These are the best values so far, and have no errors."
            )
        else:
            spreads = found.for_noise(misfit.noise(squares, freedom))
            errors = spreads * np.concatenate([bounds.slopes(best.place), np.ones(len(linear))])
            correlation = found.correlation
            if not best.converged:
                sentences.append("The fit had not come to rest at its last step; fit again from fit.spec.")
            sentences += doubts.about_size(misfit, currents)
            sentences += doubts.about_parameters(bounds, self.names, best.place, spreads, correlation)
            if rival:
                sentences.append(doubts.about_rival(bounds, rival, rival.apart(best, spreads[: len(fitted)])))
            sentences += doubts.about_residuals(misfit, residuals, freedom)
        model = np.full(measurement.currents.shape, np.nan)
        model[:, self.present] = misfit.predicted(currents, linear)
        return Fit(
            values=fitted | dict(zip(misfit.linear_names, linear.tolist(), strict=True)),
            errors=dict(zip(self.names, errors.tolist(), strict=True)),
            units=self._units(),
            correlation=correlation,
            chi_square=squares * (1 if misfit.has_sigma else misfit.spread**2),
            degrees_of_freedom=freedom,
            warnings=[*sentences, *doubts.about_result(result, places)],
            complete=found is not None,
            spec=self.given.changed(fitted),
            result=result,
            measurement=measurement,
            predicted=model,
        )

    def _units(self) -> dict[str, str]:
        power = self.measurement.units["heat_current"]
        units = {name: power * name.startswith("background") for name in self.names}
        return units | {
            number.name: number.dimension.unit(self.spec.units) for number in self.bounds.parameters
        }

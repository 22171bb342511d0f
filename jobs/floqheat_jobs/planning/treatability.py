"""Whether the methods of a valid spec can treat its model and give its outputs."""

from collections.abc import Iterator

import numpy as np

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.planning.models import Curves, uncoupled_baths
from floqheat_jobs.spec.devices import DeviceSpectrum
from floqheat_jobs.spec.wording import listed
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Model
from floqheat_solvers.reporting.fields import TRANSIENT_OUTPUTS

_OUTPUTS_BY_LEVEL = frozenset({"populations", "quasienergies", "cycle"})


def check_treatable(curves: Curves) -> None:
    """Refuses a model with no steady state, and what its methods cannot do for it."""
    spec = curves.spec
    if not spec.transient and len(uncoupled_baths(curves)) == len(spec.baths):
        raise SpecError.at(
            "baths",
            "no bath is coupled to the system, so there is no unique steady state; "
            "give one a spectrum that is not zero, and a coupling that is not a multiple of the identity.",
        )
    models = curves.corner_models
    if problems := list(_misfits(curves, models)):
        raise SpecError(problems)
    refusals = {name: _refusal(curves, name, models) for name in spec.methods}
    if any(refusals.values()):
        able = [name for name in METHODS if not _refusal(curves, name, models)]
        way_out = f"use {listed(able)}" if able else "no method can treat this job as it stands"
        raise SpecError(
            Problem(f"methods[{position}]", f"{name} cannot treat this job: {reason}; {way_out}.")
            for position, (name, reason) in enumerate(refusals.items())
            if reason
        )
    if problems := list(_output_problems(curves, models)):
        raise SpecError(problems)


def _misfits(curves: Curves, models: list[Model]) -> Iterator[Problem]:
    for position, bath in enumerate(curves.spec.baths):
        numbers = (values for model in models for values in model.baths[position].spectrum.parameters)
        if isinstance(bath.spectrum, DeviceSpectrum) and any(np.isnan(values).any() for values in numbers):
            where = " everywhere in the sweep" if curves.spec.sweep else ""
            yield Problem(
                f"baths[{position}].coupling",
                f"{bath.spectrum.kind} does not fit {bath.coupling}{where}: {bath.spectrum.misfit}",
            )


def _refusal(curves: Curves, name: str, models: list[Model]) -> str | None:
    if curves.spec.transient and not METHODS[name].transient:
        return "it gives only the steady state, and no transient"
    reasons = (METHODS[name].refusal(model, curves.options(name)) for model in models)
    return next((reason.rstrip(".") for reason in reasons if reason), None)


def _output_problems(curves: Curves, models: list[Model]) -> Iterator[Problem]:
    spec = curves.spec
    levels_vary = len({model.levels for model in models}) > 1
    if spec.observables and not any(METHODS[name].observes for name in spec.methods):
        yield Problem(
            "observables", "no method of this job finds a state; remove them, or add floquet_redfield."
        )
    if levels_vary and spec.transient:
        yield Problem("transient", "its state would change size along the sweep; run one job for each size.")
    for position, output in enumerate(spec.outputs):
        field = f"outputs[{position}]"
        if spec.transient and output not in TRANSIENT_OUTPUTS:
            yield Problem(field, f"{output} describes a steady state; remove it, or remove transient.")
        elif models[0].levels is None and output in _OUTPUTS_BY_LEVEL:
            yield Problem(
                field,
                f"{output} has an entry for each level, but system.levels is auto; "
                "give that a number, or use observables.",
            )
        elif levels_vary and output in _OUTPUTS_BY_LEVEL:
            yield Problem(field, f"{output} would change size along the sweep; run one job for each size.")
        elif not any(output in METHODS[name].outputs for name in spec.methods):
            able = [name for name, method in METHODS.items() if output in method.outputs]
            yield Problem(field, f"no method of this job gives {output}; remove it, or add {listed(able)}.")

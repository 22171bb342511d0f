"""The solvers' model of a spec, from its numbers in the solvers' units."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.spec import circuits
from floqheat_jobs.spec.devices import DeviceSpectrum, Site
from floqheat_jobs.spec.job import Spec, is_timeless, most_levels
from floqheat_jobs.spec.parameters import Address, arguments
from floqheat_jobs.spec.part import Kind
from floqheat_solvers.model import Bath, Drive, Model
from floqheat_solvers.model.circuit import Circuit
from floqheat_solvers.model.elements import Gap
from floqheat_solvers.model.spectra import OhmicDrude
from floqheat_solvers.model.systems import System
from floqheat_solvers.model.tones import Term, Tone, term_of


def build_model(spec: Spec, numbers: Mapping[Address, Any], frequencies: Floats) -> Model:
    """With one of `frequencies` for each point. A circuit may come as `Model.circuit`: see `plain_model`."""
    values = arguments(numbers, ())
    system = spec.system.build(**values["system"])
    circuit = system if isinstance(system, Circuit) else None
    terms = list(_terms(spec, values["drive"], circuit)) if spec.drive else []
    final = True
    if isinstance(system, Circuit):
        wanted = [
            *(bath.coupling for bath in spec.baths),
            *spec.observables,
            *(t.target or "" for t in terms),
        ]
        circuit = replace(system, most_levels=most_levels(spec), wanted=tuple(dict.fromkeys(wanted)))
        system, final = circuit.first_system()
    # An undriven model has no frequencies to tell its size by, so its temperatures do.
    ones = np.ones(1 if spec.drive else len(frequencies))
    baths = tuple(_baths(spec, values, system, circuit, ones))
    # Without a bath the equations are Schrödinger's, which is what one of no strength leaves of them.
    idle = Bath(0 * system.drive_operator, 0 * ones, OhmicDrude(0.0, 1.0))
    drive = Drive.of(terms, frequencies) if spec.drive else None
    return Model(system, baths or (idle,), drive, tuple(spec.observables), None if final else circuit)


def _terms(spec: Spec, values: Mapping[str, Any], circuit: Circuit | None) -> Iterator[Term]:
    def waveform(part: object, values: Mapping[str, Any]) -> Any:
        return cast(Kind, part).build(**values.get("waveform", {}))

    assert spec.drive
    if not spec.drive.tones:
        yield Term(np.atleast_1d(values["amplitude"]), waveform(spec.drive.waveform, values))
    by_target: dict[str, list[Tone]] = {}
    numbers = list(values.get("tones", {}).values())
    phases = spec.drive.phases(numbers, is_timeless(spec))
    for tone, own, phase in zip(spec.drive.tones, numbers, phases, strict=True):
        made = Tone(own["amplitude"], waveform(tone.waveform, own), own["harmonic"], phase)
        by_target.setdefault(tone.target, []).append(made)
    for target, tones in by_target.items():
        yield from circuit.terms(target, tones) if circuit else [term_of(tones, target)]


def _baths(
    spec: Spec, values: Mapping[str, Any], system: System, circuit: Circuit | None, ones: Floats
) -> Iterator[Bath]:
    for position, bath in enumerate(spec.baths):
        own, operator = values["baths"][position], system.operators[bath.coupling]
        fields = own["spectrum"]
        if isinstance(bath.spectrum, DeviceSpectrum):
            site = Site(partial(Gap.of, system.hamiltonian, operator), {})
            if circuit and isinstance(spec.system, circuits.Circuit):
                element = values["system"]["elements"][spec.system.position_of(bath.coupling)]
                site = Site(partial(circuit.gap, bath.coupling), element)
            fields = fields | {"site": site}
        yield Bath(operator, ones * own.get("temperature", 0.0), bath.spectrum.build(**fields), bath.coupling)

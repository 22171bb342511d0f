"""The spec of a whole job."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.baths import MOST_BATHS, Bath, Machine
from floqheat_jobs.spec.changing import with_values
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.drives import Drive
from floqheat_jobs.spec.expressions import UNKNOWN, variables_named
from floqheat_jobs.spec.grids import Grid, GridOf, Range, grid_size
from floqheat_jobs.spec.matrices import (
    MOST_DRIVEN_LEVELS,
    MOST_LEVELS,
    MOST_OPERATORS,
    Matrix,
    as_array,
    read_density_matrix,
)
from floqheat_jobs.spec.options import Options
from floqheat_jobs.spec.parameters import Address, Parameter, arguments, parameters_of
from floqheat_jobs.spec.part import Kinds, Many, One, Part, measured
from floqheat_jobs.spec.ranges import reached_values
from floqheat_jobs.spec.rules import Choice, Choices, Measured, Names, Number, Rule, Text
from floqheat_jobs.spec.sweeps import MOST_SWEEPS, Sweep, check_values, name_in_full, strands_of
from floqheat_jobs.spec.systems import AnySystem, MatrixSystem, QubitResonator
from floqheat_jobs.spec.variables import VARIABLE, Variables
from floqheat_jobs.spec.wiring import Wiring
from floqheat_jobs.spec.wording import shown
from floqheat_jobs.units import ELECTRICAL, IN_ANY_UNITS, TIME, Units
from floqheat_solvers.methods import METHODS

OUTPUTS = ("contributions", "harmonics", "cycle", "quasienergies", "populations")
Output = Literal["contributions", "harmonics", "cycle", "quasienergies", "populations"]

MOST_REFINED_CURVES = 16
"""They share one grid, so each is solved at the peaks of all the others too."""

_EXAMPLE: dict[str, Any] = {
    "name": "driven qubit",
    "system": {"kind": "qubit", "delta": 1.0, "bias": 0.3},
    "drive": {"amplitude": 0.4, "frequency": {"start": 0.1, "stop": 2.0, "num": 200}},
    "baths": [
        {
            "name": "bath",
            "coupling": "sigma_z",
            "temperature": 0.3,
            "spectrum": {"kind": "ohmic_drude", "alpha": 3e-4, "cutoff": 20.0},
        }
    ],
    "methods": ["floquet_redfield", "secular"],
}


class _State(Rule):
    def read(self, value: object) -> Any:
        if isinstance(value, str):
            return Choice("state", ("ground", "excited", "thermal")).read(value)
        return read_density_matrix(value)


class Transient(Part):
    """Follow the system in time from an initial state, in place of finding its steady state."""

    times: Annotated[Grid, GridOf(Number(TIME, "non_negative"))] = Field(
        description="The times, from 0 on: a number, a list or {start, stop, num}."
    )
    initial_state: Annotated[Literal["ground", "excited", "thermal"] | Matrix, _State()] = Field(
        default="ground", description="A state of H(0) by name, a ket or a density matrix."
    )


class Spec(Part):
    """A job: the model, the methods to solve it with, and what to report."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    _unwritten = ("variables", "observables")

    name: Annotated[str | None, Text(200, one_line=False)] = Field(default=None, description="A label.")
    units: Annotated[Units, Choice("system of units", ("natural", "lab"))] = Field(
        default="natural",
        description="natural: ħ = k_B = 1, angular frequencies. lab: GHz (ω/2π), mK, ns and W; "
        'a number may then also be written with its unit, as "250 MHz".',
    )
    system: Annotated[AnySystem, Kinds("system", AnySystem)] = Field(
        description="The system, such as {kind: qubit, delta: 1.0, bias: 0.3}."
    )
    drive: Annotated[Drive | None, One(Drive)] = Field(
        default=None, description="The drive. Leave it out for the undriven limit."
    )
    baths: Annotated[list[Bath], Many(Bath, MOST_BATHS)] = Field(
        default=[],
        description="The baths, each with its coupling, temperature and spectrum. A transient needs none.",
    )
    methods: Annotated[list[str], Choices(Choice("method", tuple(METHODS)), may_be_empty=False)] = Field(
        default=["floquet_redfield"], description="The master equations to solve."
    )
    outputs: Annotated[list[Output], Choices(Choice("output", OUTPUTS), may_be_empty=True)] = Field(
        default=[], description="What to report besides the heat currents."
    )
    options: Annotated[Options, One(Options)] = Field(default_factory=Options)
    sweep: Annotated[list[Sweep], Many(Sweep, MOST_SWEEPS)] = Field(
        default=[], description="Up to two more axes, which come before the drive frequency."
    )
    transient: Annotated[Transient | None, One(Transient)] = None
    variables: Annotated[dict[str, float | str], Variables()] = Field(
        default={}, description='Numbers by name, for expressions such as "0.4*current + 0.05".'
    )
    observables: Annotated[list[str], Names(MOST_OPERATORS)] = Field(
        default=[], description="The operators whose means to report, such as q.number."
    )
    machine: Annotated[Machine | None, One(Machine)] = Field(
        default=None, description="The names of the hot and the cold bath, where there are more than two."
    )

    if not TYPE_CHECKING:

        def __init__(self, /, **data):
            try:
                with variables_named(data.get("variables")):
                    return super().__init__(**data)
            except SpecError as error:
                problems = error.problems
            if any(UNKNOWN in problem.message for problem in problems):
                # Once more with those names let through, for `_check` to find the faults between fields too.
                try:
                    super().__init__(**data)
                except SpecError as error:
                    problems += error.problems
            raise SpecError(dict.fromkeys(problems))

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON's own types, with its defaults written out and its names in their one spelling."""
        return dict(self._dump())

    def changed(self, values: Mapping[str, Any]) -> "Spec":
        """A checked copy with other values at some paths: `spec.changed({"baths.hot.temperature": 0.5})`.

        A path names any field, and a number as a sweep does. A sweep of a number that is set is dropped.
        """
        if not isinstance(values, Mapping):
            raise SpecError(f"{shown(values)} is not an object; give {{path: value}}.")
        return parse_spec(with_values(self.to_dict(), parameters(self), values))

    @classmethod
    def _absent(cls, data: Mapping[str, Any]) -> Iterator[Problem]:
        if not any(cls._given(name, data.get(name)) for name in ("baths", "transient")):
            yield Problem(
                "baths",
                "is missing, and with no bath there is no unique steady state; "
                "give at least one, or ask for a transient.",
            )

    def _check(self) -> None:
        self._name_baths()
        problems = Wiring(self.system, self.baths, self.drive, self.observables).problems
        numbers = parameters(self)
        problems += [*self._unit_problems(numbers), *self._machine_problems(), *self._refinement_problems()]
        try:
            strands = strands_of(self.sweep, numbers, self.drive)
            check_values(strands)
            name_in_full(self.sweep, strands)
            reached, faults = reached_values(numbers, strands)
            problems += [*faults, *self._size_problems(reached)]
            if self.drive and self.drive.tones:
                tones = list(arguments(reached, ("drive", "tones")).values())
                problems += self.drive.phase_problems(tones, is_timeless(self))
        except SpecError as error:
            problems += error.problems
        if problems:
            raise SpecError(problems)

    def _name_baths(self) -> None:
        if not (self.baths or self.transient):
            raise SpecError(self._absent({}))
        for position, bath in enumerate(self.baths):
            bath.name = bath.name or ("bath" if len(self.baths) == 1 else f"bath{position + 1}")
            if bath.name in bath_names(self)[:position]:
                raise SpecError.at(
                    f"baths[{position}].name", f"{shown(bath.name)} is taken; give each bath its own name."
                )

    def _unit_problems(self, numbers: list[Parameter]) -> Iterator[Problem]:
        for parameter in numbers:
            if isinstance(parameter.value, Measured):
                try:
                    parameter.number.read(parameter.value)
                except SpecError as error:
                    yield from error.under(parameter.field).problems
        if self.units == "lab":
            return
        if found := next((each for each in measured(self) if each[1].dimension not in IN_ANY_UNITS), None):
            yield Problem(
                found[0],
                f"{shown(found[1].text)} has a unit, but this spec is in natural units; "
                "set units: lab, or give a plain number.",
            )
        elif electrical := next((each for each in numbers if each.dimension in ELECTRICAL), None):
            yield Problem(
                electrical.field,
                f"is in {electrical.dimension.lab_unit}, which natural units lack; set units: lab.",
            )

    def _machine_problems(self) -> Iterator[Problem]:
        if self.machine is None:
            return
        names = Choice("bath with a temperature", tuple(bath_names(self)[b] for b in thermal_baths(self)))
        for role, name in dict(self.machine).items():
            try:
                setattr(self.machine, role, names.read(name))
            except SpecError as error:
                yield from error.under(f"machine.{role}").problems
        if self.machine.hot == self.machine.cold:
            yield Problem("machine.cold", "is the hot bath too; name two different baths.")

    def _size_problems(self, reached: Mapping[Address, Floats]) -> Iterator[Problem]:
        system, most = self.system, most_levels(self)
        field, size = "system.levels", round(float(np.max(reached.get(("system", "levels"), 2))))
        if isinstance(system, MatrixSystem):
            field, size = "system.hamiltonian", len(as_array(system.hamiltonian))
        elif isinstance(system, QubitResonator):
            size *= 2
        elif isinstance(system, Circuit):
            if not size and not system.fits_in(most):
                yield Problem(
                    "system.elements",
                    f"are too many to build: three quanta among them need more than the {most} levels "
                    f"allowed {'under a' if self.drive else 'with no'} drive; "
                    "use fewer, or give levels a number.",
                )
            size = system.whole_size if system.whole_size <= (size or most) else size
        if size > most:
            yield Problem(field, f"has {size} levels, and the limit under a drive is {most}; keep fewer.")
        if self.transient and not isinstance(state := self.transient.initial_state, str):
            if not size:
                yield Problem(
                    "transient.initial_state",
                    "has an entry for each level, but system.levels is auto; give that a number.",
                )
            elif (rows := len(as_array(state))) != size:
                yield Problem(
                    "transient.initial_state",
                    f"has {rows} rows, but the system has {size} levels; "
                    f"give a {size}×{size} matrix, or a ket of {size} entries.",
                )

    def _refinement_problems(self) -> Iterator[Problem]:
        curves = math.prod(grid_size(sweep.values) for sweep in self.sweep)
        if refines(self) and self.transient:
            yield Problem(
                "drive.frequency.refine",
                "resolves the peaks of a steady state, so it cannot go with transient; remove one of them.",
            )
        elif refines(self) and curves > MOST_REFINED_CURVES:
            yield Problem(
                "drive.frequency.refine",
                f"can resolve at most {MOST_REFINED_CURVES} curves, and the sweep makes {curves:,}; "
                "use fewer values, or remove refine.",
            )


def parameters(spec: Spec) -> list[Parameter]:
    """Every variable, and every number, list and matrix of the model but for the drive frequency."""
    found = list(parameters_of(spec.system, "system", ("system",)))
    if spec.drive:
        found += parameters_of(spec.drive, "drive", ("drive",))
    for position, bath in enumerate(spec.baths):
        found += parameters_of(bath, f"baths.{bath.name}", ("baths", position))
    for name, value in spec.variables.items():
        found.append(Parameter(f"variables.{name}", ("variables", name), spec, VARIABLE, value))
    return found


def is_timeless(spec: Spec) -> bool:
    """Whether it asks only for means over a period."""
    return spec.transient is None and not {"cycle", "harmonics"}.intersection(spec.outputs)


def most_levels(spec: Spec) -> int:
    return MOST_DRIVEN_LEVELS if spec.drive else MOST_LEVELS


def thermal_baths(spec: Spec) -> list[int]:
    """The positions of the baths that have a temperature, which noise has not."""
    return [position for position, bath in enumerate(spec.baths) if bath.temperature is not None]


def bath_names(spec: Spec) -> list[str]:
    return [bath.name or "" for bath in spec.baths]


def refines(spec: Spec) -> bool:
    return spec.drive is not None and isinstance(spec.drive.frequency, Range) and spec.drive.frequency.refine


def parse_spec(spec: Mapping[str, Any] | Spec | object) -> Spec:
    """A checked and normalised copy of `spec`. Raises `SpecError`, naming each field at fault."""
    if not isinstance(spec, Mapping | Spec):
        raise SpecError(
            f"The spec is {shown(spec)}; give an object with system, baths and, if driven, drive."
        )
    return Spec._read(spec)

"""The spec of a whole job."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.grids import Grid, GridOf, Range
from floqheat_jobs.spec.matrices import Matrix, as_array, read_density_matrix
from floqheat_jobs.spec.options import Options
from floqheat_jobs.spec.parameters import Parameter, arguments, parameters_of
from floqheat_jobs.spec.part import Kinds, Many, One, Part, measured
from floqheat_jobs.spec.rules import Choice, Choices, Energy, Number, Rule, Text
from floqheat_jobs.spec.spectra import AnySpectrum
from floqheat_jobs.spec.sweeps import MOST_SWEEPS, Sweep, check_values, swept_parameters
from floqheat_jobs.spec.systems import AnySystem, MatrixSystem
from floqheat_jobs.spec.waveforms import AnyWaveform, Sine
from floqheat_jobs.spec.wording import listed, shown
from floqheat_jobs.units import FREQUENCY, TEMPERATURE, TIME, Units
from floqheat_solvers.methods import METHODS

MOST_BATHS = 16
OUTPUTS = ("contributions", "harmonics", "cycle", "quasienergies", "populations")
Output = Literal["contributions", "harmonics", "cycle", "quasienergies", "populations"]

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


class Drive(Part):
    """The periodic drive, amplitude · f(ω_d t) · V."""

    amplitude: Energy = Field(description="The amplitude A.")
    waveform: Annotated[
        AnyWaveform | Literal["sine", "triangle", "square"], Kinds("waveform", AnyWaveform)
    ] = Field(default_factory=Sine, description="The shape f of one period; a sine if left out.")
    frequency: Annotated[Grid, GridOf(Number(FREQUENCY, "positive"), may_refine=True)] = Field(
        description="The drive frequencies: a number, a list or {start, stop, num}."
    )


class Bath(Part):
    """A bath: the operator that it couples to, its temperature and its spectral density."""

    name: Annotated[str | None, Text(64)] = Field(
        default=None, description="Its label in the result; bath, or bath1, bath2, …, if left out."
    )
    coupling: Annotated[str, Text(64)] = Field(
        description="The name of the system's operator that the bath couples to, such as sigma_z."
    )
    temperature: Annotated[float, Number(TEMPERATURE, "non_negative")] = Field(
        description="The temperature, 0 or more."
    )
    spectrum: Annotated[AnySpectrum, Kinds("spectrum", AnySpectrum)] = Field(
        description="The spectral density, such as {kind: ohmic_drude, alpha: 3e-4, cutoff: 20}."
    )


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
        default="ground", description="A state of H(0) by name, or a density matrix."
    )


class Spec(Part):
    """A job: the model, the methods to solve it with, and what to report."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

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
        description="The baths, at least one, each with its coupling, temperature and spectrum."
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

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON's own types, with its defaults written out and its names in their one spelling."""
        return dict(self._dump())

    def _check(self) -> None:
        self._name_baths()
        problems = [*self._unit_problems(), *self._system_problems(), *self._refinement_problems()]
        if problems:
            raise SpecError(problems)
        swept = swept_parameters(self.sweep, parameters(self))
        check_values(self.sweep, swept)
        for sweep, parameter in zip(self.sweep, swept, strict=True):
            sweep.parameter = parameter.name

    def _name_baths(self) -> None:
        if not self.baths:
            raise SpecError.at("baths", "with no bath there is no unique steady state; give at least one.")
        for position, bath in enumerate(self.baths):
            bath.name = bath.name or ("bath" if len(self.baths) == 1 else f"bath{position + 1}")
            if bath.name in bath_names(self)[:position]:
                raise SpecError.at(
                    f"baths[{position}].name", f"{shown(bath.name)} is taken; give each bath its own name."
                )

    def _unit_problems(self) -> Iterator[Problem]:
        if self.units != "lab" and (found := next(measured(self), None)):
            yield Problem(
                found[0],
                f"{shown(found[1].text)} has a unit, but this spec is in natural units; "
                "set units: lab, or give a plain number.",
            )

    def _system_problems(self) -> Iterator[Problem]:
        """Holds the rest of the spec against the system, and gives each coupling its one spelling."""
        values = {p.address: p.array()[()] for p in parameters_of(self.system, "", ())}
        system = self.system.build(**arguments(values, ()))
        for position, bath in enumerate(self.baths):
            field = f"baths[{position}].coupling"
            if not system.operators:
                yield Problem(
                    field, f"the system has no operators; add {shown(bath.coupling)} to system.operators."
                )
                continue
            try:
                bath.coupling = Choice("operator of this system", tuple(system.operators)).read(bath.coupling)
            except SpecError as error:
                yield from error.under(field).problems
        if self.drive and isinstance(self.system, MatrixSystem) and self.system.drive_operator is None:
            yield Problem("system.drive_operator", "is missing; give the operator that the drive multiplies.")
        if self.transient and not isinstance(state := self.transient.initial_state, str):
            rows, size = len(as_array(state)), system.dimension
            if rows != size:
                yield Problem(
                    "transient.initial_state",
                    f"has {rows} rows, but the system has {size} levels; give a {size}×{size} matrix.",
                )

    def _refinement_problems(self) -> Iterator[Problem]:
        if refines(self) and (others := [name for name in ("sweep", "transient") if getattr(self, name)]):
            yield Problem(
                "drive.frequency.refine",
                f"resolves the peaks of a single steady-state curve, so it cannot go with {listed(others)}; "
                f"remove refine, or the {listed(others, 'and')}.",
            )


def parameters(spec: Spec) -> list[Parameter]:
    """Every number, list of numbers and matrix of the model, but for the drive frequency."""
    found = list(parameters_of(spec.system, "system", ("system",)))
    if spec.drive:
        found += parameters_of(spec.drive, "drive", ("drive",))
    for position, bath in enumerate(spec.baths):
        found += parameters_of(bath, f"baths.{bath.name}", ("baths", position))
    return found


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

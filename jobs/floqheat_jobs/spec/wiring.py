"""Holds what the baths, the drive and the observables name against the system that they belong to."""

import re
from collections.abc import Iterator, Sequence

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.baths import Bath
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.devices import DeviceSpectrum
from floqheat_jobs.spec.drives import Drive
from floqheat_jobs.spec.matrices import LAB_FRAME
from floqheat_jobs.spec.rules import Choice
from floqheat_jobs.spec.systems import AnySystem, MatrixSystem
from floqheat_jobs.spec.wording import folded, listed, shown

_LADDER = re.compile(
    r"(.*\.)?(a|b|adag(ger)?|lower(ing)?|rais(e|ing)|destroy|create|annihilation|creation"
    r"|s(igma)?(m|p|minus|plus|\+)|sigma)"
)


class Wiring:
    """Gives each name its one spelling, in place, and collects the `problems` of those that have none."""

    def __init__(
        self, system: AnySystem, baths: Sequence[Bath], drive: Drive | None, observables: list[str]
    ) -> None:
        self._system, self._operators = system, system.operator_names
        self.problems: list[Problem] = []
        if isinstance(system, Circuit):
            self._join(system)
        for position, bath in enumerate(baths):
            bath.coupling = self._spelled(f"baths[{position}].coupling", bath.coupling)
            self.problems += (each.under(f"baths[{position}]") for each in self._site_problems(bath))
        if drive:
            self._drive(drive)
        spelled = [self._spelled(f"observables[{n}]", name) for n, name in enumerate(observables)]
        observables[:] = dict.fromkeys(spelled)

    def _spelled(self, field: str, name: str, others: tuple[str, ...] = ()) -> str:
        try:
            return Choice("operator of this system", self._operators + others).read(name)
        except SpecError as error:
            message = str(error)
        if not self._operators:
            message = f"the system has no operators; add {shown(name)} to system.operators."
        elif _LADDER.fullmatch(folded(name)):
            message = (
                f"{shown(name)} is not an operator of this system. {LAB_FRAME} Use {listed(self._operators)}."
            )
        self.problems.append(Problem(field, message))
        return name

    def _join(self, circuit: Circuit) -> None:
        for position, coupling in enumerate(circuit.couplings):
            field = f"system.couplings[{position}].between"
            coupling.between = [self._spelled(f"{field}[{n}]", x) for n, x in enumerate(coupling.between)]
            if len({name.partition(".")[0] for name in coupling.between}) == 1:
                self.problems.append(Problem(field, "has one element twice; couple two different elements."))

    def _site_problems(self, bath: Bath) -> Iterator[Problem]:
        spectrum, system = bath.spectrum, self._system
        if isinstance(spectrum, DeviceSpectrum) and spectrum.sites and bath.coupling in self._operators:
            elements = system.elements if isinstance(system, Circuit) else []
            fitting = [
                f"{e.name}.{name}" for e in elements for kind, name in spectrum.sites if kind == e.kind
            ]
            if bath.coupling not in fitting:
                sites = listed(f"a {kind}'s {name}" for kind, name in spectrum.sites)
                way_out = f"couple it to {listed(fitting)}" if fitting else "use loss, or a form of G"
                yield Problem(
                    "coupling",
                    f"{spectrum.kind} fits only {sites} in a circuit, not {bath.coupling}; {way_out}.",
                )

    def _drive(self, drive: Drive) -> None:
        system = self._system
        fluxes = system.flux_names if isinstance(system, Circuit) else ()
        for position, tone in enumerate(drive.tones):
            tone.target = self._spelled(f"drive.tones[{position}].target", tone.target, fluxes)
        if drive.tones:
            return
        if isinstance(system, MatrixSystem) and system.drive_operator is None:
            self.problems.append(
                Problem("system.drive_operator", "is missing; give the operator that the drive multiplies.")
            )
        if isinstance(system, Circuit):
            example = f"[{{target: {(fluxes + self._operators)[0]}, amplitude: 0.01}}]"
            self.problems.append(
                Problem(
                    "drive.amplitude", f"does not say what it drives in a circuit; give tones: {example}."
                )
            )

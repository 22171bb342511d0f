"""The system `circuit`. A new kind of element is a class here, and its name in `AnyElement`."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.matrices import MOST_LEVELS
from floqheat_jobs.spec.part import Kind, Kinds, Many, Part
from floqheat_jobs.spec.rules import Count, Energy, Frequency, Number, Rule, Text, as_list, read_each
from floqheat_jobs.spec.wording import folded, shown
from floqheat_jobs.units import CHARGE, CURRENT, FLUX, FREQUENCY, HERTZ, PURE
from floqheat_solvers.model import circuit, elements
from floqheat_solvers.numerics.arrays import per_point

MOST_ELEMENTS = 12
MOST_COUPLINGS = 128

_Flux = Annotated[float, Number(FLUX, formula=True)]
_Pure = Annotated[float, Number(PURE, formula=True)]
_Junction = Annotated[float, Number(FREQUENCY, "non_negative", formula=True)]


class Element(Kind):
    """A kind of element of a circuit."""

    operators: ClassVar[tuple[str, ...]]
    most_levels: ClassVar[int] = elements.Element.most_levels
    largest_ratios: ClassVar[Mapping[tuple[str, str], float]] = {}
    """Of one field to another. Beyond them its levels would need too large a basis."""

    name: Annotated[str, Text(32)] = Field(description="Its name, as in the operator q.charge.")

    def _check(self) -> None:
        if re.search(r"[.\[\]/]", self.name):
            raise SpecError.at("name", f"{shown(self.name)} cannot be part of a path; leave out . / [ and ].")

    def _joint_problems(self, values: Mapping[str, Floats]) -> Iterator[Problem]:
        for (large, small), most in self.largest_ratios.items():
            if (found := float(np.max(values[large] / values[small]))) > most:
                yield Problem(
                    large,
                    f"is {found:.3g} times {small}, which is too large to build; keep that within {most:g}, "
                    "and see that both are in one unit.",
                )


class ResonatorElement(Element):
    """H = ω a†a + (η/2) a†a†aa."""

    operators = ("position", "momentum", "number")

    kind: Literal["resonator"] = "resonator"
    frequency: Frequency = Field(description="The frequency ω.")
    anharmonicity: Energy = Field(default=0.0, description="The anharmonicity η, which is ω12 − ω01.")

    def build(self, **values: Any) -> elements.Element:
        return elements.Resonator(**values)


class QubitElement(Element):
    """H = −(Δσx + εσz)/2."""

    operators = ("sigma_x", "sigma_y", "sigma_z", "number")
    most_levels = 2

    kind: Literal["qubit"] = "qubit"
    delta: Energy = Field(description="The tunnel splitting Δ.")
    bias: Energy = Field(default=0.0, description="The static bias ε.")

    def build(self, **values: Any) -> elements.Element:
        return elements.Qubit(**values)


class FluxQubit(Element):
    """H = −(Δσx + εσz)/2, with ε = 2 I_p Φ0 (f − ½)/h."""

    operators = QubitElement.operators
    most_levels = 2

    kind: Literal["flux_qubit"] = "flux_qubit"
    delta: Energy = Field(description="The tunnel splitting Δ.")
    persistent_current: Annotated[float, Number(CURRENT, "positive", formula=True)] = Field(
        description="The persistent current I_p."
    )
    flux: _Flux = Field(description="The flux f through its loop, in flux quanta.")

    def build(self, **values: Any) -> elements.Element:
        slope = values["persistent_current"] / (CHARGE * HERTZ)
        return elements.Qubit(values["delta"], slope * (values["flux"] - 0.5), slope)


class Transmon(Element):
    """H = 4E_C (n − n_g)² − E_J (cos πf cos φ + d sin πf sin φ)."""

    operators = ("charge", "number")
    largest_ratios: ClassVar[Mapping[tuple[str, str], float]] = {("ej", "ec"): 1e6}

    kind: Literal["transmon"] = "transmon"
    ej: _Junction = Field(description="The Josephson energy E_J of both junctions together.")
    ec: Frequency = Field(description="The charging energy E_C.")
    asymmetry: _Pure = Field(default=0.0, description="The junctions' asymmetry d, from −1 to 1.")
    flux: _Flux = Field(default=0.0, description="The flux f through the SQUID, in flux quanta.")
    offset_charge: _Pure = Field(default=0.0, description="The offset charge n_g, in Cooper pairs.")

    def _joint_problems(self, values: Mapping[str, Floats]) -> Iterator[Problem]:
        yield from super()._joint_problems(values)
        if (largest := float(np.max(abs(values["asymmetry"])))) > 1:
            yield Problem("asymmetry", f"reaches {largest:g} in size; give (E_J1 − E_J2)/E_J, from −1 to 1.")

    def build(self, **values: Any) -> elements.Element:
        return elements.Transmon(**values)


class Fluxonium(Element):
    """H = 4E_C n² − E_J cos φ + E_L (φ − 2πf)²/2."""

    operators = ("charge", "phase", "number")
    largest_ratios: ClassVar[Mapping[tuple[str, str], float]] = {("ej", "el"): 300, ("ec", "el"): 300}

    kind: Literal["fluxonium"] = "fluxonium"
    ej: _Junction = Field(description="The Josephson energy E_J.")
    ec: Frequency = Field(description="The charging energy E_C.")
    el: Frequency = Field(description="The inductive energy E_L.")
    flux: _Flux = Field(description="The flux f through its loop, in flux quanta.")

    def build(self, **values: Any) -> elements.Element:
        return elements.Fluxonium(**values)


AnyElement = ResonatorElement | QubitElement | FluxQubit | Transmon | Fluxonium


class _Pair(Rule):
    def read(self, value: object) -> list[str]:
        if len(items := as_list(value)) != 2:
            raise SpecError("takes two operators; give them as [q.charge, r.momentum].")
        return read_each(Text(64).read, items)


class Coupling(Part):
    """A term of H: g times two operators, each of another element."""

    between: Annotated[list[str], _Pair()] = Field(
        description="The two operators, such as [q.charge, r.momentum]."
    )
    g: Energy = Field(description="The strength g.")


@dataclass(frozen=True)
class _Levels(Count):
    def read(self, value: object) -> Any:
        if isinstance(value, str) and value.strip().isalpha():
            if folded(value) != "auto":
                raise SpecError(f"{shown(value)} will not do; give auto, or a number of levels.")
            return "auto"
        return super().read(value)


class Circuit(Kind):
    """Elements, coupled by products of their operators."""

    kind: Literal["circuit"] = "circuit"
    elements: Annotated[list[AnyElement], Many(Kinds("element", AnyElement), MOST_ELEMENTS)] = Field(
        description="The elements, such as [{name: q, kind: transmon, ej: 25, ec: 0.25}]."
    )
    couplings: Annotated[list[Coupling], Many(Coupling, MOST_COUPLINGS)] = Field(
        default=[], description="The couplings, such as [{between: [q.charge, r.momentum], g: 0.08}]."
    )
    levels: Annotated[int | Literal["auto"], _Levels(2, MOST_LEVELS)] = Field(
        default="auto", description="The states to keep: auto for as many as options.model_rtol needs."
    )

    def _check(self) -> None:
        if not self.elements:
            raise SpecError.at("elements", "is empty; give at least one element.")
        names = [element.name for element in self.elements]
        for position, name in enumerate(names):
            if name in names[:position]:
                raise SpecError.at(
                    f"elements[{position}].name", f"{shown(name)} is taken; give each element its own name."
                )

    @property
    def operator_names(self) -> tuple[str, ...]:
        return tuple(f"{element.name}.{name}" for element in self.elements for name in element.operators)

    @property
    def flux_names(self) -> tuple[str, ...]:
        return tuple(f"{each.name}.flux" for each in self.elements if "flux" in type(each).model_fields)

    @property
    def whole_size(self) -> int:
        """Its states in all, which is vast unless it has only qubits."""
        return math.prod(element.most_levels for element in self.elements)

    def position_of(self, operator: str) -> int:
        """Of the element that an operator belongs to."""
        return [element.name for element in self.elements].index(operator.partition(".")[0])

    def fits_in(self, most_levels: int) -> bool:
        """Whether it has enough truncations of at most that size to tell their error."""
        sizes = circuit.shell_sizes([element.most_levels for element in self.elements], most_levels)
        return self.whole_size <= most_levels or len(sizes) > circuit.FEWEST_SHELLS

    def build(self, **values: Any) -> circuit.Circuit:
        return circuit.Circuit(
            {each.name: each.build(**values["elements"][n]) for n, each in enumerate(self.elements)},
            tuple(
                circuit.Coupling((each.between[0], each.between[1]), per_point(values["couplings"][n]["g"]))
                for n, each in enumerate(self.couplings)
            ),
            values["levels"] or None,
        )

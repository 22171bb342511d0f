"""The options of a job: how exactly its equations are solved, and how they are checked."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.part import Part
from floqheat_jobs.spec.rules import Choice, Count, Number, Rule, Switch
from floqheat_jobs.spec.wording import shown


@dataclass(frozen=True)
class _Tolerance(Rule):
    least: str
    most: str

    def read(self, value: object) -> float:
        rtol = Number(sign="positive").read(value)
        if not float(self.least) <= rtol <= float(self.most):
            raise SpecError(
                f"{shown(rtol)} is out of range; give a tolerance from {self.least} to {self.most}."
            )
        return rtol

    def constraints(self) -> dict[str, Any]:
        return {"minimum": float(self.least), "maximum": float(self.most)}


class _CheckedPoints(Choice):
    def read(self, value: object) -> str:
        # YAML 1.1 reads a bare `off` as false.
        return super().read(("sample" if value else "off") if isinstance(value, bool) else value)


class Options(Part):
    """How the equations are solved."""

    _unwritten = ("model_rtol", "coupling_check")

    rtol: Annotated[float, _Tolerance("1e-12", "1e-2")] = Field(
        default=1e-6, description="The tolerance, relative to the largest bath current at each point."
    )
    lamb_shift: Annotated[bool, Switch()] = Field(
        default=True, description="Whether to keep Im W and the counter term."
    )
    harmonics: Annotated[int, Count(0, 1024)] = Field(
        default=8, description="The highest harmonic of P(t) in the output harmonics."
    )
    model_rtol: Annotated[float, _Tolerance("1e-8", "0.1")] = Field(
        default=1e-3,
        description="The tolerance of the method exact and of a circuit's levels, "
        "relative to each bath's own current.",
    )
    coupling_check: Annotated[
        Literal["sample", "all", "off"], _CheckedPoints("choice of points", ("sample", "all", "off"))
    ] = Field(
        default="sample",
        description="Which floquet_redfield points are held against the next order in the coupling.",
    )

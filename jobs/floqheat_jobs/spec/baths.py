"""A bath, and the two baths between which the system is a machine."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.devices import Noise
from floqheat_jobs.spec.matrices import OperatorName
from floqheat_jobs.spec.part import Kinds, Part
from floqheat_jobs.spec.rules import Number, Text
from floqheat_jobs.spec.spectra import AnySpectrum
from floqheat_jobs.units import TEMPERATURE

MOST_BATHS = 16

_SPECTRUM = Kinds("spectrum", AnySpectrum)


class Bath(Part):
    """A bath: the operator that it couples to, its temperature and its spectral density."""

    name: Annotated[str | None, Text(64)] = Field(
        default=None, description="Its label in the result; bath, or bath1, bath2, …, if left out."
    )
    coupling: Annotated[str, OperatorName(64)] = Field(
        description="The name of the system's operator that the bath couples to, such as sigma_z."
    )
    temperature: Annotated[float | None, Number(TEMPERATURE, "non_negative", formula=True)] = Field(
        default=None, description="The temperature, 0 or more. Noise has none."
    )
    spectrum: Annotated[AnySpectrum, _SPECTRUM] = Field(
        description="The spectral density, such as {kind: ohmic_drude, alpha: 3e-4, cutoff: 20}."
    )

    @classmethod
    def _absent(cls, data: Mapping[str, Any]) -> Iterator[Problem]:
        given = cls._given("temperature", data.get("temperature"))
        if not given and _SPECTRUM.class_of(data.get("spectrum")) is not Noise:
            yield Problem("temperature", "is missing; give the temperature, 0 or more.")

    def _check(self) -> None:
        if isinstance(self.spectrum, Noise) and self.temperature is not None:
            raise SpecError.at("temperature", "classical noise has no temperature; remove it.")


class Machine(Part):
    """The two baths that `mode`, `efficiency` and `cop` refer to. All others count as losses."""

    hot: Annotated[str, Text(64)] = Field(description="The name of the hot bath.")
    cold: Annotated[str, Text(64)] = Field(description="The name of the cold bath.")

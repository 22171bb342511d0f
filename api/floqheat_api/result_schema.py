"""The result document, for OpenAPI alone: results are written from their arrays, not through these models."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypeAliasType

Values = TypeAliasType("Values", "float | list[Values] | None")


class Axis(BaseModel):
    name: str
    unit: str
    values: list[float]
    linked: list["Axis"] = []


class ComplexValues(BaseModel):
    real: Values
    imag: Values


class Peak(BaseModel):
    model_config = ConfigDict(extra="allow")

    frequency: float
    heat_current: float
    width: float | None
    order: float | None
    bath: str


class MethodResult(BaseModel):
    """Values are nested by the axes, and null where missing. Further outputs stand beside these."""

    model_config = ConfigDict(extra="allow")

    heat_current: dict[str, Values] = Field(description="By bath.")
    error: dict[str, Values] = Field(description="The estimated absolute numerical error, by bath.")
    coupling_error: dict[str, Values] = Field(default={}, description="The next order's change, by bath.")
    drive_power: Values
    flags: dict[str, list[int]] = Field(description="For each warning, the flat indices of its points.")
    contributions: dict[str, dict[str, Values]] = {}
    harmonics: dict[str, ComplexValues] = {}
    peaks: list[Peak] = []


class Result(BaseModel):
    model_config = ConfigDict(extra="allow")

    complete: bool
    axes: list[Axis]
    methods: dict[str, MethodResult]
    units: dict[str, Any]
    spec: dict[str, Any]
    provenance: dict[str, Any]

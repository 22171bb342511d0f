"""What the page's form is built from, read off the spec's own classes so that new kinds appear in it."""

from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from floqheat_jobs.catalog import describe_methods
from floqheat_jobs.formats import FORMATS
from floqheat_jobs.spec import Bath, Drive, Options
from floqheat_jobs.spec.job import OUTPUTS
from floqheat_jobs.spec.rules import Count, Number, Numbers, Switch, Text
from floqheat_jobs.spec.spectra import AnySpectrum
from floqheat_jobs.spec.systems import AnySystem
from floqheat_jobs.spec.waveforms import AnyWaveform

_CONTROLS = {Number: "number", Count: "number", Numbers: "list", Switch: "switch", Text: "text"}


def describe_forms() -> dict[str, Any]:
    catalog = describe_methods()
    unions = {"system": AnySystem, "spectrum": AnySpectrum, "waveform": AnyWaveform}
    return {
        "kinds": {
            name: {kind.model_fields["kind"].default: _part(kind) for kind in get_args(union)}
            for name, union in unions.items()
        },
        "parts": {"drive": _part(Drive), "bath": _part(Bath), "options": _part(Options)},
        "methods": [
            {"name": name, "summary": about["summary"]} for name, about in catalog["methods"].items()
        ],
        "flags": catalog["flags"],
        "outputs": OUTPUTS,
        "formats": list(FORMATS),
    }


def _part(part: type[BaseModel]) -> dict[str, Any]:
    fields = {name: _field(field) for name, field in part.model_fields.items() if name != "kind"}
    return {"about": (part.__doc__ or "").strip(), "fields": fields}


def _field(field: FieldInfo) -> dict[str, Any]:
    rule = field.metadata[0] if field.metadata else None
    dimension = getattr(getattr(rule, "entry", rule), "dimension", None)
    default = field.default if isinstance(field.default, bool | int | float) else None
    return {
        "about": field.description,
        "control": _CONTROLS.get(type(rule), "number" if field.annotation is float else "json"),
        "unit": dimension.lab_unit if dimension else "",
        "default": default,
    }

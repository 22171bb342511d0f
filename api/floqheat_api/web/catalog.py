"""What the page is built from. It is read off the spec's classes and the result's quantities, so that a new
field, kind or output appears in the page by itself."""

from typing import Any

from pydantic.fields import FieldInfo

from floqheat_jobs import examples
from floqheat_jobs.catalog import describe_methods
from floqheat_jobs.data_files.fillings import FILE_OPTIONS
from floqheat_jobs.formats import FORMATS
from floqheat_jobs.results.coupling import CHECKED_METHOD, CUT_SHORT, MATTERS
from floqheat_jobs.results.metadata import MODES
from floqheat_jobs.results.quantities import QUANTITIES
from floqheat_jobs.spec import Spec
from floqheat_jobs.spec.grids import GridOf
from floqheat_jobs.spec.part import Kinds, Many, One, Part
from floqheat_jobs.spec.rules import Choice, Choices, Rule

# By the name of a field's rule, or of a base of it. Any other field is edited as JSON.
_CONTROLS = {
    "Number": "number",
    "Count": "number",
    "_Tolerance": "number",
    "Numbers": "list",
    "Switch": "switch",
    "Text": "text",
    "Choice": "choice",
    "Choices": "choices",
    "Names": "names",
    "_Pair": "pair",
    "GridOf": "grid",
    "One": "part",
    "Kinds": "kind",
    "Many": "many",
    "Hermitian": "matrix",
    "_State": "state",
    "Operators": "operators",
    "Variables": "variables",
    "_Linked": "grids",
}


def describe_page() -> dict[str, Any]:
    catalog = describe_methods()
    return {
        "examples": [
            {"name": name, "summary": examples.summary(name), "text": examples.text(name)}
            for name in examples.names()
        ],
        "spec": _part(Spec),
        "methods": {name: about["summary"] for name, about in catalog["methods"].items()},
        "flags": catalog["flags"],
        "formats": list(FORMATS),
        "couplingCheck": {"method": CHECKED_METHOD, "matters": MATTERS, "cutShort": CUT_SHORT},
        "fileOptions": FILE_OPTIONS,
        "quantities": {
            path: {
                "unit": quantity.dimension.lab_unit,
                "byName": quantity.by_name,
                "dims": quantity.dims,
                "isComplex": quantity.kind is complex,
                "isTimeless": quantity.timeless,
                "words": MODES[1:] if quantity.kind is str else None,
            }
            for path, quantity in QUANTITIES.items()
        },
    }


def _part(part: type[Part]) -> dict[str, Any]:
    return {
        "about": (part.__doc__ or "").strip(),
        "fields": {name: _field(field) for name, field in part.model_fields.items() if name != "kind"},
        "operators": getattr(part, "operators", ()),
    }


def _field(field: FieldInfo) -> dict[str, Any]:
    rule = next((item for item in field.metadata if isinstance(item, Rule)), None)
    return {
        "about": field.description,
        "default": field.default if isinstance(field.default, bool | int | float | str | list) else None,
        "isRequired": field.is_required(),
        "isRemovable": field.default is None,
    } | _control(rule)


def _control(rule: Rule | None) -> dict[str, Any]:
    known = (_CONTROLS[base.__name__] for base in type(rule).__mro__ if base.__name__ in _CONTROLS)
    dimension = getattr(getattr(rule, "entry", rule), "dimension", None)
    control: dict[str, Any] = {
        "control": next(known, "json"),
        "unit": dimension.lab_unit if dimension else "",
    }
    match rule:
        case Choice(names=names) | Choices(choice=Choice(names=names)):
            control["choices"] = names
        case GridOf():
            control["isRefinable"] = rule.may_refine
        case One():
            control["part"] = _part(rule.part)
        case Kinds():
            control["kinds"] = {name: _part(kind) for name, kind in rule.classes.items()}
        case Many():
            item = rule.part if isinstance(rule.part, Kinds) else One(rule.part)
            control |= {"item": _control(item), "most": rule.most}
    return control

"""Measured heat currents from a sheet: which column is what, and in which unit."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from floqheat_jobs.data_files.data import CURRENT, SIGMA, Data, is_power
from floqheat_jobs.data_files.notes import Role, find_units
from floqheat_jobs.data_files.sheet import MATRIX_PARTS, Heading, Sheet, is_overload
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import NO_UNIT, meaning, stated, symbol, units_of
from floqheat_jobs.units import FREQUENCY, POWER, TEMPERATURE

Columns = Mapping[str | int, str | None] | Mapping[str, str] | Mapping[int, str] | Sequence[str | None] | None
UnitOption = Mapping[str, str] | str | None

MOST_POINTS = 2_000_000
_FREQUENCY = "drive.frequency"
# MATLAB's names cannot hold a dot, and people write a space or a capital.
_SPELLINGS = (
    (r"heat[ _]?current(?: \((.+)\)|[._ /](.+))?", CURRENT),
    (r"sigma(?:[./](.+)|[_ ](?![xyz]$)(.+))?", SIGMA),
    (r"drive[._ ](frequency)", "drive"),
    (r"baths_(.+?)_(temperature)|baths_(.+?)_(spectrum)_(.+)", "baths"),
    *((rf"{part}[._](.+)", part) for part in ("system", "drive", "variables")),
    (r"baths\.(.+)", "baths"),
)
_RESULT = re.compile(r"([a-z_]+)[./]heat_current[./](.+)")


def read_currents(sheet: Sheet, columns: Columns, unit: UnitOption) -> Data:
    mapping = _as_mapping(columns)
    warnings: list[str] = []
    asked = {str(key).lower() for key in mapping} >= {"rows", "columns"}
    by_number = any(str(key).isdecimal() for key in mapping)
    sheet = (None if by_number else sheet.as_matrix(asked=asked)) or sheet.upright(chosen=bool(mapping))
    chosen = {_find(sheet, key): None if to is None else Heading.of(to) for key, to in mapping.items()}
    names = _names(sheet, chosen, warnings)

    overrules = {names[column]: to.unit for column, to in chosen.items() if to and to.unit}
    labels = _units(sheet, names, overrules | _unit_option(unit, list(names.values())), warnings)
    numbers = sheet.read(list(names), gaps=True)
    if not 0 < len(numbers[0]) <= MOST_POINTS:
        raise UnreadableError(f"it has {len(numbers[0]):,} points; give from 1 to {MOST_POINTS:,}")
    found = {}
    for name, values in zip(names.values(), numbers, strict=True):
        found[name] = np.where(np.isfinite(values) & ~is_overload(values), values, np.nan)
        if is_power(name) and (known := meaning(labels[name])) and not known.is_lab_unit:
            found[name], labels[name] = known.to_lab(found[name]), POWER.lab_unit
    return Data(found, labels, warnings)


def _as_mapping(columns: Columns) -> dict[str | int, str | None]:
    if isinstance(columns, list | tuple):
        columns = dict(enumerate(columns, start=1))
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(isinstance(to, str | None) for to in columns.values()):
        raise UnreadableError("columns must map headings to names, as in {'P': 'heat_current'}")
    return dict(columns.items())


def _find(sheet: Sheet, key: str | int) -> int:
    try:
        return sheet.find(key)
    except UnreadableError as fault:
        if _path(str(key)) is None:
            raise
        raise UnreadableError(
            f"{fault.cause}. In columns the heading comes first, and then its name"
        ) from None


def _path(name: str) -> str | None:
    """The name as a spec has it, if it is one that data can have."""
    for pattern, start in _SPELLINGS:
        if found := re.fullmatch(pattern, name.strip(), re.IGNORECASE):
            path = ".".join([start, *filter(None, found.groups())])
            return _FREQUENCY if path.lower() == _FREQUENCY else path
    return "time" if name == "transient.times" else name if name.startswith("baths[") else None


def _names(sheet: Sheet, chosen: dict[int, Heading | None], warnings: list[str]) -> dict[int, str]:
    """The name of each column that is used: as chosen, or else by its heading."""
    names: dict[int, str] = {}
    for column, to in chosen.items():
        if to is not None:
            if (path := "time" if to.name == "time" else _path(to.name)) is None:
                raise UnreadableError(
                    f"columns maps to {to.name[:60]!r}, which is neither {CURRENT}, {SIGMA} nor a path "
                    f"like {_FREQUENCY} or variables.flux"
                )
            names[column] = path
    rest = {column: heading.name for column, heading in enumerate(sheet.headings) if column not in chosen}
    taken = set(names.values())
    names |= {column: path for column, name in rest.items() if (path := _path(name)) and path not in taken}
    if results := {column: found for column, name in rest.items() if (found := _RESULT.fullmatch(name))}:
        names |= {column: "time" for column, name in rest.items() if name == "time"}
        names |= {} if _has_current(names) else _first_method(results, warnings)
    else:
        unused = [column for column in sheet.filled() if column in rest and column not in names]
        names |= _assumed(sheet, unused, names, warnings)
        if unused := [column for column in unused if column not in names]:
            warnings.append(f"data: {sheet.listed(unused)} went unused; name what is needed with columns.")
    if not _has_current(names):
        example = {"rows": "variables.flux", "columns": _FREQUENCY, "values": CURRENT}
        raise UnreadableError(
            f"no column is named {CURRENT}; it has {sheet.listed()}. Say what each is with columns, which "
            f"maps a heading or a number to {CURRENT}, {SIGMA} or a path like {_FREQUENCY}; "
            f"or, for a matrix with its axes in the first row and column, as in {example}"
        )
    for name in names.values():
        if len(twins := [column for column in names if names[column] == name]) > 1:
            raise UnreadableError(f"{sheet.listed(twins)} are all {name}; map all but one to None in columns")
    return dict(sorted(names.items()))


def _has_current(names: dict[int, str]) -> bool:
    return any(name.partition(".")[0] == CURRENT for name in names.values())


def _first_method(results: dict[int, re.Match[str]], warnings: list[str]) -> dict[int, str]:
    """The heat currents in one of floqheat's own results."""
    first, *others = dict.fromkeys(found[1] for found in results.values())
    if others:
        warnings.append(f"data: the currents of {first} were read; columns can choose those of {others[0]}.")
    return {column: f"{CURRENT}.{found[2]}" for column, found in results.items() if found[1] == first}


def _assumed(sheet: Sheet, unused: list[int], names: dict[int, str], warnings: list[str]) -> dict[int, str]:
    """Names for what has no heading at all: the parts of a matrix, or two bare columns."""
    bare = {sheet.headings[column].name: column for column in unused}
    assumed = {bare["values"]: CURRENT} if "values" in bare and not _has_current(names) else {}
    if axes := [bare[part] for part in MATRIX_PARTS[:2] if part in bare]:
        if len(axes) > 1 or _FREQUENCY in names.values():
            raise UnreadableError(
                "this is a map, and its axes need names; give them with columns, as in "
                f"{ {'rows': 'variables.flux', 'columns': _FREQUENCY} }"
            )
        assumed[axes[0]] = _FREQUENCY
        warnings.append(f"data: the {sheet.headings[axes[0]].name} of the map were taken for {_FREQUENCY}.")
    elif "time" in bare and all(map(is_power, names.values())):
        # Beside other coordinates it is more likely the lab's clock.
        assumed[bare["time"]] = "time"
    elif list(bare) == [""] and len(unused) == 2 and not names:
        assumed = dict(zip(unused, (_FREQUENCY, CURRENT), strict=True))
        warnings.append(f"data: its two bare columns were taken for {_FREQUENCY} and {CURRENT}.")
    return assumed


def _unit_option(unit: UnitOption, names: list[str]) -> dict[str, str]:
    if isinstance(unit, str):
        return {name: unit for name in names if is_power(name)}
    if unit is None:
        return {}
    if not isinstance(unit, Mapping) or not all(k in names and isinstance(v, str) for k, v in unit.items()):
        raise UnreadableError(
            f"unit must be that of the powers, such as 'fW', or map any of {', '.join(names)} to a unit"
        )
    return dict(unit)


def _role(column: int, name: str) -> Role:
    words = re.escape(" ".join(re.split(r"[\W_]+", name.lower())))
    if name.startswith(CURRENT):
        return Role(column, POWER, rf"{words}|heat( currents?| flow)?")
    if name == _FREQUENCY:
        return Role(column, FREQUENCY, rf"{words}|freq\w*|f")
    dimension = POWER if is_power(name) else TEMPERATURE if name.endswith(".temperature") else None
    return Role(column, dimension, f"{words}|{re.escape(name.rpartition('.')[2].lower())}")


def _units(sheet: Sheet, names: dict[int, str], given: dict[str, str], warnings: list[str]) -> dict[str, str]:
    roles = [_role(column, name) for column, name in names.items()]
    labels = {}
    for name, role, label, doubt in zip(names.values(), roles, *find_units(sheet, roles), strict=True):
        if name in given:
            label = stated(given[name])
        elif doubt and not name.startswith(SIGMA):
            raise UnreadableError(
                f"{doubt.cause}; state it with the option unit: {{{name!r}: …}}", doubt.line
            )
        known = meaning(label)
        is_wrong = not known or (role.dimension and known.dimension != role.dimension)
        if label and is_wrong and not name.startswith("variables."):
            choices = (
                f"one of {units_of(role.dimension)}" if role.dimension else "the unit that a spec has for it"
            )
            raise UnreadableError(
                f"{name} is in {label[:40]!r}, which cannot be converted; give it in {choices}. If the "
                f"numbers are in the spec's units already, set the option unit: {{{name!r}: {NO_UNIT!r}}}"
            )
        labels[name] = symbol(label)
    for name in [
        name for name in labels if name.startswith(SIGMA) and not labels[name] and name not in given
    ]:
        own = name.replace(SIGMA, CURRENT, 1)
        units = {
            label for current, label in labels.items() if current == own or current.startswith(f"{own}.")
        }
        units = units or {labels.get(CURRENT, "")}
        if len(units) > 1:
            raise UnreadableError(f"{name} has no unit, and the currents have several; give it with unit")
        labels[name] = units.pop()
        if labels[name] not in ("", POWER.lab_unit):
            warnings.append(f"data: {name} has no unit, and was taken in the {labels[name]} of the current.")
    return labels

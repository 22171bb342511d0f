"""A bath's spectral density G from a sheet."""

import re
from typing import Any

import numpy as np

from floqheat_jobs.data_files.choices import Filling, chosen_columns, with_axis_down, wrong_width
from floqheat_jobs.data_files.notes import Role, find_units
from floqheat_jobs.data_files.sheet import Heading, Sheet
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import (
    NO_UNIT,
    is_unit,
    may_be_remark,
    meaning,
    stated,
    symbol,
    units_of,
)
from floqheat_jobs.errors import SpecError
from floqheat_jobs.units import FREQUENCY

_QUANTITIES = ("the frequency", "G")
_WORDS = (r"freq\w*|omega|ω|f|w|x|horizontal", r"g|j|y|vertical|values?|rates|spectr\w*( density)?")
_S_PARAMETER = re.compile(r"(?<![A-Z])S_?[1-4][1-4](?!\d)|^s[1-4][1-4](?!\d)")
# With ħ = k_B = 1 any of these may be the unit of a whole spec.
_ENERGY = re.compile(r"[mu]?eV|[num]?K|1/([num]?s|cm)|([num]?s|cm)\^?-1")
_AFTER_A_NUMBER = re.compile(r"^[^\W\d].*\d\s*([kmt]?hz)(?![a-z])", re.IGNORECASE)
_TOUCHSTONE = re.compile(r"\s*#(\s*([kmg]?hz|[syzgh]|ma|db|ri|r\s+[\d.]+)\b){3,4}\s*(!.*)?", re.IGNORECASE)


def read_spectrum(sheet: Sheet, *, lab: bool, columns: Any = None, unit: Any = None) -> Filling:
    sheet = with_axis_down(sheet, columns)
    pair = chosen_columns(sheet, columns)
    _refuse_scattering(sheet, pair)
    if len(pair) != 2:
        raise wrong_width(sheet, pair, "two columns of numbers, the frequency and G")
    numbers = sheet.read(pair)
    filling = Filling({})
    labels = _units(sheet, pair, unit, lab, filling.warnings)
    units = [meaning(label) for label in labels]
    foreign = [label for label in labels if is_unit(label) and meaning(label) != meaning(FREQUENCY.lab_unit)]
    if lab:
        numbers = [
            known.to_lab(values) if known else values for known, values in zip(units, numbers, strict=True)
        ]
        filling.converted_from = "".join(foreign[:1])
        if foreign and "" in labels:
            filling.warnings.append(
                f"{_QUANTITIES[labels.index('')]} has no unit and is taken in GHz, though the other column "
                f"is in {foreign[0]}; if both are, set the option unit: {foreign[0]}."
            )
    elif foreign:
        filling.warnings.append(
            f"its {foreign[0]} is not converted, since the spec is in natural units; "
            f"set units: lab, or the option unit: {NO_UNIT} to keep the numbers as they are."
        )
    frequencies, values = numbers
    if len(negative := np.flatnonzero(values < 0)):
        raise UnreadableError(
            f"G is negative here, and in {len(negative):,} of its {len(values):,} rows; "
            "give G on a linear scale, not in dB, and set noise below zero to 0",
            sheet.line(int(negative[0])),
        )
    order = slice(None, None, -1 if (np.diff(frequencies) < 0).all() else 1)
    filling.fields = {"frequencies": frequencies[order].tolist(), "values": values[order].tolist()}
    return filling


def _refuse_scattering(sheet: Sheet, columns: list[int]) -> None:
    touchstone = any(_TOUCHSTONE.fullmatch(note.text) for note in sheet.notes)
    labels = [label for c in columns for label in (str(sheet.headings[c]), *sheet.headings[c].aliases)]
    named = any(_S_PARAMETER.search(label) for label in labels) and not any(
        re.match(r"[GJ](\b|_)", label) for label in labels
    )
    if touchstone or named:
        raise UnreadableError(
            "this is a network analyser's trace, and an S-parameter is not the spectral density G. Find the "
            "impedance that the system sees, Z = Z0 (1 + S11)/(1 − S11); G is proportional to f Re Z for a "
            "coupling to charge, and to f Re(1/Z) for one to flux. Scale it so that 2πG at the transition, "
            "times the squared matrix element, is the decay rate over 2π, and save f and G as two columns"
        )


def _units(sheet: Sheet, pair: list[int], option: Any, lab: bool, warnings: list[str]) -> list[str]:
    """Of the frequency and of G: from the option, or else from the file."""
    given = list(option) if isinstance(option, list | tuple) else [option] * 2
    if len(given) != 2 or not all(label is None or _is_allowed(label) for label in given):
        raise SpecError.at(
            "unit",
            f"must be one of {units_of(FREQUENCY)} or {NO_UNIT}; "
            "or two of them, for the frequency and for G, as in [MHz, kHz]",
        )
    roles = [Role(column, FREQUENCY, words) for column, words in zip(pair, _WORDS, strict=True)]
    found, doubts = find_units(sheet, roles)
    labels: list[str] = []
    for quantity, column, own, label, doubt in zip(_QUANTITIES, pair, given, found, doubts, strict=True):
        known, heading = meaning(label), sheet.headings[column]
        if own is not None:
            if known and not isinstance(option, list | tuple) and stated(own) and known != meaning(own):
                raise UnreadableError(
                    f"{quantity} is marked {label}, but the option unit gives both columns {own}; "
                    "give one for each, as in unit: [MHz, kHz], which overrules the file"
                )
            label = stated(own) or NO_UNIT
        elif doubt and lab:
            raise UnreadableError(f"{doubt.cause}; state the units, as in unit: [MHz, kHz]", doubt.line)
        elif lab and not label and (stray := _AFTER_A_NUMBER.search(" ".join(heading.aliases[-1:]))):
            # In "f 1 MHz" it is likely the unit, and in "G at 300 MHz" a setting.
            label = "" if quantity == "G" else symbol(stray[1])
            warnings.append(
                f"the {stray[1]} in the heading of {quantity} follows a number, and was taken for "
                f"{'its unit' if label else 'a setting'}; if that is right, set the option "
                f"unit: [{', '.join(each or 'GHz' for each in [*labels, label, *found[len(labels) + 1 :]])}]."
            )
        elif not label or _is_allowed(label) or not (lab or _is_no_energy(label)):
            pass
        elif quantity == "G" and _may_be_name(label, heading):
            kept = "GHz" if lab else NO_UNIT
            warnings.append(
                f"{label!r} in the heading of G was taken for part of its name, and not for a unit; "
                f"if that is right, set the option unit: [{labels[0] or kept}, {kept}]."
            )
            label = ""
        else:
            raise UnreadableError(
                f"{quantity} is in {label!r}, which is not a unit of frequency. Convert the column to one of "
                f"{units_of(FREQUENCY)}, since G too is an energy over h. Only if the label is wrong, "
                "overrule it with the option unit"
            )
        labels.append(label)
    return labels


def _is_no_energy(label: str) -> bool:
    return is_unit(label) and not _ENERGY.fullmatch(symbol(label))


def _may_be_name(label: str, heading: Heading) -> bool:
    """As in "G (Sonnet)", or in G_ns, whose subscript is no unit that a spectral density could have."""
    own = re.escape(label)
    is_subscript = label.isalpha() and _is_no_energy(label) and not label.lower().startswith("db")
    pattern = rf"^[GJ]_(.*_)?{own}$" if is_subscript else rf"\({own}\)| in {own}$"
    return (is_subscript or may_be_remark(label)) and any(re.search(pattern, a) for a in heading.aliases)


def _is_allowed(label: object) -> bool:
    known = isinstance(label, str) and meaning(label)
    return label == NO_UNIT or bool(known and known.dimension == FREQUENCY)

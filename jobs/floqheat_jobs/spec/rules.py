"""What a single field takes. A rule sits in the field's annotation and reads every spelling of it."""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from floqheat_jobs.data_files.text import TO_ASCII
from floqheat_jobs.errors import MOST_PROBLEMS, Problem, SpecError
from floqheat_jobs.spec.expressions import Expression
from floqheat_jobs.spec.wording import as_field, folded, listed, remedy, shown
from floqheat_jobs.units import FREQUENCY, PURE, SUFFIXES, Dimension

# Wide enough for SI values in natural units, and narrow enough that no product of them overflows.
LARGEST = 1e30
SMALLEST = 1e-30

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,4}))?\s*([A-Za-z]*|m?Φ0)", re.ASCII)
_FLUX_QUANTUM = re.compile(r"(?i)(Φ|phi)_?[0₀]$")
_SIGNS = TO_ASCII | str.maketrans({"\u03c0": "pi", "\u00b7": "*", "\u00d7": "*"})
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)?", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-") | {"\u03bc": "u", "\u03a9": "Ohm", "\u00b0": "deg"}
)
_SUFFIXES = {suffix.lower(): meaning for suffix, meaning in SUFFIXES.items()}

T = TypeVar("T")


class Rule:
    """Reads a field's value, or raises `SpecError`. The annotated type gives only the JSON schema."""

    def read(self, value: object) -> Any:
        raise NotImplementedError

    def constraints(self) -> dict[str, Any]:
        """What the JSON schema should add to the type."""
        return {}

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_wrap_validator_function(lambda value, _: self.read(value), handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | self.constraints()


class Measured(float):
    """A number that was written with a unit, now in the lab unit of its dimension.

    A part is read before the spec's `units` are known, so the number remembers it for that check.
    """

    dimension: Dimension
    text: str


def plain(value: object) -> object:
    """NumPy's arrays and scalars, and what converts to them, as Python's own."""
    if hasattr(value, "__array__") and not isinstance(value, type):
        if hasattr(value, "unit") or hasattr(value, "units"):
            raise SpecError("an array that carries a unit would lose it here; give plain numbers.")
        return np.ma.asarray(value).tolist()
    return value


def as_list(value: object) -> Sequence[object]:
    """A list, or the bare value that MATLAB's `jsonencode` makes of a list of one."""
    value = plain(value)
    return value if isinstance(value, list | tuple | range) else [value]


def read_each(read: Callable[[object], T], items: Iterable[object]) -> list[T]:
    """Reads every item, and names those at fault by their position."""
    values: list[T] = []
    problems: list[Problem] = []
    for position, item in enumerate(items):
        try:
            values.append(read(item))
        except SpecError as error:
            problems += error.under(f"[{position}]").problems
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise SpecError(problems)
    return values


def read_named(
    read: Callable[[Any, object], tuple[str, T]], value: object, most: int, what: str, form: str
) -> dict[str, T]:
    """Reads each name and entry of an object that holds `what`, and names those at fault."""
    if not isinstance(value, Mapping):
        raise SpecError(f"{shown(value)} is not an object; give {form}.")
    if len(value) > most:
        raise SpecError(f"has {len(value):,} {what}; give at most {most}.")
    entries = []
    problems: list[Problem] = []
    for name, entry in value.items():
        try:
            entries.append(read(name, entry))
        except SpecError as error:
            problems += error.under(as_field(name)).problems
    if problems:
        raise SpecError(problems)
    return dict(entries)


def _suffixes(dimension: Dimension | None) -> list[str]:
    return [suffix for suffix, (own, _) in SUFFIXES.items() if dimension in (own, None)]


def _from_text(text: str, rule: "Number") -> float:
    spelled = _FLUX_QUANTUM.sub("Φ0", text[:200].strip())
    clean = unicodedata.normalize("NFKC", spelled).translate(_TYPOGRAPHY).strip()
    # NFKC would turn 10⁻³ into 10-3 and 10³ into 103.
    match = None if re.search("[⁰¹²³⁴-⁹₀-₉]", spelled) or len(text) > 200 else _NUMBER.fullmatch(clean)
    if match is None:
        fault = ""
        if rule.formula and not _NOT_FINITE.fullmatch(clean):
            try:
                return Expression.of(text.translate(_SIGNS))
            except SpecError as error:
                fault = f", nor an expression, as {error}"
        if re.search(r"\d,\d", clean) and "(" not in clean:
            raise SpecError(
                f"{shown(text)} is ambiguous, since a comma can mark decimals, thousands or a list; "
                "write a decimal point and no separators, as in 1.5 or 1500."
            )
        raise SpecError(f"{shown(text)} is not a finite number{fault}; write one like 0.25 or 3e-4.")
    mantissa, exponent, suffix = match.groups()
    if not suffix:
        return float(clean)
    # Case is forgiven, except where it alone tells milli from mega.
    if suffix.lower() not in _SUFFIXES or suffix in ("mHz", "mOhm", "mohm", "MΦ0"):
        known = _suffixes(rule.dimension)
        product = f", or for a variable write {clean.removesuffix(suffix).strip()}*{suffix}" * rule.formula
        way_out = f"use {listed(known)}" if known else "leave it out"
        raise SpecError(f"{shown(text)} has an unknown unit; {way_out}{product}.")
    dimension, power = _SUFFIXES[suffix.lower()]
    size = float(f"{mantissa}e{int(exponent or 0) + power}")
    number = Measured(math.radians(size) if suffix.lower() == "deg" else size)
    number.dimension, number.text = dimension, text
    return number


def _real(value: object, rule: "Number") -> float:
    value = plain(value)
    if isinstance(value, Measured) or (rule.formula and isinstance(value, Expression)):
        return value
    if isinstance(value, str):
        return _from_text(value, rule)
    if isinstance(value, list | tuple | Mapping):
        raise SpecError(f"takes one number, not {shown(value)}; give a number (to vary it, add a sweep).")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise SpecError(f"{shown(value)} is not a number; give a real number.")
    try:
        return float(value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True)
class Number(Rule):
    """A finite number. With no `dimension` it may carry any unit, to be checked later."""

    dimension: Dimension | None = PURE
    sign: Literal["any", "non_negative", "positive"] = "any"
    formula: bool = False
    """Whether it may be an `Expression`, whose values the spec then holds against this rule."""
    batched: bool = True
    """Whether the solvers take one such number a point."""

    @property
    def lowest(self) -> float:
        return {"any": -LARGEST, "non_negative": 0.0, "positive": SMALLEST}[self.sign]

    def read(self, value: object) -> float:
        number = _real(value, self)
        if isinstance(number, Expression):
            number.check_names()
            return number
        if isinstance(number, Measured) and self.dimension and number.dimension != self.dimension:
            units = _suffixes(self.dimension)
            raise SpecError(
                f"{shown(number.text)} is a {number.dimension.name}, but this is a {self.dimension.name}; "
                + (f"use {listed(units)}." if units else "leave the unit out.")
            )
        if not math.isfinite(number):
            raise SpecError(f"{shown(number)} is not finite; give a finite number.")
        if self.sign == "positive" and number <= 0:
            raise SpecError(f"{shown(number)} is not positive; give a value above 0.")
        if self.sign == "non_negative" and number < 0:
            raise SpecError(f"{shown(number)} is negative; give a value of 0 or more.")
        if not self.lowest <= number <= LARGEST:
            raise SpecError(
                f"{shown(number)} is out of range; give a value from {self.lowest:g} to {LARGEST:g}."
            )
        return number

    def read_many(self, items: Sequence[Any]) -> list[float]:
        """As `read` on each, but quick for a long list of plain numbers."""
        if set(map(type, items)) <= {float, int}:
            try:
                array = np.array(items, dtype=float)
            except OverflowError:
                return read_each(self.read, items)
            if ((array >= self.lowest) & (array <= LARGEST)).all():
                return list(array.tolist())
        return read_each(self.read, items)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        number = super().__get_pydantic_json_schema__(schema, handler)
        return {"anyOf": [number, {"type": "string"}]} if self.formula else number

    def constraints(self) -> dict[str, Any]:
        return {"any": {}, "non_negative": {"minimum": 0}, "positive": {"exclusiveMinimum": 0}}[self.sign]


@dataclass(frozen=True)
class Numbers(Rule):
    """A list of numbers, or of expressions."""

    entry: Number
    fewest: int
    most: int

    def read(self, value: object) -> list[float]:
        items = as_list(value)
        if not self.fewest <= len(items) <= self.most:
            raise SpecError(f"has {len(items):,} values; give from {self.fewest} to {self.most:,}.")
        return replace(self.entry, formula=True).read_many(items)

    def constraints(self) -> dict[str, Any]:
        return {"minItems": self.fewest, "maxItems": self.most}


@dataclass(frozen=True)
class Count(Rule):
    """A whole number, which may come as 2000.0 or "2000"."""

    fewest: int
    most: int

    def read(self, value: object) -> int:
        number = Number().read(value)
        if not number.is_integer() or not self.fewest <= number <= self.most:
            raise SpecError(
                f"{shown(number)} will not do; give a whole number from {self.fewest} to {self.most:,}."
            )
        return int(number)

    def constraints(self) -> dict[str, Any]:
        return {"minimum": self.fewest, "maximum": self.most}


class Switch(Rule):
    """True or false, also as lab tools write them: 1, 0, "true"."""

    def read(self, value: object) -> bool:
        value = plain(value)
        word = value.strip().lower() if isinstance(value, str) else value
        if word in (True, "true", "1", "yes", "on"):
            return True
        if word in (False, "false", "0", "no", "off"):
            return False
        raise SpecError(f"{shown(value)} is neither true nor false; give one of the two.")


@dataclass(frozen=True)
class Text(Rule):
    """A label. It stays as it was written, but must be storable in every database and file format."""

    longest: int
    one_line: bool = True

    def read(self, value: object) -> str:
        value = plain(value)
        if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST:
            value = str(value)
        if not isinstance(value, str):
            raise SpecError(f"{shown(value)} is not text; write a name, in quotes.")
        if len(value) > self.longest or (self.one_line and not value.strip()):
            raise SpecError(f"{shown(value)} will not do; give a name of 1 to {self.longest} characters.")
        for character in value if self.one_line else re.sub(r"[\t\r\n]", "", value):
            if unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff":
                raise SpecError(
                    f"holds U+{ord(character):04X}, which is not a printable character; remove it."
                )
        return value

    def constraints(self) -> dict[str, Any]:
        return {"maxLength": self.longest}


@dataclass(frozen=True)
class Choice(Rule):
    """One of some names, whatever its case and whether it is written with dashes or underscores."""

    what: str
    names: tuple[str, ...]

    def read(self, value: object) -> str:
        if isinstance(value, str):
            if value in self.names:
                return str(value)
            alike = [name for name in self.names if folded(name) == folded(value)]
            if len(alike) == 1:
                return alike[0]
        raise SpecError(f"{shown(value)} is not a known {self.what}; {remedy(value, self.names)}")


@dataclass(frozen=True)
class Choices(Rule):
    """A list of names. One given twice counts once."""

    choice: Choice
    may_be_empty: bool

    def read(self, value: object) -> list[str]:
        items = as_list(value)
        if not items and not self.may_be_empty:
            raise SpecError(f"is empty; name at least one of {listed(self.choice.names)}.")
        return list(dict.fromkeys(read_each(self.choice.read, items)))

    def constraints(self) -> dict[str, Any]:
        return {"items": {"type": "string", "enum": list(self.choice.names)}}


@dataclass(frozen=True)
class Names(Rule):
    """A list of labels."""

    most: int

    def read(self, value: object) -> list[str]:
        if len(items := as_list(value)) > self.most:
            raise SpecError(f"has {len(items):,} names; give at most {self.most}.")
        return read_each(Text(64).read, items)


Energy = Annotated[float, Number(FREQUENCY, formula=True)]
Frequency = Annotated[float, Number(FREQUENCY, "positive", formula=True)]
Strength = Annotated[float, Number(PURE, "non_negative", formula=True)]
Positive = Annotated[float, Number(PURE, "positive", formula=True)]

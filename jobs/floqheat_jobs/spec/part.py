"""The base of every object in a spec, and the rules for fields that hold such objects."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import MOST_PROBLEMS, Problem, SpecError
from floqheat_jobs.spec.expressions import Expression
from floqheat_jobs.spec.rules import Choice, Measured, Rule, as_list, plain, read_each
from floqheat_jobs.spec.wording import as_field, listed, remedy, shown

# The paper's symbols and other libraries' words, which no comparison of spellings would find.
_SYNONYMS = {
    "t": "temperature",
    "a": "amplitude",
    "eps": "bias",
    "epsilon": "bias",
    "gap": "delta",
    "omega": "frequency",
    "omega_c": "cutoff",
    "gamma": "linewidth",
    "q": "quality",
    "d": "asymmetry",
    "ng": "offset_charge",
    "ip": "persistent_current",
    "type": "kind",
    "n": "num",
    "points": "num",
    "count": "num",
    "steps": "num",
    "min": "start",
    "max": "stop",
    "end": "stop",
    "tolerance": "rtol",
    "operator": "coupling",
}


class Part(BaseModel):
    """An object in a spec. Making one checks it, and raises `SpecError` with every fault found."""

    model_config = ConfigDict(extra="forbid")

    _unwritten: ClassVar[tuple[str, ...]] = ()
    """Fields that its normal form leaves out at their defaults, so that an older server takes the spec."""

    # Hidden from type checkers, which would otherwise stop completing the fields.
    if not TYPE_CHECKING:

        def __init__(self, /, **data):
            fields = type(self).model_fields
            unknown = [key for key in data if key not in fields]
            problems = [self._unknown(key) for key in unknown[:MOST_PROBLEMS]]
            try:
                super().__init__(**{k: v for k, v in data.items() if k in fields and self._given(k, v)})
            except ValidationError as error:
                problems += self._problems(error)
            problems += self._absent(data)
            if problems:
                raise SpecError(problems)
            self._check()

    def _check(self) -> None:
        """Refuses what is wrong between fields, once each has been read."""

    @classmethod
    def _absent(cls, data: Mapping[str, Any]) -> Iterator[Problem]:
        """The fields that are left out, though the others make them necessary."""
        yield from ()

    def _joint_problems(self, values: Mapping[str, Floats]) -> Iterator[Problem]:
        """What is wrong with its numbers, given as arrays over the sweeps and with expressions worked out."""
        yield from ()

    def _rule_in_place(self, field: str) -> Rule | None:
        """The rule of a field, where the other fields narrow that of its annotation."""
        return None

    @classmethod
    def _given(cls, key: str, value: object) -> bool:
        """Null leaves an optional field at its default, and so does [], which is MATLAB's null."""
        empty = value is None or (isinstance(value, list) and not value and key != "methods")
        return not empty or cls.model_fields[key].is_required()

    @classmethod
    def _unknown(cls, key: object) -> Problem:
        if key == "file":
            return Problem(
                "file",
                "the server opens no files, and only a tabulated spectrum or a sampled waveform takes one; "
                "give the numbers themselves, or let the floqheat client or command fill them in.",
            )
        synonym = _SYNONYMS.get(key.lower()) if isinstance(key, str) else None
        guess = synonym if synonym in cls.model_fields else None
        return Problem(as_field(key), f"is not a known field; {remedy(key, cls.model_fields, guess)}")

    @classmethod
    def _problems(cls, error: ValidationError) -> Iterator[Problem]:
        for fault in error.errors(include_url=False, include_input=False):
            field = str(fault["loc"][0])
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, SpecError):
                yield from cause.under(field).problems
            elif fault["type"] == "missing":
                about = cls.model_fields[field].description or "It."
                yield Problem(field, f"is missing; give {about[0].lower()}{about[1:]}")
            else:
                yield Problem(field, f"{fault['msg']}.")

    @classmethod
    def _read(cls, value: object) -> Self:
        """A checked part from a mapping. A part is checked afresh, as it may have been changed."""
        value = dict(value) if isinstance(value, cls) else _unwrapped(value)
        if not isinstance(value, Mapping):
            raise SpecError(
                f"{shown(value)} is not an object; give one with {listed(cls.model_fields, 'and')}."
            )
        if odd := [key for key in value if not _is_keyword(key)]:
            raise SpecError(map(cls._unknown, odd[:MOST_PROBLEMS]))
        return cls(**value)

    def _dump(self) -> Any:
        defaults = {name: type(self).model_fields[name].default for name in self._unwritten}
        fields = {name: as_json(value) for name, value in self if value is not None}
        return {name: value for name, value in fields.items() if value != defaults.get(name)}


def _is_keyword(key: object) -> bool:
    return isinstance(key, str) and key.isprintable()


def _unwrapped(value: object) -> object:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def as_json(value: object) -> Any:
    """A field's value in JSON's own types."""
    value = plain(value)
    if isinstance(value, Part):
        return value._dump()
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(value) if set(map(type, value)) <= {float} else [as_json(item) for item in value]
    if isinstance(value, Expression):
        return value.text
    return float(value) if isinstance(value, Measured) else value


def measured(value: object, field: str = "") -> Iterator[tuple[str, Measured]]:
    """Every number under `value` that was written with a unit, and its field."""
    if isinstance(value, Measured):
        yield field, value
    elif isinstance(value, Part | dict):
        for name, item in dict(value).items():
            yield from measured(item, f"{field}.{name}" if field else name)
    elif isinstance(value, list) and set(map(type, value)) != {float}:
        for position, item in enumerate(value):
            yield from measured(item, f"{field}[{position}]")


def rule_of(part: Part, field: str) -> Rule | None:
    rules = (item for item in type(part).model_fields[field].metadata if isinstance(item, Rule))
    return part._rule_in_place(field) or next(rules, None)


@dataclass(frozen=True)
class One(Rule):
    """A field that holds a part."""

    part: type[Part]

    def read(self, value: object) -> Part:
        return self.part._read(value)


@dataclass(frozen=True)
class Many(Rule):
    """A field that holds a list of parts."""

    part: "type[Part] | Kinds"
    most: int

    def read(self, value: object) -> list[Part]:
        items = as_list(value)
        if len(items) > self.most:
            raise SpecError(f"has {len(items):,} entries; give at most {self.most}.")
        return read_each(self.part.read if isinstance(self.part, Kinds) else self.part._read, items)

    def constraints(self) -> dict[str, Any]:
        return {"maxItems": self.most}


class Kind(Part):
    """A system, spectrum or waveform: one of several classes, told apart by their field `kind`."""

    def build(self, **values: Any) -> Any:
        """The solvers' object, from this part's fields in the solvers' units.

        A number comes as a float, or as an array with one value a point if it is swept.
        """
        raise NotImplementedError

    def _dump(self) -> Any:
        fields = super()._dump()
        return fields["kind"] if len(fields) == 1 else fields


class Kinds(Rule):
    """A field that holds one of a union of `Kind`s. A bare name stands for `{kind: name}`."""

    def __init__(self, what: str, union: Any) -> None:
        self.classes: dict[str, type[Kind]] = {c.model_fields["kind"].default: c for c in get_args(union)}
        self.choice = Choice(f"kind of {what}", tuple(self.classes))

    def class_of(self, value: object) -> type[Kind] | None:
        """The class that `value` names, whatever else is wrong with it."""
        value = _unwrapped(value)
        fields = dict(value) if isinstance(value, Kind) else value
        try:
            return self.classes[
                self.choice.read(fields.get("kind") if isinstance(fields, Mapping) else value)
            ]
        except SpecError:
            return None

    def read(self, value: object) -> Kind:
        value = _unwrapped(value)
        if isinstance(value, str):
            return self.classes[self.choice.read(value)]._read({})
        fields = dict(value) if isinstance(value, Kind) else value
        kinds = listed(self.classes)
        if not isinstance(fields, Mapping):
            raise SpecError(f"{shown(value)} is not an object; give one whose kind is {kinds}.")
        if "kind" not in fields:
            raise SpecError.at("kind", f"is missing; give {kinds}.")
        try:
            kind = self.choice.read(fields["kind"])
        except SpecError as error:
            raise error.under("kind") from None
        return self.classes[kind]._read({**fields, "kind": kind})


class Spectrum(Kind):
    """A kind of spectral density."""

    strength: ClassVar[str] = "alpha"
    """The field that decouples the bath when it is zero, if it has that field."""

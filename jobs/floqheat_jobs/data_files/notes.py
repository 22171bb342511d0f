"""Units that a file states away from its headings: in a comment, a title or a setting."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from floqheat_jobs.data_files.sheet import Sheet
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import is_unit, may_be_remark, meaning, split_unit, stated
from floqheat_jobs.units import Dimension

_FILLER = re.compile(
    r"\b(the|is|are|given|in|of|units?|label|name|axis"
    r"|(all|both)( values| quantities| data)?|everything|numbers|columns?|col)\b|[\W_]+",
    re.IGNORECASE,
)
# A unit with a number after it belongs to a setting, as in "IF bandwidth (kHz), 10" or "kappa_MHz = 30".
_WITH_VALUE = re.compile(
    r"([(\[][^()\[\]]*[)\]]|[kMGT]?Hz)(\s*[,;:=\t]\s*|\s+(is\s+)?)[-+]?[\d.]+(e\S+)?\s*($|[,;\t])"
)
_ORDINALS = ("first", "second", "third")
_SETTING = re.compile(
    r"span|bandwidth|\b(if|r|v)bw|cent(er|re)|start|stop|step|rate\b|resolution",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Role:
    """A column that is wanted: its dimension if that is known, and a pattern for the words that mean it."""

    column: int
    dimension: Dimension | None
    words: str


@dataclass(frozen=True)
class _Mention:
    line: int | None
    subject: str
    unit: str
    is_declared: bool
    """Whether the note calls it a unit."""


def find_units(sheet: Sheet, roles: Sequence[Role]) -> tuple[list[str], list[UnreadableError | None]]:
    """The unit of each role's column, or "". And for each, an error if the file leaves it in doubt."""
    mentions = list(_mentions(sheet))
    claims = [[mention for mention in mentions if _is_about(mention, role, sheet)] for role in roles]
    others = {heading.name.lower() for heading in sheet.headings if heading.name}
    claimed = {mention for own in claims for mention in own}
    loose = [m for m in mentions if m not in claimed and m.subject not in others]
    units, doubts = [], []
    for role, own in zip(roles, claims, strict=True):
        unit, doubt = _own_unit(sheet, role), None
        if not unit:
            fitting = [m for m in loose if (known := meaning(m.unit)) and known.dimension == role.dimension]
            unknown = [m for m in loose if role.dimension and m.is_declared and not meaning(m.unit)]
            own = own or [mention for mention in fitting + unknown if not mention.subject]
            unit = own[0].unit if own else ""
            unsure = [m for m in own if meaning(m.unit) != meaning(unit)] if own else _unsure(fitting)
            if unsure:
                doubt = UnreadableError(
                    f"{unsure[0].unit} is named here, and may or may not be the unit of "
                    f"{sheet.listed([role.column])}",
                    unsure[0].line,
                )
        units.append(unit)
        doubts.append(doubt)
    return units, doubts


def _own_unit(sheet: Sheet, role: Role) -> str:
    """The unit in the column's heading. But beside a column headed Ω, the Ω of G(Ω) is an argument."""
    heading = sheet.headings[role.column]
    known = meaning(heading.unit)
    is_argument = any(f"{heading.name}({other.name})" in heading.aliases for other in sheet.headings)
    return "" if is_argument and not (known and known.dimension == role.dimension) else heading.unit


def _unsure(mentions: list[_Mention]) -> list[_Mention]:
    """Those that would change the numbers if they were meant for a column."""
    return [m for m in mentions if (known := meaning(m.unit)) and not known.is_lab_unit]


def _is_about(mention: _Mention, role: Role, sheet: Sheet) -> bool:
    name = _subject(sheet.headings[role.column].name)
    places = [str(role.column + 1), *_ORDINALS[role.column : role.column + 1]]
    own = "|".join([role.words, *places, *([re.escape(name)] if name else [])])
    if re.fullmatch(rf"({own})( .*)?" if mention.subject[:1].isdigit() else own, mention.subject):
        # "Power (dBm)" among an instrument's settings is not about a column that is headed otherwise.
        return not mention.subject[:1].isdigit() or mention.subject.split()[0] in places
    known = meaning(mention.unit)
    return bool(known and known.dimension == role.dimension and re.search(rf"\b({own})$", mention.subject))


def _subject(text: str) -> str:
    return " ".join(_FILLER.sub(" ", text.replace("_", " ")).lower().split())


def _mentions(sheet: Sheet) -> Iterator[_Mention]:
    for note in sheet.notes:
        text = re.sub(r"(?i)(units?)(_label)?\W*?[\s,;:=]+", r" \1 in ", note.text[:500].replace('"', ""))
        text = _WITH_VALUE.sub(",", text)
        text = re.sub(r"\bin (\S+) ", lambda found: found[0] + "," * is_unit(found[1]), text)
        for clause in re.split(r"[,;\t|]|\.\s|(?<=[)\]])\s", text):
            names, unit = split_unit(clause.strip(" #%!/.").replace("=", ":"))
            is_declared = re.search(r"(?i)\bunits?\b", clause) is not None
            is_prose = (" " in unit and not is_unit(unit)) or (not is_declared and may_be_remark(unit, 3))
            if not stated(unit) or is_prose:
                continue
            if names == unit or not _subject(names):
                # "The MHz range is cut" is not about every column.
                names = clause.replace(unit, "")
            for name in re.split(r"\band\b", names.strip().removeprefix("and ")):
                if not _SETTING.search(name):
                    yield _Mention(note.line, _subject(name), unit, is_declared)

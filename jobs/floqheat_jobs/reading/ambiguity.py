"""Numbers that two readers would take differently. A file that holds one is refused, never guessed at."""

import re

from floqheat_jobs.data_files.text import UnreadableError, line_at

# The values of these keys are the user's own words, whatever they look like.
LABEL_KEYS = frozenset({"name", "coupling", "parameter", "file", "columns", "decimal", "sheet", "unit"})

_WITH_COMMA = re.compile(r"\s*[-+−]?\d[\d.]*(,\d[\d.]*)+([eE][-+−]?\d+)?\s*[A-Za-zµμ]{0,3}\s*")
_SPLIT_NUMBER = re.compile(r"[:=]\s*+([-+]?\d[\d.]*+(?:,\d[\d.]*+)++(?:[eE][-+]?\d+)?)")
_FLAT_LIST = re.compile(r"\[([-+\deE,\s]++)\]")
_TIGHT_PAIR = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+([eE][-+]?\d+)?")
_GROUPED_COUNT = re.compile(r"\bnum\"?\s*[:=]\s*([1-9]\d{0,2}\.000)(?![\deE])")


def comma_in_number(spelling: str, line: int, field: str = "") -> UnreadableError:
    return UnreadableError(
        f"{spelling.strip()[:40]!r} is ambiguous, since a comma can mark decimals, thousands or a list; "
        "write a decimal point and no thousands separator, and a space after each comma of a list",
        line,
        field,
    )


def has_comma(value: str) -> bool:
    return len(value) < 60 and _WITH_COMMA.fullmatch(value) is not None


def check_numbers(bare: str) -> None:
    """Refuse what the syntax would split or shrink without a word.

    `bare` is the text with its comments and string values blanked out, line for line.
    """
    if found := _SPLIT_NUMBER.search(bare):
        raise comma_in_number(found[1], line_at(bare, found.start(1)))
    for found in _FLAT_LIST.finditer(bare):
        # [0,5, 1,5] is four numbers to a parser and two to whoever typed it; [0,1] and [0,1,2] are lists.
        items = [item.strip() for item in re.split(r",\s", found[1])]
        pairs = [item for item in items if _TIGHT_PAIR.fullmatch(item)]
        plain = sum(_PLAIN_NUMBER.fullmatch(item) is not None for item in items)
        if len(items) > 1 and pairs and len(pairs) + plain == len(items):
            raise comma_in_number(pairs[0], line_at(bare, found.start(1) + found[1].find(pairs[0])))
    if found := _GROUPED_COUNT.search(bare):
        small, large = found[1].split(".")[0], found[1].replace(".", "")
        raise UnreadableError(
            f"num {found[1]} is ambiguous; write {small} or {large}", line_at(bare, found.start(1))
        )


def blank(match: re.Match[str]) -> str:
    """Stands in for a string or a comment. It keeps the lines, and the one key that is looked for."""
    return match[0] if match[0] == '"num"' else '""' + "\n" * match[0].count("\n")

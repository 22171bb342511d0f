"""How a refusal quotes what it was given, and what it suggests in its place."""

import difflib
import re
from collections.abc import Iterable, Mapping

_LONGEST_QUOTE = 60
_MOST_LISTED = 24


def shown(value: object) -> str:
    """`value` as a message can hold it: short, printable, and in the words of JSON."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return repr(str(value[:_LONGEST_QUOTE]) + ("…" if len(value) > _LONGEST_QUOTE else ""))
    if isinstance(value, int) and abs(value) > 1e300:
        return "a number of over 300 digits"
    if isinstance(value, int | float):
        return f"{value:.12g}"
    if isinstance(value, Mapping):
        return "an object"
    return "a list" if isinstance(value, list | tuple) else f"a value of type {type(value).__name__}"


def as_field(key: object) -> str:
    """A user's key as one step of a field's name."""
    return shown(key)[1:-1] if isinstance(key, str) else shown(key)


def listed(names: Iterable[str], conjunction: str = "or") -> str:
    items = list(names)
    if len(items) > _MOST_LISTED:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)


def folded(name: str) -> str:
    """What is left of a name once case, spaces and dashes no longer matter."""
    return re.sub(r"[\s_\-\u2010-\u2015\u2212]", "", name).casefold()


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    if not isinstance(name, str):
        return None
    by_fold = {folded(candidate): candidate for candidate in known}
    typed = folded(name[: 2 * _LONGEST_QUOTE])
    close = difflib.get_close_matches(typed, by_fold, n=1, cutoff=0.65)
    close = close or [fold for fold in by_fold if len(typed) >= 3 and (typed in fold or fold in typed)]
    return by_fold[close[0]] if close else None


def remedy(name: object, known: Iterable[str], guess: str | None = None) -> str:
    """The end of a sentence that refuses `name`."""
    names = list(known)
    guess = guess or nearest(name, names)
    return f"did you mean {guess}? Use {listed(names)}." if guess else f"use {listed(names)}."

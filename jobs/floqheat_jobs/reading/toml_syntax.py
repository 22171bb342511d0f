"""TOML."""

import re
import tomllib
from typing import Any

from floqheat_jobs.data_files.text import (
    UNREADABLE,
    UnreadableError,
    duplicate_key,
    line_at,
    not_utf8,
    outside_strings,
)

STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"*|\'\'\'(?:[^\']++|\'(?!\'\'))*+\'*|"(?:[^"\\\n]++|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*',
    re.DOTALL,
)


def parse_toml(text: str) -> dict[str, Any]:
    for token in STRING_OR_COMMENT.finditer(text):
        if UNREADABLE in token[0] and not token[0].startswith("#"):
            raise not_utf8(line_at(text, token.start()))
    text = outside_strings(text, STRING_OR_COMMENT)
    try:
        return tomllib.loads(text + "\n")
    except tomllib.TOMLDecodeError as error:
        raise _syntax_fault(text, str(error)) from None
    except (ValueError, RecursionError):
        raise UnreadableError("not valid TOML (a number is too long, or the nesting too deep)") from None


def _syntax_fault(text: str, message: str) -> UnreadableError:
    # tomllib gives the place in its message only, before Python 3.14.
    lines = text.split("\n")
    place = re.search(r"\(at line (\d+)", message)
    line = min(int(place[1]), len(lines)) if place else len(lines)
    cause = re.sub(r"\s*\(at (line|end).*", "", message)
    if named := re.search(r"Duplicate inline table key '(.*)'", cause):
        return duplicate_key(named[1], line)
    if "overwrite" in cause or "twice" in cause:
        return duplicate_key(lines[line - 1].split("=")[0].strip("[] \t"), line)
    return UnreadableError(f"not valid TOML ({cause[:1].lower()}{cause[1:]})", line)

"""JSON, for files and for HTTP bodies."""

import json
import re
from typing import Any

import numpy as np

from floqheat_jobs.data_files.text import (
    UNREADABLE,
    UnreadableError,
    decode,
    duplicate_key,
    line_at,
    not_utf8,
    outside_strings,
)

# The closing quote is optional so that a string left open is scanned once, not once for each quote in it.
STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_KEY_OR_BRACE = re.compile(rf"({STRING.pattern})(\s*+:)?|[{{}}]", re.DOTALL)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class _RepeatedKeyError(Exception):
    pass


def decode_json(body: bytes, max_depth: int = 32) -> Any:
    """The value in an HTTP body. Raises `SpecError`, and never opens a path."""
    try:
        return parse_json(decode(body), max_depth)
    except UnreadableError as fault:
        raise fault.as_spec_error("the request body") from None


def parse_json(text: str, max_depth: int = 32) -> Any:
    if not text.strip():
        raise UnreadableError("it is empty; give a job spec as a JSON object")
    if UNREADABLE in text:
        raise not_utf8(line_at(text, text.index(UNREADABLE)))
    text = outside_strings(text, STRING)
    if _depth(text) > max_depth:
        raise UnreadableError(f"the JSON has a nesting depth over the limit of {max_depth}; flatten it")
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
        if _SURROGATE.search(text):
            json.dumps(value, ensure_ascii=False).encode()
    except _RepeatedKeyError:
        raise _first_repeat(text) from None
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno} ({_remedy(error)})"
        raise UnreadableError(cause, error.lineno) from None
    except UnicodeEncodeError:
        raise UnreadableError("a \\u escape is half of a surrogate pair; give the whole character") from None
    except ValueError:
        raise UnreadableError("an integer has too many digits; write it with an exponent") from None
    return value


def _depth(text: str) -> int:
    """Counted on the text, because the parser would recurse through it."""
    codes = np.frombuffer(STRING.sub("", text).encode(), np.uint8)
    brackets = codes[np.isin(codes, list(b"[]{}"), kind="table")]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        raise _RepeatedKeyError
    return mapping


def _first_repeat(text: str) -> UnreadableError:
    open_objects: list[dict[str, int]] = []
    for token in _KEY_OR_BRACE.finditer(text):
        if token[0] == "{":
            open_objects.append({})
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            key = json.loads(token[1])
            first = open_objects[-1].setdefault(key, token.start())
            if first != token.start():
                return duplicate_key(key, line_at(text, token.start()), line_at(text, first))
    return UnreadableError("duplicate key; keep one of the two")


def _remedy(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip()[-20:], error.doc[error.pos :][:20].lstrip()
    if re.search(r"\d,$", before) and after[:1].isdigit():
        return "a number with a comma is ambiguous; write a decimal point and no thousands separator"
    if (before.endswith(",") and after[:1] in ("]", "}")) or "trailing comma" in error.msg:
        return "remove the comma before the closing bracket"
    if after[:1] in tuple("'“”‘’„"):
        return 'text goes in straight double quotes, "like this"'
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove it, or use YAML"
    if re.match(r"[-+]?\.\d|\+\d", after) or (before[-1:].isdigit() and re.match(r"[.\d]", after)):
        return "write numbers like 0.5, -2 or 3e-4, with no plus sign, bare point or leading zero"
    if not after:
        return "it ends too early; close every bracket"
    return error.msg.removesuffix(" at").lower()

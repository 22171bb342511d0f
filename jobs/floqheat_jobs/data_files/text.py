"""From bytes to text, and the complaints that every syntax shares."""

import codecs
import re
from pathlib import Path

from floqheat_jobs.errors import Problem, SpecError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNREADABLE = "\ufffd"
SPACES = "\u00a0\u2007\u2009\u202f\u3000"
MINUS_SIGNS = "\u2212\u2013\u2010\u2011\u2012"
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
TO_ASCII = str.maketrans(
    _FULL_WIDTH
    | dict.fromkeys(SPACES, " ")
    | dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("\u200b\ufeff", "")
)


class UnreadableError(Exception):
    """A fault in a text, which the caller turns into a `SpecError` that says where the text came from."""

    def __init__(self, cause: str, line: int | None = None, field: str = "") -> None:
        super().__init__(cause)
        self.cause, self.line, self.field = cause, line, field

    def as_spec_error(self, origin: str, field: str = "") -> SpecError:
        place = origin if self.line is None else f"{origin}, line {self.line}"
        return SpecError([Problem(field or self.field, f"{place}: {self.cause}")])


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise UnreadableError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise UnreadableError("this is a folder; name a file") from None
    except (OSError, ValueError) as error:
        raise UnreadableError(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None


def decode(data: bytes) -> str:
    """The text, with Unix line ends.

    Bytes of a legacy code page become `UNREADABLE` rather than a guess: in a comment or a title they do no
    harm, and the readers refuse them in a value.
    """
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise UnreadableError("this is not a text file; save it as plain text or CSV, in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def duplicate_key(key: str, line: int, first_line: int | None = None, field: str = "") -> UnreadableError:
    earlier = f" (first on line {first_line})" if first_line and first_line != line else ""
    return UnreadableError(f"duplicate key {key[:80]!r}{earlier}; keep one of the two", line, field)


def not_utf8(line: int) -> UnreadableError:
    return UnreadableError("a character here is not UTF-8; save the file with the encoding UTF-8", line)


def outside_strings(text: str, protected: re.Pattern[str]) -> str:
    """`text` with pasted minus signs and spaces made ASCII, except in what `protected` matches."""
    if text.isascii():
        return text
    pieces, position = [], 0
    for match in protected.finditer(text):
        pieces += [text[position : match.start()].translate(TO_ASCII), match[0]]
        position = match.end()
    return "".join([*pieces, text[position:].translate(TO_ASCII)])

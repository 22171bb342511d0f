"""From wherever a user keeps a spec to the data that `parse_spec` checks."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from floqheat_jobs.data_files.text import TO_ASCII, UnreadableError, decode, line_at, read_bytes
from floqheat_jobs.errors import SpecError
from floqheat_jobs.reading import json_syntax, toml_syntax
from floqheat_jobs.reading.ambiguity import LABEL_KEYS, blank, check_numbers, comma_in_number, has_comma
from floqheat_jobs.reading.measured import fill_tables
from floqheat_jobs.spec import Spec, parse_spec

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]

# What comes along when a spec is copied from Markdown.
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_SYNTAXES = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}


def load_spec(source: SpecSource) -> Spec:
    """The checked spec from a `Spec`, a mapping or a path. For clients only: it opens `file:` tables."""
    if isinstance(source, str | os.PathLike):
        return parse_spec(read_spec(source))
    if isinstance(source, Mapping):
        return parse_spec(fill_tables(source, Path()))
    return parse_spec(source)


def read_spec(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The data of a JSON, YAML or TOML file, with each `file:` table read from beside it."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    origin = os.fspath(path)
    try:
        data = read_bytes(file)
    except UnreadableError as fault:
        if "\n" in origin or origin.lstrip().startswith("{"):
            raise SpecError("a spec given as a string is taken for a path; pass a dict instead") from None
        raise fault.as_spec_error(origin) from None
    return fill_tables(decode_spec(data, origin, _SYNTAXES.get(file.suffix.lower())), file.parent)


def decode_spec(data: bytes, origin: str, syntax: str | None = None) -> dict[str, Any]:
    """The data of a spec's text, in the syntax given or the one it looks like. Opens no path."""
    try:
        text = _FENCE.sub("", decode(data))
        value = _parse(text, syntax or _likely_syntax(text))
        if not isinstance(value, dict):
            raise UnreadableError("a spec is a mapping with the fields system, drive and baths")
    except UnreadableError as fault:
        raise fault.as_spec_error(origin) from None
    return value


def _likely_syntax(text: str) -> str:
    if re.match(r'\s*\{\s*["}]', text):
        return "json"
    first = next((line for line in text.split("\n") if line.split("#")[0].strip()), "")
    return "toml" if re.match(r"\s*(\[+[\w.]+\]|[\w.]+\s*=)", first) else "yaml"


def _parse(text: str, syntax: str) -> Any:
    if syntax == "yaml":
        # PyYAML is a fair part of the time that importing the client takes.
        from floqheat_jobs.reading.yaml_syntax import parse_yaml

        return parse_yaml(text)
    strings = json_syntax.STRING if syntax == "json" else toml_syntax.STRING_OR_COMMENT
    check_numbers(strings.sub(blank, text).translate(TO_ASCII))
    value = json_syntax.parse_json(text) if syntax == "json" else toml_syntax.parse_toml(text)
    for field, string in _strings(value, ""):
        if has_comma(string):
            offset = max(text.find(f'"{string}"'), text.find(f"'{string}'"), text.find(json.dumps(string)))
            raise comma_in_number(string, line_at(text, max(offset, 0)), field)
    return value


def _strings(value: Any, field: str) -> Iterator[tuple[str, str]]:
    """Every string that is not a label, with its field."""
    if isinstance(value, str):
        yield field, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            if not isinstance(item, float | int):
                yield from _strings(item, f"{field}[{index}]")
    elif isinstance(value, dict):
        for key, item in value.items():
            if key not in LABEL_KEYS:
                yield from _strings(item, f"{field}.{key}" if field else key)

"""YAML, with the numbers of YAML 1.2 (3e-4 is one) and labels that stay text (007, no, 2025-01-31)."""

import re
from typing import Any

import yaml

from floqheat_jobs.data_files.text import (
    SPACES,
    TO_ASCII,
    UNREADABLE,
    UnreadableError,
    duplicate_key,
    line_at,
    not_utf8,
)
from floqheat_jobs.reading.ambiguity import LABEL_KEYS, check_numbers, comma_in_number, has_comma

_MAX_DEPTH = 32
# Aliases can square a document's size at every level; without them there is a character for each value.
_MAX_VALUES_FROM_ALIASES = 200_000

_INTEGER = re.compile(r"[-+]?\d{1,30}(_\d{3})*", re.ASCII)
_FLOAT = re.compile(r"[-+]?(\d+(_\d{3})*(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_OCTAL_OR_CLOCK = re.compile(r"[-+]?(0+[1-9]\d+|\d+(:\d+)+(\.\d*)?)")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("", "~", "null")),
    **{".inf": float("inf"), "-.inf": float("-inf"), ".nan": float("nan")},
}
_COMMENT = re.compile(r"(?<!\S)#.*")
_SPACING = str.maketrans(dict.fromkeys(SPACES, " ") | {"\u200b": ""})


def parse_yaml(text: str) -> Any:
    text = _without_stray_tabs(text.translate(_SPACING))
    try:
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        raise _syntax_fault(text, error) from None
    except yaml.reader.ReaderError as error:
        raise UnreadableError("remove the control character", line_at(text, error.position)) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise UnreadableError(f"not valid YAML ({error})") from None
    except RecursionError:
        raise UnreadableError(f"the nesting depth is over the limit of {_MAX_DEPTH}; flatten it") from None
    if not documents:
        raise UnreadableError("it is empty; start from `floqheat example driven_qubit`")
    if len(documents) > 1:
        raise UnreadableError("a second document starts here; give one spec a file", _line(documents[1]))
    builder = _Builder(text)
    value = builder.build(documents[0], "", 0, is_label=False)
    check_numbers(_COMMENT.sub("", "".join(builder.bare)).translate(TO_ASCII))
    return value


class _Builder:
    """Makes values of the composed nodes, which know their lines and whether they were quoted."""

    def __init__(self, text: str) -> None:
        self.bare = list(text)
        self.allowance = len(text) + _MAX_VALUES_FROM_ALIASES

    def build(self, node: yaml.Node, field: str, depth: int, *, is_label: bool) -> Any:
        self.allowance -= 1
        if depth > _MAX_DEPTH or self.allowance < 0:
            raise UnreadableError("the nesting or its aliases go too deep; flatten it", _line(node))
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, field, is_label)
        if isinstance(node, yaml.SequenceNode):
            return [
                self.build(item, f"{field}[{index}]", depth + 1, is_label=is_label)
                for index, item in enumerate(node.value)
            ]
        return self._mapping(node, field, depth)

    def _mapping(self, node: yaml.Node, field: str, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise UnreadableError("a key must be a plain name", _line(key_node), field)
            key = self._text(key_node)
            path = f"{field}.{key}" if field else key
            if key in lines:
                raise duplicate_key(key, _line(key_node), lines[key], path)
            lines[key] = _line(key_node)
            value = self.build(value_node, path, depth + 1, is_label=key in LABEL_KEYS)
            if key != "<<":
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise UnreadableError("<< merges mappings only", lines[key], field)
                merged = source | merged
        return merged | own

    def _scalar(self, node: yaml.ScalarNode, field: str, is_label: bool) -> Any:
        text = self._text(node)
        if is_label or node.style:
            span = slice(node.start_mark.index, node.end_mark.index)
            self.bare[span] = [character if character == "\n" else '"' for character in self.bare[span]]
        if is_label:
            return None if not node.style and text in ("", "~", "null") else text
        if has_comma(text):
            raise comma_in_number(text, _line(node), field)
        if node.style:
            return text
        spelling = text.translate(TO_ASCII)
        if _OCTAL_OR_CLOCK.fullmatch(spelling):
            cause = (
                f"{text[:40]!r} is ambiguous, since YAML readers disagree on it; write a plain decimal number"
            )
            raise UnreadableError(cause, _line(node), field)
        if _INTEGER.fullmatch(spelling):
            return int(spelling)
        if _FLOAT.fullmatch(spelling):
            return float(spelling)
        return _WORDS.get(text.lower(), text)

    @staticmethod
    def _text(node: yaml.ScalarNode) -> str:
        text: str = node.value
        if UNREADABLE in text or re.search("[\ud800-\udfff]", text):
            raise not_utf8(_line(node))
        return text


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _without_stray_tabs(text: str) -> str:
    """YAML allows a tab wherever it is not indentation, but PyYAML does not."""
    if "\t" not in text:
        return text
    lines = text.split("\n")
    content = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    indents = "".join(line[: len(line) - len(line.lstrip())] for line in content)
    # A tab's width matters only where it is mixed with spaces, and there the parser's complaint stands.
    if "\t" in indents and " " in indents:
        return text
    return "\n".join(re.sub(r"^(\t*)- ", "\\1-\t", line).expandtabs(4) for line in lines)


def _syntax_fault(text: str, error: yaml.MarkedYAMLError) -> UnreadableError:
    mark = error.problem_mark or error.context_mark
    if mark is not None and text[mark.index : mark.index + 1] == "\t":
        return UnreadableError("YAML does not allow this tab; indent with spaces", mark.line + 1)
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    cause = f"not valid YAML ({error.problem}{context}); check the indentation, colons and brackets"
    return UnreadableError(cause, None if mark is None else mark.line + 1)

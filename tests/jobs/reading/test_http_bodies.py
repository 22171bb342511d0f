import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from floqheat_jobs.errors import SpecError
from floqheat_jobs.reading import decode_json, decode_spec


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_body_is_read_in_any_unicode_encoding(encoding):
    assert decode_json('{"name": "a − b", "bias": −0.3}'.encode(encoding)) == {"name": "a − b", "bias": -0.3}


def test_nesting_is_limited_and_brackets_in_strings_do_not_count():
    assert decode_json(b"[" * 32 + b'"[[[\\"[[["' + b"]" * 32)
    for depth in (33, 100_000):
        with pytest.raises(SpecError, match="limit of 32"):
            decode_json(b"[" * depth + b"]" * depth)


def test_the_same_key_in_two_objects_is_no_duplicate_but_in_one_it_is():
    assert decode_json(b'{"a": {"a": 1}, "b": {"a": 2}}') == {"a": {"a": 1}, "b": {"a": 2}}
    with pytest.raises(SpecError, match=r"line 3: duplicate key 'a' \(first on line 1\)"):
        decode_json(b'{"a": {"a": 1},\n"b": {"a": 2},\n"\\u0061": 3}')


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"", "empty"),
        (b'{"\\ud800": 1}', "surrogate"),
        (b"1" * 5000, "too many digits"),
        (b'"\xff"', "UTF-8"),
    ],
)
def test_a_body_that_cannot_be_used_is_refused(body, message):
    with pytest.raises(SpecError, match=message):
        decode_json(body)


def test_no_path_is_opened(tmp_path):
    table = tmp_path / "g.csv"
    table.write_text("1,2\n3,4\n")
    spec = {"baths": [{"spectrum": {"kind": "tabulated", "file": str(table)}}]}
    assert decode_json(json.dumps(spec).encode()) == decode_spec(json.dumps(spec).encode(), "text") == spec


PIECES = [*"{}[]:,\"'\\#&*!|>-=\n\t −", "a", "1", "0,5", "1e5", "<<", "null", "\\ud800", "\\U00110000", "? "]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.sampled_from(["json", "yaml", "toml"]))
def test_any_text_gives_a_mapping_or_an_error_that_can_be_sent(text, syntax):
    try:
        outcome = decode_spec(text.encode(), "text", syntax)
    except SpecError as error:
        outcome = {"error": str(error).encode()}
    assert isinstance(outcome, dict)

"""Spec files as people save them give the clean file's spec, or a message with the cause and the line."""

import codecs
import json

import pytest

from floqheat_jobs.errors import SpecError
from floqheat_jobs.reading import decode_spec, load_spec, read_spec
from floqheat_jobs.spec import parse_spec

CLEAN = {
    "name": "Jürgen’s qubit – cooldown 3,5",
    "system": {"kind": "qubit", "delta": 1.0, "bias": -0.3},
    "drive": {"amplitude": 0.4, "frequency": {"start": 0.1, "stop": 2.0, "num": 2000}},
    "baths": [
        {
            "coupling": "sigma_z",
            "temperature": 0.25,
            "spectrum": {"kind": "ohmic_drude", "alpha": 0.0003, "cutoff": 20},
        }
    ],
    "methods": ["floquet_redfield"],
}
TEXTS = {
    "json": json.dumps(CLEAN, indent=1, ensure_ascii=False),
    "yaml": """\
name: Jürgen’s qubit – cooldown 3,5   # was: 0,5
system: {kind: qubit, delta: 1.0, bias: -0.3}
drive:
  amplitude: 0.4
  frequency: {start: 0.1, stop: 2.0, num: 2000}
baths:
  - coupling: sigma_z
    temperature: 0.25
    spectrum: {kind: ohmic_drude, alpha: 0.0003, cutoff: 20}
methods: [floquet_redfield]
""",
    "toml": """\
name = "Jürgen’s qubit – cooldown 3,5"   # was = 0,5
methods = ["floquet_redfield"]
system = {kind = "qubit", delta = 1.0, bias = -0.3}
[drive]
amplitude = 0.4
frequency = {start = 0.1, stop = 2.0, num = 2000}
[[baths]]
coupling = "sigma_z"
temperature = 0.25
spectrum = {kind = "ohmic_drude", alpha = 0.0003, cutoff = 20}
""",
}
SAVED = {
    "plain": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "copied from Markdown": lambda text: f"```spec\n{text}\n```\n".encode(),
    "trailing tabs": lambda text: text.replace("\n", "\t\n").encode(),
    "bare exponent": lambda text: text.replace("0.0003", "3e-4").encode(),
    "unicode minus": lambda text: text.replace("-0.3", "−0.3").replace("0.0003", "3e−4").encode(),
    "no-break space": lambda text: text.replace(" 0.4", "\u00a00.4").encode(),
    "quoted number": lambda text: text.replace("0.25", '"0.25"').encode(),
    "count as a float": lambda text: text.replace("2000", "2000.0").encode(),
    "capitals": lambda text: text.replace("sigma_z", "Sigma_Z").replace("floquet_r", "Floquet-R").encode(),
}
syntaxes = pytest.mark.parametrize("syntax", TEXTS)


@pytest.fixture
def load(tmp_path):
    def load(content, suffix):
        path = tmp_path / f"spec.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec(path).to_dict()

    return load


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


@syntaxes
@pytest.mark.parametrize("saved", SAVED)
def test_however_it_is_saved_a_file_gives_the_clean_spec(load, syntax, saved):
    assert load(SAVED[saved](TEXTS[syntax]), syntax) == parse_spec(CLEAN).to_dict()


@syntaxes
def test_the_syntax_is_told_from_the_text_where_the_name_does_not_say(load, syntax):
    assert load(TEXTS[syntax], "txt") == parse_spec(CLEAN).to_dict()


@pytest.mark.parametrize(
    ("syntax", "again"),
    [("json", ',\n"amplitude": 0.7'), ("yaml", "\n  amplitude: 0.7"), ("toml", "\namplitude = 0.7")],
)
def test_a_duplicate_key_is_refused_with_its_line(load, syntax, again):
    text = TEXTS[syntax].replace("0.4", f"0.4{again}")
    with pytest.raises(SpecError, match=f"line {line_of(text, '0.7')}: duplicate key 'amplitude'"):
        load(text, syntax)


@syntaxes
@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.25", "0,25"),
        ("0.25", '"0,25"'),
        ("0.25", '"0,25 K"'),
        ("0.0003", "0,0003"),
        ("2000", "2,000"),
        ("2000", "2.000"),
        ("0.4", "[0,55, 1,5]"),
    ],
)
def test_an_ambiguous_number_is_refused_with_its_line(load, syntax, clean, typed):
    text = TEXTS[syntax].replace(clean, typed)
    with pytest.raises(SpecError, match=f"line {line_of(text, typed)}: .*ambiguous"):
        load(text, syntax)


@pytest.mark.parametrize("typed", ["010", "1:30"])
def test_numbers_that_yaml_versions_disagree_on_are_refused(load, typed):
    with pytest.raises(SpecError, match=f"line 8: '{typed}' is ambiguous"):
        load(TEXTS["yaml"].replace("0.25", typed), "yaml")


@pytest.mark.parametrize(
    "text", ["m: [[0,1], [1,0]]", '{"m":[[0,1],[1,0]],"n":1,"o":2}', "m = [[0,1], [1, 0]]"]
)
def test_a_matrix_typed_without_spaces_is_not_taken_for_decimal_commas(text):
    assert decode_spec(text.encode(), "text")["m"] == [[0, 1], [1, 0]]


@pytest.mark.parametrize("label", ["007", "no", "1.10", "2025-01-31", "1,5", "12:30"])
def test_a_yaml_label_stays_text(label):
    assert decode_spec(f"name: {label}".encode(), "text") == {"name": label}


def test_yaml_anchors_and_merges_work():
    spec = decode_spec(b"baths:\n- &a {coupling: x, temperature: 1}\n- {<<: *a, temperature: 2}", "text")
    assert spec["baths"] == [{"coupling": "x", "temperature": 1}, {"coupling": "x", "temperature": 2}]


def test_yaml_indented_with_tabs_alone_is_read():
    assert decode_spec(b"baths:\n\t- a: 1\n\t\tb: 2\n", "text") == {"baths": [{"a": 1, "b": 2}]}


@pytest.mark.parametrize(
    "text",
    [
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "l0: &l0 [1, 1]\n" + "".join(f"l{n + 1}: &l{n + 1} [*l{n}, *l{n}]\n" for n in range(25)),
    ],
    ids=["a cycle", "nesting", "doubling aliases"],
)
@pytest.mark.thorough
def test_yaml_that_would_never_end_is_refused(text):
    with pytest.raises(SpecError, match="flatten it"):
        decode_spec(text.encode(), "text")


@pytest.mark.parametrize("syntax", ["yaml", "toml"])
def test_a_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_value(load, syntax):
    in_comment = TEXTS[syntax].replace(CLEAN["name"], "q") + "# 20 µK\n"
    assert load(in_comment.encode("cp1252"), syntax)["name"] == "q"
    with pytest.raises(SpecError, match=r"line 1: .*not UTF-8"):
        load(TEXTS[syntax].encode("cp1252"), syntax)


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("yaml", "", "it is empty"),
        ("yaml", "just words", "a spec is a mapping"),
        ("yaml", "a: 1\n---\nb: 2", "line 3: a second document"),
        ("yaml", "a:\n  b: 1\n c: 2", "line 3: not valid YAML"),
        ("yaml", "a:\n  b: 1\n\tc: 2", "line 3: .*tab"),
        ("yaml", b"PK\x03\x04\x00\x00\x08\x08\x08\x01\x02\x03\x04\x05\x06", "not a text file"),
        ("json", '{"a": 1,\n}', "comma before the closing bracket"),
        ("json", "{\n“a”: 1}", "line 2: .*straight double quotes"),
        ("json", '{"a": 1', "ends too early"),
        ("toml", "a = 1\nb = ", "line 2: not valid TOML"),
    ],
)
def test_a_broken_file_is_named_with_its_fault(load, suffix, content, message):
    with pytest.raises(SpecError, match=f"spec.{suffix}.*{message}"):
        load(content, suffix)


def test_a_path_that_is_no_file_says_so(tmp_path):
    with pytest.raises(SpecError, match="no such file"):
        read_spec(tmp_path / "missing.yaml")
    with pytest.raises(SpecError, match="folder"):
        read_spec(tmp_path)
    with pytest.raises(SpecError, match="pass a dict"):
        read_spec(TEXTS["json"])

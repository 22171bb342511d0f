"""`file:` tables as instruments and spreadsheets write them."""

import pytest

from floqheat_jobs.errors import FloqheatWarning, SpecError
from floqheat_jobs.reading import load_spec
from floqheat_jobs.reading.measured import fill_tables
from tests.jobs import specs

SPECTRUM = {"kind": "tabulated", "frequencies": [0.5, 1.25, 3.0], "values": [0.0, 0.0012, 0.0003]}
SAMPLES = [0.0, 0.75, -0.5, -1.0]


@pytest.fixture
def spectrum(tmp_path):
    def read(content, units="natural", **options):
        (tmp_path / "g.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        spec = {"units": units, "baths": [{"spectrum": {"file": "g.csv", **options}}]}
        return fill_tables(spec, tmp_path)["baths"][0]["spectrum"]

    return read


@pytest.fixture
def waveform(tmp_path):
    def read(content, **options):
        (tmp_path / "f.csv").write_text(content, encoding="utf-8")
        return fill_tables({"drive": {"waveform": {"file": "f.csv", **options}}}, tmp_path)["drive"][
            "waveform"
        ]["values"]

    return read


@pytest.mark.parametrize(
    "content",
    [
        "0.5,0\n1.25,0.0012\n3,0.0003",
        "frequency,G\r\n0.5, 0\r\n1.25, 1.2e-3\r\n3, 3E−4\r\n",
        "Cooldown 7, 2025-03-01\n\nf (GHz)\tG (GHz)\n\n0.5\t0\n\n1.25\t0.0012\n3\t0.0003\n\n",
        "Messung;\nTemperatur;20\nf;G\n0,5;0\n1,25;0,0012\n3;0,0003\n;\n",
        "sep=;\n0,5;0;\n1,25;1,2E-03;\n3;3,0E-04;\n",
        "0,5\t0\n1,25\t0,0012\n3\t0,0003\n",
        '"f","G"\n"0,5","0"\n"1,25","0,0012"\n"3","0,0003"\n',
        "# f G\n  5.0e-01   0.0e+00\n  1.25e+00  1.2e-03  # on resonance\n  3.0e+00   3.0e-04\n",
        "2025\nf,G\n0.5,0\n1.25,0.0012\n3,0.0003\nEnd of data\n",
        ",f,G\n0,0.5,0\n1,1.25,0.0012\n2,3,0.0003\n",
        "G,frequency\n0,0.5\n0.0012,1.25\n0.0003,3\n",
        "f,G,note\n0.5,0,edge\n1.25,0.0012,\n3,0.0003,noisy\n",
        "Widerstand 50 µΩ\nf\tG\n0,5\t0\n1,25\t0,0012\n3\t0,0003\n".encode("utf-16"),
        "Temperatur 20 µK\nf;G\n0,5;0\n1,25;0,0012\n3;0,0003\n".encode("cp1252"),
    ],
)
def test_a_spectrum_is_read_however_it_was_saved(spectrum, content):
    assert spectrum(content) == SPECTRUM


@pytest.mark.parametrize(
    "content",
    [
        "0\n0.75\n-0.5\n-1\n",
        "Scope trace\nch1\n0\n0,75\n−0,5\n-1\n",
        "0,0\n0,75\n-0,5\n-1,0\n",
        "t,f\n0,0\n2.5,0.75\n5,-0.5\n7.5,-1\n",
        "phase;f\n0;0\n90;0,75\n180;-0,5\n270;-1\n360;0\n",
        "0,0.75,-0.5,-1\n",
    ],
)
def test_a_waveform_is_read_from_values_alone_or_with_their_times(waveform, content):
    assert waveform(content) == SAMPLES


@pytest.mark.parametrize("row", range(3))
@pytest.mark.parametrize("damaged", ["{},", ",{}", "NaN,{}", "{},#DIV/0!", "O.5,{}", "about 2.5,{}", "{}"])
def test_a_damaged_row_is_never_passed_over(spectrum, row, damaged):
    rows = ["0.5,0", "1.25,0.0012", "3,0.0003"]
    rows[row] = damaged.format(2.5)
    with pytest.raises(SpecError, match=rf"baths\[0\].spectrum.file: .*g.csv, line {row + 2}: "):
        spectrum("\n".join(["f,G", *rows]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,500;2,250\n2,500;1,125\n", "line 1: '1,500' is ambiguous"),
        ("0,5;0,1\n1.5;0,2\n", "line 2: '1.5' is ambiguous"),
        ("f,G\n1,0\n1,5,0,25\n2,0\n", "line 3: this row has 4 values"),
        ("1,2,3\n4,5,6\n", "has 3; choose with columns"),
        ("f,G\n", "no row of numbers"),
    ],
)
def test_an_unclear_table_is_refused_with_the_cause(spectrum, content, message):
    with pytest.raises(SpecError, match=message):
        spectrum(content)


def test_the_options_settle_what_the_table_leaves_open(spectrum, waveform):
    assert spectrum("1,500;2,250\n2,500;1,125\n", decimal=",")["frequencies"] == [1.5, 2.5]
    assert spectrum("f,err,G\n1,9,2\n3,9,4\n", columns=["f", 3])["values"] == [2, 4]
    with pytest.raises(SpecError, match="commas are ambiguous"):
        waveform("0,5\n1,5\n2,25\n")
    assert waveform("0,5\n1,5\n2,25\n", decimal=",") == [0.5, 1.5, 2.25]
    assert waveform("0,5\n1,5\n2,25\n", decimal=".") == [5, 5, 25]


def test_a_unit_in_the_heading_is_honoured_in_lab_units(spectrum):
    content = "f [MHz],G\nMHz,(kHz)\n500,0\n1250,1200\n3000,300\n"
    assert spectrum(content, units="lab") == SPECTRUM


def test_uneven_times_are_refused(waveform):
    with pytest.raises(SpecError, match=r"line 4: the times must rise in equal steps"):
        waveform("0;0.5\n1;0.25\n2;1\n4;0\n5;1\n")


def test_the_table_is_looked_for_beside_the_spec(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "g.csv").write_text("0.5,0\n1.25,0.0012\n3,0.0003")
    text = "system: {kind: qubit, delta: 1}\nbaths: {coupling: sigma_z, temperature: 1, spectrum: {file: %s}}"
    for name in ("data/g.csv", "data\\g.csv"):
        (tmp_path / "spec.yaml").write_text(text % name)
        assert load_spec(tmp_path / "spec.yaml").to_dict()["baths"][0]["spectrum"] == SPECTRUM


def test_a_dict_names_its_table_too_and_is_left_as_it_was(tmp_path):
    spec = specs.qubit(baths=[specs.bath(spectrum={"kind": "tabulated", "file": tmp_path / "g.csv"})])
    with pytest.raises(SpecError, match=r"spectrum.file: .*no such file"):
        load_spec(spec)
    (tmp_path / "g.csv").write_text("0.5,0\n1.25,0.0012\n3,0.0003")
    assert load_spec(spec).to_dict()["baths"][0]["spectrum"] == SPECTRUM
    assert "file" in spec["baths"][0]["spectrum"]


def test_a_long_table_is_read_whole_and_checked_in_every_row(spectrum):
    rows = [f"{number},5;0,25" for number in range(5000)]
    assert spectrum("\n\n".join(rows))["frequencies"] == [number + 0.5 for number in range(5000)]
    rows[3001] = "3001,5;overload"
    with pytest.raises(SpecError, match="line 3002: 'overload' is not a number"):
        spectrum("\n".join(rows))


def test_a_blank_row_in_a_lone_column_of_samples_is_mentioned(waveform):
    with pytest.warns(FloqheatWarning, match="line 4 has no value"):
        assert waveform("level\n0\n0.75\n\n-0.5\n-1\n") == SAMPLES
    assert waveform("0\n\n0.75\n\n-0.5\n\n-1\n\n\n") == SAMPLES


def test_each_tone_may_name_a_file(tmp_path):
    (tmp_path / "f.csv").write_text("0\n0.75\n-0.5\n-1\n")
    tones = [{"waveform": "sine"}, {"waveform": {"file": "f.csv"}}]
    filled = fill_tables({"drive": {"tones": tones}}, tmp_path)["drive"]["tones"]
    assert filled == [tones[0], {"waveform": {"kind": "samples", "values": SAMPLES}}]
    with pytest.raises(SpecError, match=r"drive.tones\[1\].waveform.file: .*no such file"):
        fill_tables({"drive": {"tones": tones}}, tmp_path / "elsewhere")

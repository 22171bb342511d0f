"""Waveforms as oscilloscopes save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from floqheat_jobs.errors import FloqheatWarning, SpecError
from tests.jobs.data_files.layouts import INSTRUMENTS, advice, rows, sine

TIMES, SINE = np.arange(16) * 1e-9, sine(16)
SETTINGS = ["Record Length,16,", "Sample Interval,1e-9,", "Trigger Point,8,", ",,", "Source,CH1,"]
BESIDE = SETTINGS + [",,"] * 11


@pytest.mark.parametrize(
    ("name", "samples"), [("endpoint_ns.csv", 16), ("matlab_two_rows.csv", 32), ("rigol.csv", 32)]
)
def test_an_instruments_file_gives_the_sine(waveform, name, samples):
    assert_allclose(waveform(INSTRUMENTS / name), sine(samples), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "option"),
    [("keysight_3periods.csv", {"periods": 3}), ("keysight_50mV.csv", {"normalise": True})],
)
def test_a_warning_names_the_option_that_gives_the_sine(waveform, name, option):
    with pytest.warns(FloqheatWarning) as caught:
        waveform(INSTRUMENTS / name)
    assert [advice(warning.message) for warning in caught] == [option]
    assert_allclose(waveform(INSTRUMENTS / name, **option), sine(32), atol=1e-6)


def test_times_alone_are_not_a_waveform(waveform):
    for content in (
        INSTRUMENTS / "wave_empty_column.csv",
        "time,value\n0,\n1,\n2,\n",
        "t (ns);V\n0;\n0,5;\n1;\n",
    ):
        with pytest.raises(SpecError, match="holds only the times"):
            waveform(content)


@pytest.mark.parametrize(
    "content",
    [
        rows(BESIDE, TIMES, SINE),
        rows(TIMES, SINE, [""] * 16, BESIDE),
        rows(['"Record Length",16,"Points"', '"Sample Interval",1e-9,s'] + [",,"] * 14, TIMES, SINE),
        "Model,MSO54\nSample Interval,1e-9\nRecord Length,16\n" + rows(TIMES, SINE),
        "Model,MSO54\nRecord Length,16\nVertical Units,V\n\nTIME,CH1\n" + rows(TIMES, SINE),
        "LECROY,1234,Waveform\nSegments,1,SegmentSize,16\n#1,03-Mar-2025,0\nTime,Ampl\n" + rows(TIMES, SINE),
        "x-axis,1\n" + rows(TIMES, SINE),
        "Sample rate: 1e9\nPoints: 16\n" + rows(SINE),
        "x,f\n" + rows(TIMES, SINE),
        "t,dB/dt\n" + rows(TIMES, SINE),
        "# power (dBm): -30\n" + rows(SINE),
        rows(["t="] * 16, TIMES, ["v="] * 16, SINE, mark=" "),
        rows(*zip(["time", *TIMES], ["V", *SINE], strict=True)),
    ],
)
def test_settings_may_precede_the_samples_or_stand_beside_them(waveform, content):
    assert waveform(content) == SINE.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "Sequence,time,CH1\n" + rows(range(16), TIMES, SINE),
        rows(range(16), TIMES, SINE),
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-09\n" + rows(range(16), SINE, SINE / 2),
        rows(*zip(TIMES, SINE, SINE / 2, strict=True)),
        "Gain,10\n" + rows(TIMES, SINE),
        rows(TIMES, 0.3 + SINE),
        rows([*SINE, *SINE]),
    ],
)
def test_the_advice_of_a_refusal_or_warning_leads_to_the_sine(waveform, content):
    with pytest.raises((SpecError, FloqheatWarning)) as complaint:
        waveform(content)
    assert_allclose(waveform(content, **advice(complaint.value)), SINE, atol=1e-15)


@pytest.mark.parametrize("top", ["phase", "time-dependent flux", "# sampled at 1 GS/s", "Time: 10:00:00"])
def test_a_sawtooth_is_not_taken_for_the_times(waveform, top):
    assert waveform(f"{top}\n-1\n-0.5\n0\n0.5\n") == [-1, -0.5, 0, 0.5]


def test_an_overload_is_not_normalised_into_a_spike(waveform):
    with pytest.raises(SpecError, match=r"line 4: .* overload"):
        waveform(rows([*SINE[:3], 9.9e37, *SINE[4:]]), normalise=True)


def test_decibels_are_no_waveform(waveform):
    with pytest.raises(SpecError, match="linear scale"):
        waveform("t,P (dBm)\n" + rows(TIMES, SINE))


def test_choosing_a_column_of_a_table_in_rows_chooses_a_row(waveform):
    assert_allclose(waveform(INSTRUMENTS / "matlab_two_rows.csv", columns=[2]), sine(32), atol=1e-14)


@pytest.mark.parametrize("phase", [0, 0.7, np.pi / 2])
@pytest.mark.parametrize("samples", [12, 1000])
def test_a_repeated_end_point_is_dropped_at_any_phase(waveform, phase, samples):
    values = np.sin(np.linspace(0, 2 * np.pi, samples + 1) + phase).round(7)
    assert waveform(rows(np.arange(samples + 1), values)) == values[:-1].tolist()


@pytest.mark.parametrize(
    "values", [np.cos((np.arange(16) + 0.5) * np.pi / 8).round(9), np.repeat([-1.0, 1, 1, -1], 4)]
)
def test_equal_ends_that_belong_to_the_period_are_kept(waveform, values):
    assert waveform(rows(TIMES, values)) == values.tolist()


def test_an_end_point_in_doubt_is_mentioned_and_can_be_settled(waveform):
    with pytest.warns(FloqheatWarning, match="endpoint: true"):
        assert waveform("0\n1\n0\n-1\n0\n") == [0, 1, 0, -1, 0]
    assert waveform("0\n1\n0\n-1\n0\n", endpoint=True) == [0, 1, 0, -1]


@pytest.mark.parametrize("periods", [1.5, 2, 3.3, 4.05, 7, 12.5])
def test_a_noisy_record_of_any_length_is_brought_to_one_period(waveform, periods):
    content = rows(np.arange(1000), sine(1000, periods) + np.random.default_rng(1).normal(0, 0.02, 1000))
    with pytest.warns(FloqheatWarning, match="periods") as caught:
        waveform(content)
    values = waveform(content, **advice(caught[0].message))
    assert len(values) == pytest.approx(1000 / periods, abs=1)
    assert_allclose(values, sine(len(values)), atol=0.08)


def test_a_period_with_a_strong_overtone_is_one_period(waveform):
    values = 0.7 * sine(64, 2) + 0.4 * sine(64)
    assert waveform(rows(values)) == values.tolist()


@pytest.mark.parametrize(
    "option", [{"periods": 0}, {"periods": 9}, {"periods": "many"}, {"normalise": "maybe"}, {"skip": -1}]
)
def test_a_bad_option_is_refused_by_name(waveform, option):
    with pytest.raises(SpecError, match=f"^{next(iter(option))}: must be"):
        waveform(rows(SINE), **option)

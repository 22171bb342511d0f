"""Spectra: the unit is found wherever it stands, or the read stops."""

import numpy as np
import openpyxl
import pytest
import xarray
from scipy.io import savemat

from floqheat_jobs.errors import FloqheatWarning, SpecError
from tests.jobs.data_files.layouts import FILTER, IN_MHZ, INSTRUMENTS, advice, lvm, rows

COMMAS, SPACES, TABS = (rows(*IN_MHZ, mark=mark) for mark in ", \t")


@pytest.mark.parametrize("name", ["qcodes_mhz.dat", "savetxt_header.txt", "descending.csv"])
def test_an_instruments_file_gives_the_filter(spectrum, name):
    assert spectrum(INSTRUMENTS / name) == FILTER


@pytest.mark.parametrize(
    "content",
    [
        "f,G\nMHz,MHz\n" + COMMAS,
        "f,G\n[MHz],[MHz]\n---,---\n" + COMMAS,
        "Frequency\tG\nMHz\tMHz\nset\tcooldown\n" + TABS,
        "f/MHz,G/MHz\n" + COMMAS,
        "f-MHz,G<MHz>\n" + COMMAS,
        "f=MHz,G <MHz>\n" + COMMAS,
        "MHz_f,'G MHz'\n" + COMMAS,
        "f {MHz} G {MHz}\n" + SPACES,
        "f (1 MHz),G [1MHz]\n" + COMMAS,
        "MHz,G(MHz)\n" + COMMAS,
        "f (MHz units),G [unit: MHz]\n" + COMMAS,
        "omega (2π MHz),G (h·MHz)\n" + COMMAS,
        "omega/2pi/MHz,G (units of MHz)\n" + COMMAS,
        "Power,dBm\n# Units: see readme\nf (MHz),G (MHz)\n" + COMMAS,
        "G (MHz),f_drive (MHz)\n" + rows(*IN_MHZ[::-1]),
        "# G (MHz) versus frequency (MHz)\n" + SPACES,
        "# G(f), both in MHz\n" + SPACES,
        lvm(
            "G",
            "Y_Unit_Label\tMHz\nX_Dimension\tFrequency",
            rows(np.multiply(IN_MHZ[0], 10**6), IN_MHZ[1], mark="\t"),
        ),
        "f / MHz G / MHz\n" + SPACES,
        "freq_MHz G_MHz\n" + SPACES,
        "freqMHz,G (megahertz)\n" + COMMAS,
        "Drive frequency (MHz) Spectral density (MHz)\n" + SPACES,
        "f (MHz) (set),G (measured) [MHZ]\n" + COMMAS,
        "# frequency MHz G MHz\n" + SPACES,
        "# units: MHz\n" + SPACES,
        "# units: MHz, MHz\nf,G\n" + COMMAS,
        "Unit,MHz\nf,G\n" + COMMAS,
        "XUnit,MHz\nYUnit,MHz\n" + COMMAS,
        "# frequency and G in MHz\n" + SPACES,
        "# frequencies and rates in MHz\n# sample rate in kHz\n" + COMMAS,
        "# all quantities in MHz\n" + SPACES,
        "# All values are in MHz\nf,G\n" + COMMAS,
        "# frequency in MHz\n# G in MHz\n# cooldown seven\n" + SPACES,
        "# Column 1: frequency (MHz)\n# Column 2: G (MHz)\n" + SPACES,
        "# Column 1:\n#\tname: Frequency (MHz)\n#\tsize: 6\n# Column 2:\n#\tname: G (MHz)\n\n" + TABS,
        "# G in kHz, f in MHz\nf,G\n" + rows(IN_MHZ[0], [1000 * g for g in IN_MHZ[1]]),
        "f (MHz),G (MHz)\n# second cooldown\n" + COMMAS,
        "f (MHz),G (MHz),Comment\n" + COMMAS,
        "f (MHz),G (MHz),Comment\n" + COMMAS.replace("0.75", "0.75,noisy"),
        "f (MHz),G (MHz),Comment\n" + COMMAS.replace("\n", ",ok\n"),
        "Comment,f (MHz),G (MHz)\n" + rows("abcdef", *IN_MHZ),
        "f (MHz),G (MHz)\n6\n" + COMMAS,
        "f (MHz),G (MHz)\nPoints,6\n" + COMMAS,
        "f,G\n" + COMMAS + "# both in MHz\n",
        "# IF bandwidth (kHz): 10\n# T = 20 mK, span 3000 MHz\nf (MHz),G (MHz)\n" + COMMAS,
        rows(*zip(["f (MHz)", *IN_MHZ[0]], ["G (MHz)", *IN_MHZ[1]], strict=True)),
        lvm("Untitled\tUntitled 1", "Y_Unit_Label\tMHz\tMHz", rows([""] * 6, *IN_MHZ, mark="\t")),
        lvm("G", "Y_Unit_Label\tMHz\nX_Unit_Label\tMHz", TABS),
    ],
)
def test_a_unit_is_found_wherever_it_stands(spectrum, content):
    assert spectrum(content) == FILTER


@pytest.mark.parametrize(
    "top",
    [
        "omega,G(omega)",
        "Ω,G(Ω)",
        "ε,G(ε)",
        "f (GHz),G (measured)",
        "f (GHz),G at 20 mK",
        "# IF bandwidth 10 kHz\n# Span (MHz): 3000\n# Power (dBm),-30\nf,G",
        "# measured in Espoo (second cooldown)\n# T in mK",
        "Sample,NbTi (A)\nf,G",
        "# 5 MHz steps",
        "# 1 MHz steps",
        "f,G (filter A)",
        '"f (GHz, ω/2π)",G [GHz] (20 mK)',
        "f_in,G_in_filter",
        "f (drive),G (left)",
        "omega/(2pi),G(2πf)",
        "$\\omega$,$G(\\omega)$",
        "f,G (R = 50 Ohm)",
        "f,G (from S21)",
        "f,G_S21",
        "V1,V2",
        "E,T_E",
        "# from S21",
        "# IF bandwidth in kHz",
        "# repetition rate in kHz\nf (GHz),G",
        "# cutoff [MHz] = 300",
        "# linewidth_MHz: 30\n# kappa in MHz is 30\nf,G",
        "# frequency sweep (fast)\n# spectrum in cryostat\n# G in the resistor",
        "# units: lab",
        "# temperature unit: mK",
    ],
)
def test_remarks_and_settings_are_not_units(spectrum, top):
    assert spectrum(f"{top}\n{rows(*FILTER)}") == FILTER


@pytest.mark.parametrize(
    "top",
    [
        "f (GHz),G (dB)",
        "f (GHz),G (a.u.)",
        "f (furlongs),G",
        "f (mK),G",
        "f (furlong),G",
        "f,G (counts)",
        "f,G (joule)",
        "f,G [Sonnet]",
        "f,G_dB",
        "f,G_mK",
        "f,G (V²)",
        "f (MHz),G\nGHz,GHz",
        "E_meV,G",
        "f (GHz),G (1e-3 GHz)",
        "f (GHz),G x1e-3 GHz",
        "f,G\nGHz,V^2/Hz",
        "f,G\nGHz,furlongs",
        "f (GHz),S V^2/Hz",
        "# G in V^2/Hz\nf,G",
        "# units: meV",
        "# units: furlongs",
        "# frequency in furlongs\nf,G",
    ],
)
def test_a_unit_that_is_not_understood_stops_the_read(spectrum, top):
    with pytest.raises(SpecError, match="not a unit of frequency"):
        spectrum(f"{top}\n{rows(*FILTER)}")
    assert spectrum(f"{top}\n{rows(*FILTER)}", unit=["GHz", "GHz"]) == FILTER


@pytest.mark.parametrize("heading", ["G (Sonnet)", "G in resistor", "G_ns", "G_50_Ohm"])
def test_a_word_that_may_be_part_of_the_name_of_g_is_mentioned(spectrum, heading):
    content = f"f,{heading}\n{rows(*FILTER)}"
    with pytest.warns(FloqheatWarning, match="not for a unit") as caught:
        assert spectrum(content) == FILTER
    assert spectrum(content, **advice(caught[0].message)) == FILTER


@pytest.mark.parametrize(
    "content",
    ["f 1 MHz,G (MHz)\n" + COMMAS, "f,G at 300 MHz\n" + rows(*FILTER), "f 2 MHz,G 1 (MHz)\n" + COMMAS],
)
def test_a_unit_after_a_number_in_a_heading_is_mentioned(spectrum, content):
    with pytest.warns(FloqheatWarning, match="MHz in the heading of .* follows a number") as caught:
        assert spectrum(content) == FILTER
    assert spectrum(content, **advice(caught[0].message)) == FILTER


def test_the_axis_tells_whether_columns_chooses_columns_or_rows_of_a_wide_table(spectrum):
    f, g = FILTER
    assert spectrum(rows(f, *(np.multiply(g, scale) for scale in range(14))), columns=[1, 3]) == FILTER
    fine = np.linspace(3, 6, 13)
    assert spectrum(rows(*np.transpose([fine, fine + 1, fine + 2])), columns=[1, 3])[1] == list(fine + 2)


def test_labels_in_every_row_and_faults_in_unused_columns_do_no_harm(spectrum):
    assert spectrum(rows(["f="] * 6, FILTER[0], ["G="] * 6, FILTER[1], mark=" ")) == FILTER
    assert spectrum("f,G,T (mK)\nGHz,GHz,K\n" + rows(*FILTER, range(6)), columns=[1, 2]) == FILTER
    assert (
        spectrum("f (GHz) G (GHz) n\n" + rows(*FILTER, range(6), mark=" "), columns=["f_(GHz)", 2]) == FILTER
    )


@pytest.mark.parametrize("lab", [True, False])
def test_a_noise_density_is_refused_by_its_unit(spectrum, lab):
    with pytest.raises(SpecError, match=r"G is in 'V\^2/Hz'"):
        spectrum(INSTRUMENTS / "per_hertz.csv", lab=lab)


@pytest.mark.parametrize("name", ["touchstone_mhz.s1p", "vna_db.csv"])
@pytest.mark.parametrize("options", [{}, {"columns": [1, 2]}, {"unit": "MHz"}])
def test_an_s_parameter_gets_one_message(spectrum, name, options):
    with pytest.raises(SpecError, match=r"S-parameter is not .* G is proportional to") as refusal:
        spectrum(INSTRUMENTS / name, **options)
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize("note", ["# detuning in MHz\n", "# the MHz range is cut\n", "# MHz filter\n"])
def test_a_unit_of_no_clear_column_stops_the_read(spectrum, note):
    with pytest.raises(SpecError, match="line 1: MHz is named here"):
        spectrum(note + COMMAS)
    assert spectrum(note + COMMAS, unit="MHz") == FILTER


def test_angular_frequencies_are_divided_by_two_pi(spectrum):
    content = "omega (rad/s),G (rad/s)\n" + rows(*(2e9 * np.pi * np.array(FILTER)))
    np.testing.assert_allclose(spectrum(content), FILTER, rtol=1e-13)


def test_natural_units_convert_nothing_and_say_so(spectrum):
    with pytest.warns(FloqheatWarning, match="MHz is not converted"):
        assert spectrum(INSTRUMENTS / "qcodes_mhz.dat", lab=False) == IN_MHZ
    with pytest.warns(FloqheatWarning, match="1/ns is not converted"):
        assert spectrum("omega (1/ns),G (meV)\n" + COMMAS, lab=False) == IN_MHZ
    assert spectrum("omega (Δ),G (a.u.)\n" + COMMAS, lab=False) == IN_MHZ


def test_one_unit_for_both_columns_must_not_contradict_the_file(spectrum):
    with pytest.raises(SpecError, match="the frequency is marked GHz"):
        spectrum("f (GHz),G\n" + rows(FILTER[0], IN_MHZ[1]), unit="MHz")


@pytest.mark.parametrize(
    "content",
    [
        "index,f (MHz),G (MHz)\n" + rows(range(6), *IN_MHZ),
        rows(range(1, 7), *FILTER),
        "T,f (MHz),error,G (MHz)\n" + rows([20] * 6, IN_MHZ[0], np.arange(6) / 9, IN_MHZ[1]),
        "f (MHz),G (MHz)\nAttenuator,20\n" + COMMAS,
        "f (MHz),G\n" + COMMAS,
    ],
)
def test_the_advice_of_a_refusal_or_warning_leads_to_the_filter(spectrum, content):
    with pytest.raises((SpecError, FloqheatWarning)) as complaint:
        spectrum(content)
    assert spectrum(content, **advice(complaint.value)) == FILTER


def test_the_binary_formats_give_the_filter(spectrum, tmp_path):
    f, g = np.array(IN_MHZ, dtype=float)
    np.save(tmp_path / "columns.npy", np.transpose(FILTER))
    np.save(tmp_path / "rows.npy", FILTER)
    np.savez(tmp_path / "g.npz", G_MHz=g, freq_MHz=f, temperature=20)
    savemat(tmp_path / "g.mat", {"G": g, "f": f, "units": "MHz"})
    dataset = xarray.Dataset({"G": ("f", g, {"units": "MHz"})}, {"f": ("f", f, {"units": "MHz"})})
    dataset.to_netcdf(tmp_path / "3.nc", engine="scipy")
    dataset.rename(f="x").to_netcdf(tmp_path / "4.nc", engine="h5netcdf")
    book = openpyxl.Workbook()
    for row in [
        ["Filter A"],
        [],
        [None, "f", "G"],
        [None, "MHz", "MHz"],
        *zip([None] * 6, f, g, strict=True),
    ]:
        book.active.append(row)
    book.save(tmp_path / "g.xlsx")
    for path in list(tmp_path.iterdir()):
        assert spectrum(path) == FILTER, path.name

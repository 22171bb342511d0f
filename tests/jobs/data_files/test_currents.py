"""Measured heat currents, from every source to the same flat columns."""

import h5py
import numpy as np
import openpyxl
import pandas
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import floqheat
from floqheat_jobs.data_files import read_data
from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.rules import Number
from floqheat_jobs.units import FREQUENCY, POWER, SUFFIXES, TEMPERATURE
from tests.jobs import specs
from tests.jobs.data_files.layouts import lvm, rows

FLUX, MHZ = np.array([0.1, 0.2]), np.array([4000.0, 4100.0, 4250.0])
FEMTOWATTS = np.array([[1.5, 2.5, np.nan], [4.5, -5.5, 6.5]])
POINTS = (np.repeat(FLUX, 3), np.tile(MHZ, 2), FEMTOWATTS.ravel())
HEADINGS = ["variables.flux", "drive.frequency [MHz]", "heat_current [fW]"]
MATRIX = "0.1,1.5,2.5,\n0.2,4.5,-5.5,6.5\n"
AXES = {"rows": "variables.flux", "columns": "drive.frequency [MHz]", "values": "heat_current [fW]"}
NAMES = {"flux": "variables.flux", "f": "drive.frequency", "P": "heat_current"}


def assert_is_the_map(data):
    assert data.units == {"variables.flux": "", "drive.frequency": "MHz", "heat_current": "W"}
    assert_array_equal(data.columns["variables.flux"], POINTS[0])
    assert data.converted("drive.frequency", FREQUENCY, "lab").tolist() == [4.0, 4.1, 4.25] * 2
    assert_array_equal(data.columns["heat_current"], [1.5e-15, 2.5e-15, np.nan, 4.5e-15, -5.5e-15, 6.5e-15])
    assert data.missing("heat_current").sum() == 1
    assert data.warnings == []


def dataset():
    coordinates = {"variables.flux": FLUX, "drive.frequency": ("drive.frequency", MHZ, {"units": "MHz"})}
    return xarray.Dataset({"heat_current": (list(coordinates), FEMTOWATTS, {"units": "fW"})}, coordinates)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (",".join(HEADINGS) + "\n" + rows(*POINTS), None),
        (";".join(HEADINGS) + "\n" + rows(*POINTS, mark=";").replace(".", ",").replace("nan", "#N/A"), None),
        ("flux,f,P\n,MHz,fW\n" + rows(*POINTS).replace("nan", ""), NAMES),
        ("# P in fW, f in MHz\nflux f P\n" + rows(*POINTS, mark=" ").replace("nan", "9.9E37"), NAMES),
        (
            '# flux\tf\tP\n# "Flux"\t"Frequency (MHz)"\t"Power (fW)"\n# 2\t3\n'
            + rows(*POINTS, mark="\t").replace("nan\n", "nan\n\n"),
            NAMES,
        ),
        (rows(*POINTS), HEADINGS),
        (
            "flux,f (MHz),P\n-,,W\n"
            + rows(*POINTS[:2], [f"{power}e-15".replace("nane-15", "") for power in POINTS[2]]),
            NAMES,
        ),
        ("flux,f (MHZ),P (fW),note\n" + rows(*POINTS, ["", '"two\nlines"', *"abcd"]), NAMES),
        ("note,flux,f (MHz),P (fW)\n" + rows(["zero", *[""] * 5], *POINTS).replace("\n", "\n\n"), NAMES),
        ("\\".join(HEADINGS) + ",4000,4100,4250\n\n" + MATRIX, None),
        (rows(*POINTS), {2: HEADINGS[1], 1: HEADINGS[0], 3: HEADINGS[2]}),
        (lvm("flux\tf\tP", "Y_Unit_Label\t\tMHz\tfW", rows([""] * 6, *POINTS, mark="\t")), NAMES),
        (" \\ ".join(HEADINGS) + ",4000,4100,4250\n" + MATRIX, None),
        (
            "# heat current in fW\nvariables.flux,4000 MHz,4100 MHz,4250 MHz\n" + MATRIX,
            {"columns": "drive.frequency"},
        ),
        (",4000,4100,4250\n" + MATRIX, AXES),
        ("0,4000,4100,4250\n" + MATRIX, AXES),
        ("4000 4100 4250\n0.1 1.5 2.5 nan\n0.2 4.5 -5.5 6.5\n", AXES),
    ],
)
def test_a_map_is_read_from_text_as_rows_or_as_a_matrix(saved, content, columns):
    assert_is_the_map(read_data(saved(content), columns))


def test_a_map_is_read_from_objects():
    frame = pandas.DataFrame(dict(zip(HEADINGS, POINTS, strict=True)))
    assert_is_the_map(read_data(frame.assign(note="ok", when=pandas.Timestamp(0))))
    assert_is_the_map(read_data(frame.astype("Float64").set_index(HEADINGS[:2])))
    assert_is_the_map(
        read_data(frame.pivot(index=HEADINGS[0], columns=HEADINGS[1], values=HEADINGS[2]), unit="fW")
    )
    assert_is_the_map(read_data(dataset()))
    assert_is_the_map(read_data(dataset()["heat_current"]))
    assert_is_the_map(
        read_data(dict(zip(HEADINGS, (FLUX, MHZ, np.ma.masked_invalid(FEMTOWATTS)), strict=True)))
    )
    lists = {"flux": POINTS[0].tolist(), "f": POINTS[1].tolist(), "P": [1.5, 2.5, None, 4.5, -5.5, 6.5]}
    assert_is_the_map(read_data(lists, NAMES, unit={"drive.frequency": "MHz", "heat_current": "fW"}))


def test_a_map_is_read_from_each_binary_format(tmp_path):
    named = {"variables_flux": FLUX, "drive_frequency_MHz": MHZ, "heat_current_fW": FEMTOWATTS}
    np.savez_compressed(tmp_path / "map.npz", **named)
    savemat(tmp_path / "map.mat", named, do_compression=True)
    savemat(tmp_path / "4.mat", named, format="4")
    dataset().to_netcdf(tmp_path / "3.nc", engine="scipy")
    dataset().to_netcdf(tmp_path / "4.nc", engine="h5netcdf")
    with h5py.File(tmp_path / "73.mat", "w", userblock_size=512) as file:
        for name, values in named.items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    book = openpyxl.Workbook()
    book.active.append(["Cooldown", 7])
    page = book.create_sheet("map")
    for row in [HEADINGS, *zip(*POINTS, strict=True)]:
        page.append(row)
    book.save(tmp_path / "map.xlsx")
    for path in tmp_path.iterdir():
        assert_is_the_map(read_data(path))
    np.save(tmp_path / "map.npy", np.block([[np.nan, MHZ], [FLUX[:, None], FEMTOWATTS]]))
    assert_is_the_map(read_data(tmp_path / "map.npy", AXES))


def test_a_workbook_with_two_tables_needs_its_sheet(tmp_path):
    book = openpyxl.Workbook()
    for page, scale in ((book.active, 2), (book.create_sheet("warm"), 1)):
        for row in [HEADINGS, *zip(*POINTS[:2], scale * POINTS[2], strict=True)]:
            page.append(row)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(SpecError, match="sheet: 'Sheet'"):
        read_data(tmp_path / "two.xlsx")
    assert_is_the_map(read_data(tmp_path / "two.xlsx", sheet="warm"))


@pytest.fixture(scope="module")
def result():
    spec = specs.two_baths(units="lab", methods=["secular", "floquet_redfield"])
    return floqheat.solve(specs.swept(spec, ("baths.hot.temperature", [60, 90])))


@pytest.mark.parametrize("suffix", ["csv", "nc", "npz", "mat", None])
def test_a_saved_result_reads_as_data(result, tmp_path, suffix):
    if suffix:
        result.save(tmp_path / f"r.{suffix}")
    data = read_data(tmp_path / f"r.{suffix}" if suffix else result)
    if suffix == "csv":
        assert read_data(pandas.read_csv(tmp_path / "r.csv")).units == data.units
    assert set(data.coordinates) == {"baths.hot.temperature", "drive.frequency"}
    assert data.converted("baths.hot.temperature", TEMPERATURE, "lab").tolist() == [60, 60, 90, 90]
    assert data.converted("drive.frequency", FREQUENCY, "lab").tolist() == [0.8, 1.5, 0.8, 1.5]
    for bath, values in result.methods["secular"]["heat_current"].items():
        assert_array_equal(data.converted(f"heat_current.{bath}", POWER, "lab"), values.ravel())
    assert data.warnings == [
        "data: the currents of secular were read; columns can choose those of floquet_redfield."
    ]


def test_each_bath_has_its_own_unit_and_errors():
    given = {
        "heat_current (hot) [aW]": [1, 2],
        "sigma.hot": [1, 1],
        "heat_current.cold/pW": [3, 4],
        "sigma [fW]": 2,
    }
    data = read_data(given | {"drive.frequency": [4, 5]})
    assert [data.sigma_of(current) for current in data.currents] == ["sigma.hot", "sigma"]
    expected = [[1e-18, 2e-18], [1e-18, 1e-18], [3e-12, 4e-12], [2e-15, 2e-15], [4, 5]]
    assert_allclose(list(data.columns.values()), expected, rtol=1e-15)
    assert data.warnings == ["data: sigma.hot has no unit, and was taken in the aW of the current."]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_unit_means_in_a_heading_what_it_means_in_a_spec(suffix):
    dimension = SUFFIXES[suffix][0]
    for unit, expected in ((suffix, Number(dimension).read(f"90 {suffix}")), (dimension.lab_unit, 90)):
        data = read_data({f"system.x ({unit})": [90], "heat_current": [1]})
        assert_allclose(data.converted("system.x", dimension, "lab"), expected, rtol=1e-14)


def test_a_coordinate_is_refused_in_the_wrong_dimension_or_system():
    data = read_data({"system.delta (mK)": [1, 2], "variables.coil (mA)": [3, 4], "heat_current": [5, 6]})
    with pytest.raises(SpecError, match="is in mK, but it is a frequency"):
        data.converted("system.delta", FREQUENCY, "lab")
    with pytest.raises(SpecError, match="natural units"):
        data.converted("system.delta", TEMPERATURE, "natural")
    assert data.converted("variables.coil", None, "lab").tolist() == [3, 4]


def test_what_is_assumed_or_unused_is_mentioned(saved):
    bare = read_data(saved("4,1e-15\n5,2e-15\n"))
    assert bare.columns["drive.frequency"].tolist() == [4, 5]
    assert "were taken for drive.frequency and heat_current" in bare.warnings[0]
    extra = read_data(saved("flux,drive.frequency,heat_current\n0.5,4,1\n0.7,5,2\n"))
    assert "column 1 'flux' went unused" in extra.warnings[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("f,P\n4,1\n5,2\n", "no column is named heat_current; it has columns 1 'f', 2 'P'"),
        ("drive.frequency,heat_current (dBm)\n4,1\n5,2\n", "'dBm', which cannot be converted"),
        ("drive.frequency,heat_current (MW)\n4,1\n5,2\n", "'MW', which cannot be converted"),
        ("drive.frequency (K),heat_current\n4,1\n5,2\n", "'K', which cannot be converted"),
        ("# signal in fW\ndrive.frequency,heat_current\n4,1\n5,2\n", "line 1: fW is named here"),
        ("drive.frequency,heat_current\n4,1\n5,overload\n6,3\n", "line 3: 'overload' is not a number"),
        ("drive.frequency,heat_current\n4,1\n5,2,5\n6,3\n", "line 3: this row has 3 values for 2"),
        ("drive.frequency heat_current sigma\n4 1 1\n5 1\n6 3 1\n", "line 3: this row has 2 values for 3"),
        ("heat_current,heat_current\n4,1\n5,2\n", "are all heat_current"),
        (",4000,4100,4250\n" + MATRIX, "its axes need names"),
        ("\\".join(HEADINGS) + ",about 4000,4100,4250\n" + MATRIX, "line 1: 'about 4000' is not a number"),
        ({"drive.frequency": [1, 2, 3], "heat_current": [1, 2]}, "give one value for each point"),
        ({"drive.frequency": [1, 2], "system.bias": [3, 4], "heat_current": np.eye(2)}, "square"),
        ({"drive.frequency": [1, 2], "heat_current": [1j, 2]}, "complex"),
        ({"drive.frequency": [1, 2], "heat_current": [1, "x"]}, "not an array of numbers"),
        ({"drive.frequency": [], "heat_current": []}, "0 points"),
        (3.5, "a float is not data"),
    ],
)
def test_unclear_data_are_refused_with_the_cause(saved, source, message):
    with pytest.raises(SpecError, match=f"^data: .*{message}"):
        read_data(saved(source) if isinstance(source, str) else source)

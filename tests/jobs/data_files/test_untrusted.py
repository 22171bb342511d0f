"""Files and specs from others: bounded in time and memory, with nothing run and no path opened."""

import io
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest

from floqheat_jobs.data_files import confined, read_data
from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec import Bath, Drive, Qubit, Samples, Spec, Tabulated, parse_spec
from tests.jobs import specs
from tests.jobs.data_files.layouts import FILTER, INSTRUMENTS, sine

CURVE = "f (MHz),P (fW)\n4000,1.5\n4100,\n"
NAMES = {"f": "drive.frequency", 2: "heat_current"}


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def hdf5(make):
    def write(file):
        with h5py.File(file, "w") as root:
            make(root)

    return written(write)


def zeros_zipped(*names):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in names:
                archive.writestr(name, bytes(10**6))

    return written(write)


def test_bytes_give_what_the_path_gives(saved):
    assert read_data(CURVE.encode(), NAMES, name="c.csv") == read_data(saved(CURVE), NAMES)
    with pytest.raises(SpecError, match=r"^data: c.csv, line 2: 'x' is not a number"):
        read_data(CURVE.replace("1.5", "x").encode(), NAMES, name="c.csv")


@pytest.mark.thorough
def test_each_library_runs_within_the_limits_on_bytes():
    import xarray

    curve = xarray.Dataset({"heat_current": ("drive.frequency", [1.0, 2.0])}, {"drive.frequency": [4.0, 5.0]})
    book = openpyxl.Workbook()
    for row in [["heat_current", "drive.frequency"], [1, 4], [2, 5]]:
        book.active.append(row)
    for content in (curve.to_netcdf(engine="scipy"), curve.to_netcdf(engine="h5netcdf"), written(book.save)):
        assert read_data(content) == read_data(curve)


@pytest.mark.parametrize(
    ("limit", "size", "message"),
    [
        ("MOST_BYTES", 10, "larger than"),
        ("MOST_SECONDS", 1e-3, "takes over 0.001 s"),
        ("MOST_MEMORY", 2**20, "MB to read"),
    ],
)
def test_bytes_are_held_to_each_limit(monkeypatch, limit, size, message):
    monkeypatch.setattr(confined, limit, size)
    with pytest.raises(SpecError, match=message):
        read_data(b"4,1\n" * 10**6)


@pytest.mark.parametrize("names", [("heat_current.npy",), ("[Content_Types].xml", "xl/workbook.xml")])
def test_an_archive_is_measured_before_it_is_unpacked(saved, monkeypatch, names):
    monkeypatch.setattr("floqheat_jobs.data_files.arrays.MOST_NUMBERS", 10**5)
    with pytest.raises(SpecError, match="holds over 100,000 numbers"):
        read_data(saved(zeros_zipped(*names)))


def test_a_huge_declared_shape_is_refused(saved):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    for content in (
        written(lambda file: np.lib.format.write_array_header_1_0(file, header)),
        hdf5(lambda root: root.create_dataset("heat_current", (10**6, 10**6), "f8", chunks=(10, 10))),
    ):
        with pytest.raises(SpecError, match="holds over 20,000,000 numbers"):
            read_data(saved(content))


def test_no_link_to_another_file_is_followed(saved):
    other = str(saved(hdf5(lambda root: root.create_dataset("x", data=[1.0, 2.0])), "other.h5"))
    layout = h5py.VirtualLayout((2,), "f8")
    layout[:] = h5py.VirtualSource(other, "x", (2,))
    for make in (
        lambda root: root.update(heat_current=h5py.ExternalLink(other, "x")),
        lambda root: root.create_dataset("heat_current", (2,), "f8", external=[(other, 0, 16)]),
        lambda root: root.create_virtual_dataset("heat_current", layout),
    ):
        with pytest.raises(SpecError, match="points to another file"):
            read_data(saved(hdf5(make)))


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(saved, save):
    with pytest.raises(SpecError, match="pickled objects"):
        read_data(saved(written(lambda file: save(file, np.array([{}, 1])))))


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF\r\n\x1a\n", b"CDF\x01"])
def test_a_damaged_file_gets_a_message(saved, start):
    with pytest.raises(SpecError, match="cannot be read"):
        read_data(saved(start + b"\x01\x02" * 20))


def test_python_makes_the_parts_from_files():
    table = Tabulated(file=INSTRUMENTS / "qcodes_mhz.dat")
    wave = Samples(file=str(INSTRUMENTS / "keysight_3periods.csv"), periods=3)
    parts = {
        "system": Qubit(delta=4.0),
        "drive": Drive(amplitude=0.2, frequency=4.2, waveform=wave),
        "baths": [Bath(coupling="sigma_z", temperature=60, spectrum=table)],
    }
    sent = Spec(units="lab", **parts).to_dict()
    assert sent["baths"][0]["spectrum"] == {
        "kind": "tabulated",
        "frequencies": FILTER[0],
        "values": FILTER[1],
    }
    np.testing.assert_allclose(sent["drive"]["waveform"]["values"], sine(32), atol=1e-6)
    with pytest.raises(SpecError, match="'a table in MHz' has a unit, but this spec is in natural units"):
        Spec(**parts)


@pytest.mark.parametrize("wrap", [lambda part: part, lambda part: [part]])
@pytest.mark.parametrize(
    ("field", "kind", "name"),
    [("baths.0.spectrum", "tabulated", "descending.csv"), ("drive.waveform", "samples", "rigol.csv")],
)
def test_the_servers_way_into_a_spec_opens_no_file(wrap, field, kind, name):
    part = wrap({"kind": kind, "file": str(INSTRUMENTS / name)})
    with pytest.raises(SpecError, match="file: the server opens no files"):
        parse_spec(specs.changed(specs.qubit(), field, part))

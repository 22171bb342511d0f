"""Saving and loading, and what each format holds, read with the tools that users read it with."""

import io
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy.io import loadmat

import floqheat
from floqheat_jobs.formats import FORMATS, registry, render
from tests.jobs.formats.results import NAMES, ODD_NAMES, result

SAVED = Path(__file__).with_name("saved")
every_result = pytest.mark.parametrize("name", NAMES)


def test_the_samples_hold_what_they_are_named_for():
    assert result("peaks").methods["floquet_redfield"]["peaks"]
    assert result("nulls").to_dict()["methods"]["floquet_redfield"]["drive_power"][0] == [None, None]
    assert "heater" in result("machine").methods["floquet_redfield"]["thermodynamics"]["mode"]
    assert result("transient").methods["frozen_markov"]["flags"]
    assert result("no axes").axes == []


@every_result
@pytest.mark.parametrize("extension", ["json", "nc"])
def test_json_and_netcdf_load_back_whole(name, extension, tmp_path):
    result(name).save(tmp_path / f"r.{extension}")
    assert floqheat.load(tmp_path / f"r.{extension}").to_dict() == result(name).to_dict()


@pytest.mark.parametrize("path", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_files_that_a_release_saved_still_load_whole(path):
    """`saved` holds a result in both formats from each release that changed them. Never write them anew."""
    assert floqheat.load(path).to_dict() == json.loads(path.with_suffix(".json").read_bytes())


@every_result
def test_xarray_has_every_array_under_its_labels(name):
    dataset = result(name).to_xarray()
    for variable in result(name).variables():
        array = dataset[variable.name.removeprefix("thermodynamics/").replace("/", "_")]
        labels = {"equation": variable.method, "bath": variable.bath, "observable": variable.observable}
        array = array.sel({dim: label for dim, label in labels.items() if label is not None})
        assert (array.dims, array.attrs["units"]) == (variable.dims, variable.unit)
        np.testing.assert_array_equal(array, variable.values)
    for method in result(name).methods:
        for flag, mask in result(name).flagged(method).items():
            np.testing.assert_array_equal(dataset[f"flag_{flag}"].sel(equation=method), mask)


def test_netcdf_opens_in_plain_xarray_with_its_units(tmp_path):
    result("lab map").save(tmp_path / "r.nc")
    with xarray.open_dataset(tmp_path / "r.nc") as dataset:
        assert (dataset["heat_current"].units, dataset["drive.frequency"].units) == ("W", "GHz")
        xarray.testing.assert_equal(dataset["heat_current"], result("lab map").to_xarray()["heat_current"])
        assert json.loads(dataset.attrs["spec"]) == result("lab map").spec


@every_result
def test_npz_has_every_array_and_no_pickle(name):
    with np.load(io.BytesIO(render(result(name), "npz")), allow_pickle=False) as archive:
        arrays = dict(archive)
    for variable in result(name).variables():
        bath = [] if variable.bath is None else [variable.bath.replace("/", "%2F")]
        key = "/".join([variable.method, variable.path.removeprefix("thermodynamics/"), *bath])
        np.testing.assert_array_equal(arrays[key], variable.values)
    for part in ("spec", "provenance", "units"):
        assert json.loads(arrays[part].item()) == getattr(result(name), part)


@every_result
def test_mat_has_each_baths_current_under_a_name_of_its_own(name):
    content = loadmat(io.BytesIO(render(result(name), "mat")), simplify_cells=True)
    for method, tree in result(name).methods.items():
        stored = content[method].get("heat_current", {})
        assert all(field.isidentifier() and field[0].isalpha() for field in stored)
        for field, values in zip(stored, tree["heat_current"].values(), strict=True):
            np.testing.assert_array_equal(stored[field], values.squeeze())
        for label, values in tree.get("observables", {}).items():
            np.testing.assert_array_equal(
                content[method]["observables"][label.replace(".", "_")], values.squeeze()
            )
    assert json.loads(content["spec"]) == result(name).spec
    assert json.loads(content["provenance"]) == result(name).provenance


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not on PATH")
def test_octave_reads_a_mat_file(tmp_path):
    result("lab map").save(tmp_path / "map.mat")
    result("odd names").save(tmp_path / "odd.mat")
    script = """
        r = load('map.mat'); odd = load('odd.mat');
        printf('%.17g\\n', r.floquet_redfield.heat_current.bath(2, 3));
        printf('%s\\n', r.units.heat_current, r.units.system_bias, jsondecode(odd.spec).baths(2).name);
    """
    done = subprocess.run(["octave-cli", "--eval", script], cwd=tmp_path, capture_output=True, text=True)
    current, *texts = done.stdout.splitlines()
    assert float(current) == result("lab map").methods["floquet_redfield"]["heat_current"]["bath"][1, 2]
    assert texts == ["W", "GHz", ODD_NAMES[1]]


def test_threads_may_render_at_once():
    alone = {name: render(result("lab map"), name) for name in ("csv", "nc", "png")}
    with ThreadPoolExecutor(6) as pool:
        together = pool.map(lambda name: (name, render(result("lab map"), name)), [*alone] * 3)
    assert all(content == alone[name] for name, content in together)


def test_a_save_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(_, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(FORMATS, "csv", registry.Format("text/csv", "csv", fill_the_disk))
    (tmp_path / "r.csv").write_text("yesterday's")
    with pytest.raises(floqheat.FileError, match="No space left"):
        result("curve").save(tmp_path / "r.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday's"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: render(result("curve"), "csv"), "only .json and .nc"),
        (lambda: render(result("curve"), "json")[:-40], "cut short"),
        (lambda: render(result("curve"), "nc")[:-40], "cut short"),
        (lambda: bytes(xarray.Dataset({"x": 1.0}).to_netcdf(engine="scipy")), "not a floqheat result"),
        (lambda: json.dumps(result("curve").spec).encode(), "not a floqheat result"),
        (lambda: render(result("curve"), "json").replace(b'"format":1', b'"format":99'), "later floqheat"),
    ],
)
def test_what_cannot_be_loaded_says_why(tmp_path, content, message):
    (tmp_path / "r").write_bytes(content())
    with pytest.raises(floqheat.FileError, match=message):
        floqheat.load(tmp_path / "r")

import csv
import io
import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas
import pytest

from floqheat_jobs.errors import FloqheatWarning
from floqheat_jobs.formats import render, table, write
from floqheat_jobs.results.document import Axis
from floqheat_jobs.solve import solve
from tests.jobs import specs
from tests.jobs.formats.results import NAMES, result


def read(sample):
    return pandas.read_csv(io.BytesIO(render(sample, "csv")))


def cells(sample):
    return list(csv.reader(io.StringIO(render(sample, "csv").decode("utf-8-sig"))))


@pytest.mark.parametrize("name", NAMES)
def test_pandas_reads_a_row_a_point_with_every_digit(name, monkeypatch):
    monkeypatch.setattr(table, "_NUMBERS_A_BLOCK", 40)
    sample, frame = result(name), read(result(name))
    grids = np.meshgrid(*(axis.values for axis in sample.axes), indexing="ij")
    for position, grid in enumerate(grids):
        np.testing.assert_array_equal(frame.iloc[:, position], grid.ravel())
    unit = " [W]" if sample.units["system"] == "lab" else ""
    for method, tree in sample.methods.items():
        for bath, values in tree["heat_current"].items():
            np.testing.assert_array_equal(frame[f"{method}.heat_current.{bath}{unit}"], values.ravel())
        words = (
            frame[f"{method}.flags"]
            .astype("string")
            .fillna("")
            .to_numpy()
            .reshape(np.prod(sample.point_shape, dtype=int), -1)
        )
        for point, row in enumerate(words):
            assert set(row) == {" ".join(flag for flag, points in tree["flags"].items() if point in points)}
    for part in ("spec", "provenance", "units"):
        assert json.loads(frame[part][0]) == getattr(sample, part)


def test_further_outputs_have_a_column_for_each_entry():
    steady = result("outputs")
    harmonics = steady.methods["floquet_redfield"]["harmonics"]["bath"]
    np.testing.assert_array_equal(
        read(steady)["floquet_redfield.harmonics.bath.2.imag"], harmonics[:, 2].imag
    )
    frame, tree = read(result("transient")), result("transient").methods["secular"]
    np.testing.assert_array_equal(frame["secular.state.0.1.real"], tree["state"][..., 0, 1].real.ravel())
    np.testing.assert_array_equal(frame["secular.quasienergies.1"], tree["quasienergies"][:, 1].repeat(9))
    assert list(read(result("machine"))["floquet_redfield.mode"])[-1] == "heater"


def test_a_spreadsheet_finds_no_formula_and_no_cell_too_long():
    sample = result("odd names")
    long = replace(sample, spec=sample.spec | {"padding": ["-=+@ ;"] * 9000})
    header, *rows = cells(long)
    assert {len(row) for row in rows} == {len(header)}
    texts = [cell for row in (header, *rows) for cell in row if not cell.lstrip("-")[:1].isdigit()]
    assert not [cell for cell in texts if cell.startswith(tuple("=+-@")) or len(cell) > 32_767]
    pieces = [cell for name, cell in zip(header, rows[0], strict=True) if name.startswith("spec")]
    assert len(pieces) > 1
    assert json.loads("".join(pieces)) == long.spec


def test_nor_does_one_that_splits_at_semicolons():
    header = render(solve(specs.qubit(baths=[specs.bath("a; =1+1;b")])), "csv").decode().splitlines()[0]
    assert header.split(",")[1] == r"floquet_redfield.heat_current.a\u003b =1+1;b"


def test_an_output_too_wide_for_a_spreadsheet_is_named_as_left_out(monkeypatch, tmp_path):
    monkeypatch.setattr(table, "_MOST_COLUMNS", 700)
    frame = read(result("outputs"))
    assert json.loads(frame["left_out"][0]) == ["cycle/state"]
    assert "floquet_redfield.cycle.heat_current.bath.0" in frame
    with pytest.warns(FloqheatWarning, match="no room for cycle/state"):
        result("outputs").save(tmp_path / "wide.csv")


@pytest.mark.thorough
def test_memory_does_not_grow_with_the_file(tmp_path):
    values = np.random.default_rng(1).random((600, 500))
    tree = {"heat_current": {"bath": values}, "error": {"bath": values}, "drive_power": values, "flags": {}}
    axes = [Axis("system.bias", "", values[:, 0]), Axis("drive.frequency", "", values[0])]
    large = replace(result("curve"), axes=axes, methods={"secular": tree})
    with (tmp_path / "r.csv").open("wb") as file:
        tracemalloc.start()
        write(large, "csv", file)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < file.tell() / 2


def test_observables_come_after_all_other_columns():
    sample = result("circuit")
    frame = read(sample)
    assert list(frame.columns[-2:]) == ["secular.observables.q.number", "secular.observables.q.charge"]
    np.testing.assert_array_equal(
        frame.iloc[:, -2], sample.methods["secular"]["observables"]["q.number"].ravel()
    )

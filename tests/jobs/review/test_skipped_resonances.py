"""The flag on a plain grid that steps over a resonance."""

import numpy as np
import pytest

from floqheat_jobs.review import prediction
from floqheat_jobs.review import skipped_resonances as skipped
from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, changed, drude, ladder, qubit, qubit_resonator, swept

METHOD = "floquet_redfield"


def grid(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def mask(spec, method=METHOD):
    result = solve(spec)
    assert [sentence for sentence in result.warnings if sentence.startswith("drive.frequency")] == []
    return result.flagged(method).get("skipped_resonance", np.zeros(result.point_shape, dtype=bool))


def flagged_intervals(spec, method=METHOD):
    given = spec["drive"]["frequency"]
    return np.linspace(given["start"], given["stop"], given["num"])[mask(spec, method)].reshape(-1, 2)


@pytest.mark.parametrize(
    ("spec", "resonances"),
    [
        # The six-photon peak at 0.18 adds only 6%.
        (qubit(grid(0.1, 2, 500)), [0.21573, 0.26990, 0.36060]),
        (qubit(grid(0.17, 2, 100), bias=0), [0.20780, 0.34742]),
        (qubit(grid(0.17, 0.25, 50), methods=["secular"]), [0.17994, 0.21603]),
        (qubit(grid(0.3, 0.9, 12), 0.1, 0.1, methods=["weak_drive"]), [0.33583, 0.50375]),
        (
            ladder(grid(0.28, 0.6, 20), baths=[bath(coupling="x", spectrum=drude(1e-4, 10))]),
            [0.30215, 0.33315],
        ),
        (qubit_resonator(grid(0.7, 0.95, 5)), [0.75249, 0.87706]),
        (
            qubit(
                grid(0.7, 0.8, 4),
                baths=[bath(spectrum={"kind": "rlc", "alpha": 1e-3, "frequency": 1.5, "quality": 300})],
            ),
            [0.75],
        ),
    ],
)
def test_the_two_points_around_each_missed_peak_are_flagged(spec, resonances):
    intervals = flagged_intervals(spec, spec.get("methods", [METHOD])[0])
    assert len(intervals) == len(resonances)
    assert ((intervals[:, 0] < resonances) & (resonances < intervals[:, 1])).all()


@pytest.mark.parametrize(
    "spec",
    [
        qubit(grid(0.7, 2, 50)),
        qubit(grid(0.35, 0.37, 200)),
        qubit(grid(0.45, 0.6, 4), bias=0, methods=["secular"]),
        qubit(grid(0.1, 0.45, 20), amplitude=0.02),
        qubit(grid(0.1, 2, 20), amplitude=0),
        qubit(grid(0.2, 0.6, 20), methods=["frozen_secular"]),
        qubit(grid(0.2, 0.6, 20), methods=["lorentzian"]),
        qubit([0.002, 0.02]),
        qubit([0.36, 0.36]),
        qubit([0.3, 0.4], methods=["secular"], transient={"times": 1}),
    ],
    ids=[
        "broad",
        "resolved",
        "forbidden",
        "faint",
        "no drive",
        "no current",
        "one peak",
        "slow",
        "no step",
        "transient",
    ],
)
def test_nothing_is_flagged_where_nothing_is_missed(spec):
    assert not mask(spec, spec.get("methods", [METHOD])[0]).any()


def test_flags_follow_a_grid_in_any_order():
    assert mask(qubit([0.8, 0.35, 0.45, 0.37, 0.35, 0.7, 0.54404])).tolist() == [0, 1, 0, 1, 1, 0, 0]


def test_a_small_map_is_flagged_like_its_curves():
    spec, biases = qubit(grid(0.25, 0.7, 20)), [0.3, 0.0, -0.6]
    curves = [mask(changed(spec, "system.bias", bias)) for bias in biases]
    assert np.array_equal(mask(swept(spec, ("system.bias", biases))), curves)
    assert curves[0].sum() > curves[1].sum() > 0


@pytest.mark.parametrize(
    "sweeps",
    [
        [("system.bias", grid(1, -1, 151))],
        [("system.bias", grid(0, 0.6, 15)), ("drive.amplitude", grid(0.3, 0.6, 12))],
    ],
)
def test_a_large_map_is_interpolated_to_nearly_the_same_flags(sweeps, monkeypatch):
    spec = swept(qubit(grid(0.25, 0.7, 30)), *sweeps)
    searched = []
    monkeypatch.setattr(
        skipped, "predicted", lambda *given: searched.append(len(given[1])) or prediction.predicted(*given)
    )
    monkeypatch.setattr(skipped, "_SECONDS_FOR_A_SMALL_MAP", 0.045)
    interpolated = mask(spec)
    monkeypatch.setattr(skipped, "_allowance", lambda *_: 1e3)
    monkeypatch.setattr(skipped, "_SECONDS_FOR_A_SMALL_MAP", 1e3)
    exact = mask(spec)
    assert searched[0] < searched[1] / 2
    assert searched[1] == np.prod(exact.shape[:-1])
    assert (interpolated != exact).sum() < 0.1 * exact.sum()


def test_a_search_that_would_outweigh_the_job_is_left_out_and_says_so():
    (warning,) = solve(qubit_resonator([0.3, 2.0], levels=5)).warnings
    assert "not searched for skipped resonances" in warning

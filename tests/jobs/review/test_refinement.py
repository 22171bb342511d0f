"""Refined grids against known peaks, and against dense grids."""

import json
from pathlib import Path

import numpy as np
import pytest

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import compute
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.review.steps import next_frequencies, review
from floqheat_jobs.solve import solve
from floqheat_jobs.units import POWER
from floqheat_solvers.resonances import peaks, refinement
from tests.jobs.specs import bath, changed, drude, ladder, qubit, qubit_resonator, two_baths

METHOD = "floquet_redfield"
REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "reference_peaks.json").read_text())
FILTER = {"kind": "resonator", "g": 0.003, "frequency": 1.5, "linewidth": 0.005}


def span(start, stop, num=30, **fields):
    return {"start": start, "stop": stop, "num": num, "refine": True, **fields}


def orders(result, method=METHOD):
    return [peak["order"] for peak in result.methods[method]["peaks"]]


def records_at(plan, frequencies):
    return {
        name: compute(plan.curves, name, np.zeros(len(frequencies)), frequencies) for name in plan.methods
    }


def rounds(spec, disturb=lambda records: records):
    """The plan and the records after each round, as the service goes through them."""
    plan = Plan(spec)
    records = disturb(records_at(plan, plan.frequencies))
    yield plan, records
    while len(added := next_frequencies(plan, records)):
        plan, new = Plan(spec, np.append(plan.frequencies, added)), disturb(records_at(plan, added))
        records = {name: np.append(records[name], new[name]) for name in plan.methods}
        yield plan, records


def test_the_reference_peaks_are_found_and_reached_with_few_points():
    result = solve(REFERENCE["spec"])
    grid, found = result.axes[0].values, result.methods[METHOD]
    assert len(grid) < 1000
    assert (np.diff(grid) > 0).all()
    assert orders(result) == [6, 5, 4, 3, 2, 1]
    assert found["flags"] == {}
    by_order = {peak["order"]: peak for peak in found["peaks"]}
    for expected in REFERENCE["peaks"]:
        peak = by_order[expected["order"]]
        assert peak["frequency"] == pytest.approx(expected["frequency"], abs=2e-6)
        assert peak["heat_current"] == pytest.approx(expected["heat_current"], rel=1e-4)
        on_the_peak = found["heat_current"]["bath"][abs(grid - peak["frequency"]) < peak["width"]]
        assert on_the_peak.max() == pytest.approx(expected["heat_current"], rel=2e-3)


def test_zero_bias_has_no_even_peak():
    result = solve(qubit(span(0.14, 2), bias=0, methods=[METHOD, "secular", "instantaneous"]))
    for method in result.methods:
        assert orders(result, method) == [7, 5, 3, 1]


def test_secular_peaks_all_saturate_however_narrow():
    found = solve(qubit(span(0.125, 0.6, 2), methods=["secular"])).methods["secular"]["peaks"]
    assert [peak["order"] for peak in found] == [8, 7, 6, 5, 4, 3, 2]
    assert found[0]["width"] < 2e-7
    # A saturated qubit gives its bath π G(Δ) Δ |Q01|², whichever order pumps it.
    assert [peak["heat_current"] for peak in found] == pytest.approx([np.pi * 3e-4] * 7, rel=5e-3)


def test_a_peak_of_the_lorentzian_has_its_known_place_and_width():
    result = solve(qubit(span(0.5, 1.5, 4), amplitude=1e-4, bias=0, methods=["lorentzian"]))
    (peak,) = result.methods["lorentzian"]["peaks"]
    total_rate = 2 * np.pi * 3e-4 / (1 + 1 / 400) / np.tanh(1 / 0.6)
    assert peak["frequency"] == pytest.approx(1, abs=2e-6)
    assert peak["width"] == pytest.approx(total_rate, rel=0.01)


def test_a_filter_gives_peaks_at_fractions_of_its_frequency():
    found = solve(qubit(span(0.28, 2), baths=[bath(spectrum=FILTER)])).methods[METHOD]["peaks"]
    for order in range(1, 6):
        nearest = min(found, key=lambda peak: abs(peak["frequency"] - 1.5 / order))
        assert nearest["frequency"] == pytest.approx(1.5 / order, abs=2e-4)
        assert nearest["width"] == pytest.approx(0.005 / order, rel=0.1)
        assert nearest["order"] == order


def test_a_low_filter_is_found_far_below_where_the_qubits_own_peaks_fade():
    low = {"kind": "resonator", "g": 1e-4, "frequency": 0.02, "linewidth": 1e-5}
    spec = qubit(span(0.015, 1.2, 3), 0.1, baths=[bath(), bath("filter", spectrum=low)], methods=["secular"])
    found = solve(spec).methods["secular"]["peaks"]
    lowest = next(peak for peak in found if peak["bath"] == "filter")
    assert (lowest["frequency"], lowest["order"]) == (pytest.approx(0.02, abs=1e-6), 1)


def test_a_cooled_bath_lists_its_resonances_and_not_the_dips_between_them():
    found = solve(two_baths(frequency=span(0.2, 2), amplitude=0.15)).methods[METHOD]["peaks"]
    hot = [peak for peak in found if peak["bath"] == "hot"]
    assert [peak["order"] for peak in hot] == [4, 3, 2, 1]
    assert hot[0]["heat_current"] < 0


LAB = changed(qubit(span("900 MHz", 8), 1.6, 1.2, units="lab"), "system.delta", 4)
LAB["baths"] = [bath(temperature=60, spectrum=drude(cutoff=80))]


@pytest.mark.parametrize(
    ("spec", "dense"),
    [
        (qubit(span(2, 0.2, scale="log"), methods=["floquet_markov"]), 2000),
        (qubit(span(0.2, 2), methods=["instantaneous", "secular"]), 2000),
        (qubit(span(0.3, 2, 3), amplitude=0.01, methods=[METHOD, "secular"]), 3000),
        (qubit(span(0.2, 2, 5), amplitude=0.1, bias=0.1, methods=["weak_drive"]), 20_000),
        (qubit(span(0.4, 6, 10), amplitude=5), 1000),
        (qubit(span(0.3, 2), baths=[bath(spectrum=FILTER)]), 2000),
        (ladder(span(0.29, 2.2, 10), baths=[bath(coupling="x", spectrum=drude(1e-4, 10))]), 1500),
        (qubit_resonator(span(0.49, 0.9, 5), levels=2), 500),
        (LAB, 2000),
    ],
    ids=["markov", "instantaneous", "weak", "closed form", "strong", "filter", "ladder", "resonator", "lab"],
)
@pytest.mark.thorough
def test_a_dense_grid_shows_nothing_that_the_refined_one_lacks(spec, dense):
    result = solve(spec)
    grid = result.axes[0].values
    # Even in the period, as the resonances are; and between the refined points, where they are narrowest.
    trial = np.union1d(1 / np.linspace(1 / grid[-1], 1 / grid[0], dense), (grid[1:] + grid[:-1])[::2] / 2)
    for method, records in records_at(Plan(spec), trial).items():
        found = result.methods[method]
        truth, error = (
            records[name][:, 0] / POWER.size(result.units["system"]) for name in ("heat_current", "error")
        )
        np.testing.assert_allclose(np.interp(trial, grid, found["heat_current"]["bath"]), truth, rtol=0.015)
        seen = [peak for peak in peaks.extrema(trial, truth, error) if peak.prominence > 0.005 * peak.height]
        assert seen
        for peak in seen:
            listed = min(found["peaks"], key=lambda other: abs(other["frequency"] - peak.frequency))
            assert abs(listed["frequency"] - peak.frequency) < 0.1 * peak.width
            assert listed["heat_current"] == pytest.approx(peak.height, rel=5e-3)
            assert listed["order"] >= 1
        assert "refinement_budget" not in found["flags"]


def test_the_last_digits_of_the_values_do_not_move_the_grid_and_few_rounds_do():
    spec = qubit(span(0.1, 2, 100), methods=[METHOD, "secular"])
    generator = np.random.default_rng(0)

    def disturb(records):
        for own in records.values():
            own["heat_current"] *= 1 + 1e-8 * generator.uniform(-1, 1, own["heat_current"].shape)
        return records

    history = list(rounds(spec, disturb))
    assert np.array_equal(np.sort(history[-1][0].frequencies), solve(spec).axes[0].values)
    assert len(history) <= 5


def test_a_result_is_complete_and_has_peaks_only_after_the_last_round():
    history = list(rounds(qubit(span(0.5, 0.6, 5))))
    for plan, records in history:
        for findings in (None, review(plan, records)):
            result = assemble(plan, records, findings=findings)
            assert result.complete == ("peaks" in result.methods[METHOD]) == (findings is not None)


def test_the_budget_holds_and_says_where_it_fell_short(monkeypatch):
    monkeypatch.setattr(refinement, "BUDGET", 150)
    result = solve(qubit(span(0.16, 2, 100)))
    grid = result.axes[0].values
    assert len(grid) == 250
    wanting = grid[result.methods[METHOD]["flags"]["refinement_budget"]]
    assert abs(wanting - 0.27).min() < 1e-3
    assert wanting.max() < 1.2


@pytest.mark.parametrize(
    "spec",
    [
        qubit(span(0.2, 2), amplitude=0),
        qubit(span(0.2, 2), methods=["frozen_secular"]),
        qubit(span(1, 1 + 1e-14, 2)),
    ],
    ids=["no drive", "no current", "no interval"],
)
def test_rounding_noise_has_no_peaks(spec):
    (found,) = solve(spec).methods.values()
    assert found["peaks"] == []
    assert "refinement_budget" not in found["flags"]


def test_jumps_and_failed_points_do_not_keep_refinement_going():
    def fail_some(records):
        records["frozen_markov"]["heat_current"][3::17] = np.nan
        return records

    history = list(rounds(qubit(span(0.3, 1.3), methods=["frozen_markov"]), fail_some))
    plan, records = history[-1]
    assert len(history) <= 10
    document = assemble(plan, records, findings=review(plan, records)).to_dict()
    assert all(peak["heat_current"] is not None for peak in document["methods"]["frozen_markov"]["peaks"])

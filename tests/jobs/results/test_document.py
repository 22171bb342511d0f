import json
import warnings

import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields

from floqheat_jobs.catalog import describe_methods
from floqheat_jobs.errors import AccuracyWarning, FileError
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import compute, record_type
from floqheat_jobs.result import Result
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.results.events import describe_points
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, changed, ladder, qubit, qubit_resonator, swept, two_baths, undriven

METHOD = "floquet_redfield"
OUTPUTS = ["contributions", "harmonics", "cycle", "quasienergies", "populations"]
EVERYTHING = swept(
    qubit(
        baths=[bath("real", temperature=0.6), bath("imag", "sigma_x")],
        methods=[METHOD, "secular"],
        outputs=OUTPUTS,
    ),
    ("system.bias", [0.0, 0.1, 0.3]),
)
TRANSIENT = two_baths(
    methods=["secular"], outputs=["populations", "quasienergies"], transient={"times": [0, 1, 9]}
)


def current(spec, method=METHOD):
    return next(iter(solve(spec).methods[method]["heat_current"].values()))


def every_point(plan):
    return np.repeat(np.arange(plan.curve_count), len(plan.frequencies)), np.tile(
        plan.frequencies, plan.curve_count
    )


def test_the_document_nests_by_sweeps_then_frequency():
    document = solve(EVERYTHING).to_dict()
    assert document["complete"] is True
    assert document["axes"] == [
        {"name": "system.bias", "unit": "", "values": [0.0, 0.1, 0.3]},
        {"name": "drive.frequency", "unit": "", "values": [0.8, 1.5]},
    ]
    found = document["methods"][METHOD]
    assert np.shape(found["heat_current"]["real"]) == np.shape(found["drive_power"]) == (3, 2)
    assert np.shape(found["harmonics"]["real"]["imag"]) == (3, 2, 9)
    assert np.shape(found["cycle"]["state"]["real"]) == (3, 2, 64, 2, 2)
    assert set(found["contributions"]) == {"populations", "coherences"}
    assert set(document["methods"]["secular"]["contributions"]) == {"transitions", "sidebands"}
    assert "modes" not in found
    assert document["provenance"]["format"] == 1
    assert set(document["provenance"]["solver_versions"]) == {METHOD, "secular"}
    assert solve(document["spec"]).to_dict() == document


def test_one_frequency_is_an_axis_and_no_drive_is_none():
    assert np.shape(solve(qubit(0.8)).to_dict()["methods"][METHOD]["heat_current"]["bath"]) == (1,)
    document = solve(undriven(two_baths())).to_dict()
    assert document["axes"] == []
    assert isinstance(document["methods"][METHOD]["heat_current"]["hot"], float)


def test_a_transient_puts_time_last():
    result = solve(TRANSIENT)
    shapes = {v.name: dict(zip(v.dims, v.values.shape, strict=True)) for v in result.variables()}
    assert shapes["heat_current"] == {"drive.frequency": 2, "time": 3}
    assert shapes["state"] == {"drive.frequency": 2, "time": 3, "row": 2, "column": 2}
    assert shapes["quasienergies"] == {"drive.frequency": 2, "level": 2}
    assert result.point_shape == (2,)
    assert "thermodynamics" not in result.methods["secular"]


@pytest.mark.parametrize(
    "spec",
    [
        EVERYTHING,
        TRANSIENT,
        undriven(TRANSIENT),
        undriven(two_baths(outputs=["populations", "quasienergies"], units="lab")),
        qubit({"start": 0.5, "stop": 0.6, "num": 4, "refine": True}),
    ],
)
def test_a_document_loads_back_whole(spec):
    result = solve(spec)
    loaded = Result.from_dict(json.loads(result.to_json()))
    assert loaded.to_json() == result.to_json()
    assert repr(loaded) == repr(result)
    for before, after in zip(result.variables(), loaded.variables(), strict=True):
        assert isinstance(before.values, np.ndarray)
        np.testing.assert_array_equal(after.values, before.values, strict=True)


def test_what_is_no_result_or_a_later_one_is_refused_plainly():
    document = solve(qubit()).to_dict()
    with pytest.raises(FileError, match="not a floqheat result"):
        Result.from_dict(qubit())
    with pytest.raises(FileError, match="does not fit"):
        Result.from_dict(changed(document, f"methods.{METHOD}.drive_power", [1.0]))
    with pytest.raises(FileError, match="upgrade"):
        Result.from_dict(changed(document, "provenance.format", 2))


@pytest.mark.parametrize(
    ("spec", "parameter", "path", "values"),
    [
        (qubit(), "system.bias", "system.bias", [0.3, -0.1]),
        (undriven(two_baths()), "baths.hot.spectrum.cutoff", "baths.0.spectrum.cutoff", [1.0, 1.0, 5.0]),
        (qubit_resonator(), "system.levels", "system.levels", [3, 2]),
        (ladder(), "system.hamiltonian[2][2]", "system.hamiltonian.2.2", [1.7, 2.2]),
        (ladder(), "system.drive_operator[1][1]", "system.drive_operator.1.1", [1.0, 0.0]),
        (
            changed(qubit(), "drive.waveform", {"kind": "tanh", "sharpness": 1}),
            "drive.waveform.sharpness",
            "drive.waveform.sharpness",
            [2.0, 0.5],
        ),
    ],
)
def test_a_map_equals_its_plain_curves(spec, parameter, path, values):
    temperatures = [0.2, 0.5]
    plain = [
        [current(changed(changed(spec, path, v), "baths.0.temperature", t)) for t in temperatures]
        for v in values
    ]
    found = current(swept(spec, (parameter, values), ("baths[0].temperature", temperatures)))
    np.testing.assert_allclose(found, plain, rtol=2e-6, strict=True)


def test_a_sweep_of_an_imaginary_entry_keeps_the_matrix_hermitian():
    hamiltonian = np.array([[0, 0.2j, 0.1], [-0.2j, 1, 0], [0.1, 0, 1.9]])
    plain = changed(ladder(), "system.hamiltonian", hamiltonian)
    base = changed(ladder(), "system.hamiltonian", hamiltonian.real)
    sweep = Plan(swept(base, ("system.hamiltonian.imag[0][1]", [0.2, -0.2])))
    assert (
        curve_keys(sweep.curves, METHOD)[0]
        == curve_keys(Plan(plain).curves, METHOD)[0]
        != curve_keys(sweep.curves, METHOD)[1]
    )


def test_points_with_no_steady_state_are_null_flagged_and_warned_of():
    with pytest.warns(AccuracyWarning, match="2 of 4 points have no unique steady state"):
        result = solve(swept(qubit(), ("baths.bath.spectrum.alpha", [0, 3e-4])))
    found = result.to_dict()["methods"][METHOD]
    assert found["heat_current"]["bath"][0] == [None, None]
    assert found["heat_current"]["bath"][1] == pytest.approx(current(qubit()), rel=1e-6)
    assert found["flags"]["several_steady_states"] == [0, 1]
    assert result.flagged(METHOD)["several_steady_states"].tolist() == [[True, True], [False, False]]
    assert "2 missing" in repr(result)


def test_a_validity_flag_alone_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "no_sidebands" in solve(qubit(methods=["frozen_markov"])).methods["frozen_markov"]["flags"]


def test_a_partial_result_is_null_where_nothing_is_done():
    plan = Plan(EVERYTHING)
    records = {name: compute(plan.curves, name, *every_point(plan)) for name in plan.methods}
    whole = assemble(plan, records, findings=Findings())
    done = {METHOD: np.arange(6) % 4 == 0, "secular": np.zeros(6, dtype=bool)}
    for name in plan.methods:
        records[name][~done[name]] = np.ones(1, dtype=record_type(plan.curves, name))
    partial = assemble(plan, records, done, provenance={"job": "abc"})
    assert not partial.complete
    assert partial.provenance["job"] == "abc"
    assert partial.methods["secular"]["flags"] == {}
    assert b"NaN" not in partial.to_json()
    found = partial.to_dict()["methods"]
    assert found["secular"]["harmonics"]["real"]["imag"][0][0] == [None] * 9
    assert found["secular"]["thermodynamics"]["mode"] == [[None, None]] * 3
    expected = whole.methods[METHOD]["drive_power"]
    assert found[METHOD]["drive_power"] == [[expected[0, 0], None], [None, None], [expected[2, 0], None]]


def test_records_of_an_older_layout_still_assemble():
    plan = Plan(qubit(outputs=["harmonics"]))
    records = drop_fields(compute(plan.curves, METHOD, *every_point(plan)), ["harmonics", "flags/failed"])
    result = assemble(plan, {METHOD: records}, provenance={"solver_versions": {METHOD: 0}})
    assert result.methods[METHOD]["heat_current"]["bath"] == pytest.approx(current(qubit()), rel=2e-6)
    assert result.provenance["solver_versions"] == {METHOD: 0}


def test_branches_are_continuous_however_the_points_were_chunked():
    plan = Plan(qubit({"start": 0.3, "stop": 1.5, "num": 600}, outputs=["quasienergies", "populations"]))
    curves, frequencies = every_point(plan)
    chunks = [
        compute(plan.curves, METHOD, curves[part], frequencies[part])
        for part in np.array_split(np.arange(600), 7)
    ]
    found = assemble(plan, {METHOD: np.concatenate(chunks)}).methods[METHOD]
    assert abs(np.diff(found["quasienergies"], axis=0)).max() < 0.01
    assert abs(np.diff(found["populations"][50:], axis=0)).max() < 0.3


def test_an_event_describes_its_points_in_the_specs_units():
    spec = swept(two_baths(frequency=(3, 1.5, 3), units="lab"), ("baths.hot.temperature", [30, 60]))
    plan, whole = Plan(spec), solve(spec).methods[METHOD]
    points = [1, 1, 1, 0], [3.0, 3.0, 1.5, 1.5]
    records = compute(plan.curves, METHOD, *points)
    records["drive_power"][3], records["flags/failed"][3] = np.nan, True
    event = json.loads(json.dumps(describe_points(plan, METHOD, *points, records), allow_nan=False))
    assert event["coordinates"] == {"baths.hot.temperature": [60, 60, 60, 30], "drive.frequency": points[1]}
    assert event["index"] == [3, 5, 4, 1]
    expected = whole["heat_current"]["cold"].ravel()[event["index"]]
    np.testing.assert_allclose(event["heat_current"]["cold"], expected, rtol=1e-6)
    assert event["drive_power"][3] is None
    assert event["flags"]["failed"] == [3]


def test_a_spec_file_can_be_solved_by_its_path(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(qubit()))
    assert solve(tmp_path / "job.json").to_dict() == solve(qubit()).to_dict()


def test_the_catalog_explains_every_flag_that_a_record_can_hold():
    catalog = json.loads(json.dumps(describe_methods()))
    for name, method in catalog["methods"].items():
        fields = record_type(Plan(qubit(methods=[name])).curves, name).names
        flags = {field.removeprefix("flags/") for field in fields if field.startswith("flags/")}
        reviewed = {"skipped_resonance", "refinement_budget"} | ({"slow_bath"} if name != "exact" else set())
        reviewed |= {"next_order_matters"} if name == "floquet_redfield" else set()
        reviewed |= {"close_transitions"} if name.endswith("secular") else set()
        if name in ("secular", "instantaneous", "weak_drive", "lorentzian"):
            reviewed.add("approximation_matters")
        assert flags | reviewed == set(method["flags"])
        assert all(sentence.endswith(".") for sentence in method["flags"].values())

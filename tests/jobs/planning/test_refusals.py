"""Every refusal names its field and says what to do."""

import copy
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from floqheat_jobs.errors import LimitError, SpecError
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.costs import finite_costs
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.plan import Plan
from tests.jobs.specs import bath, changed, drude, ladder, qubit, qubit_resonator, swept, two_baths, undriven


def refusal(spec, kind=SpecError, **limits):
    with pytest.raises(kind) as caught:
        admit(spec, Limits(**limits))
    return caught.value


def table(frequencies=(1, 2, 3), values=(0, 1e-3, 0)):
    return {"kind": "tabulated", "frequencies": list(frequencies), "values": list(values)}


def grid(**fields):
    return {"start": 0.5, "stop": 1.0, "num": 5} | fields


LAB = qubit(units="lab")
TABULATED = changed(qubit(), "baths.0.spectrum", table())
TRANSIENT = qubit(methods=["secular"], transient={"times": [0, 1]})

BAD_VALUES = [
    (qubit(), "baths.0.temperature", -0.1, "baths[0].temperature", "negative"),
    (qubit(), "baths.0.temperature", True, "baths[0].temperature", "true is not a number"),
    (qubit(), "baths.0.temperature", None, "baths[0].temperature", "is missing"),
    (qubit(), "baths.0.temperature", "0,3", "baths[0].temperature", "ambiguous"),
    (qubit(), "baths.0.temperature", "10³", "baths[0].temperature", "not a finite number"),
    (qubit(), "baths.0.temperature", [0.1, 0.2], "baths[0].temperature", "sweep"),
    (qubit(), "baths.0.temperature", "50 mK", "baths[0].temperature", "units: lab"),
    (qubit(), "baths.0.temprature", 1, "baths[0].temprature", "did you mean temperature?"),
    (qubit(), "baths.0.T", 1, "baths[0].T", "did you mean temperature?"),
    (qubit(), "baths.0.coupling", "position", "baths[0].coupling", "sigma_x, sigma_y or sigma_z"),
    (qubit(), "baths.0.name", "a\0b", "baths[0].name", "U+0000"),
    (qubit(), "baths.0.spectrum.kind", "drude", "baths[0].spectrum.kind", "did you mean ohmic_drude?"),
    (qubit(), "baths.0.spectrum.alpha", -1, "baths[0].spectrum.alpha", "negative"),
    (qubit(), "baths.0.spectrum.alpha", 0, "baths", "no unique steady state"),
    (qubit(), "baths.0.spectrum", {"alpha": 1}, "baths[0].spectrum.kind", "missing"),
    (qubit(), "baths.0.spectrum", "rlc", "baths[0].spectrum.alpha", "missing"),
    (qubit(), "baths", [], "baths", "no unique steady state"),
    (qubit(), "baths", [bath(), bath()], "baths[1].name", "its own name"),
    (qubit(), "baths", [bath(str(n)) for n in range(17)], "baths", "at most 16"),
    (qubit(), "name", "\ud800", "name", "U+D800"),
    (qubit(), "method", "secular", "method", "did you mean methods?"),
    (qubit(), "methods", [], "methods", "at least one"),
    (qubit(), "methods", ["secular", "floquet_redfeld"], "methods[1]", "did you mean floquet_redfield?"),
    (qubit(), "system.delta", 10**400, "system.delta", "not finite"),
    (qubit(), "system.delta", 1e200, "system.delta", "out of range"),
    (qubit(), "system.delta", 1j, "system.delta", "real number"),
    (qubit(), "options.rtol", 0, "options.rtol", "above 0"),
    (qubit(), "options.rtol", 2, "options.rtol", "to 1e-2"),
    (qubit(), "options.lamb_shift", "maybe", "options.lamb_shift", "true nor false"),
    (qubit(), "drive.frequency", 0, "drive.frequency", "above 0"),
    (qubit(), "drive.frequency", [1, -1], "drive.frequency[1]", "above 0"),
    (qubit(), "drive.frequency", [1, True], "drive.frequency[1]", "not a number"),
    (qubit(), "drive.frequency", [float("nan")], "drive.frequency[0]", "not finite"),
    (qubit(), "drive.frequency", "inf", "drive.frequency", "finite"),
    (qubit(), "drive.frequency", 1e-300, "drive.frequency", "out of range"),
    (qubit(), "drive.frequency", [], "drive.frequency", "empty"),
    (qubit(), "drive.frequency", np.ones((2, 2)), "drive.frequency[0]", "one number"),
    (qubit(), "drive.frequency", grid(start=0), "drive.frequency.start", "above 0"),
    (qubit(), "drive.frequency", grid(num=0), "drive.frequency.num", "whole number"),
    (qubit(), "drive.frequency", grid(num=2.5), "drive.frequency.num", "whole number"),
    (qubit(), "drive.frequency", grid(num=1, refine=True), "drive.frequency.refine", "2 or more"),
    (qubit(), "drive.waveform", "tanh", "drive.waveform.sharpness", "missing"),
    (qubit(), "drive.waveform", {"kind": "fourier"}, "drive.waveform", "no terms"),
    (
        qubit(),
        "drive.waveform",
        {"kind": "samples", "file": "a.csv"},
        "drive.waveform.file",
        "opens no files",
    ),
    (LAB, "system.delta", "50 mK", "system.delta", "is a temperature, but this is a frequency"),
    (LAB, "system.delta", "5 eV", "system.delta", "unknown unit"),
    (LAB, "system.delta", "5 mHz", "system.delta", "unknown unit"),
    (LAB, "baths.0.spectrum.alpha", "1 GHz", "baths[0].spectrum.alpha", "leave the unit out"),
    (LAB, "drive.frequency", grid(stop="1 ns"), "drive.frequency.stop", "is a time"),
    (TABULATED, "baths.0.spectrum.values.1", -1, "baths[0].spectrum.values[1]", "negative"),
    (TABULATED, "baths.0.spectrum.values.1", 0, "baths", "no unique steady state"),
    (TABULATED, "baths.0.spectrum.values", [1, 1], "baths[0].spectrum.values", "one value for each"),
    (TABULATED, "baths.0.spectrum.frequencies.2", 2, "baths[0].spectrum.frequencies[2]", "sort"),
    (qubit(), "baths.0.spectrum", table((0, 1), (1, 1)), "baths[0].spectrum.values[0]", "infinite"),
    (ladder(), "system.hamiltonian.1", [0, 1], "system.hamiltonian", "not square"),
    (ladder(), "system.hamiltonian.0.1", 0.5, "system.hamiltonian", "not Hermitian"),
    (ladder(), "system.hamiltonian.0.1", "x", "system.hamiltonian[0][1]", "not a finite number"),
    (ladder(), "system.hamiltonian", np.eye(301), "system.hamiltonian", "300 levels"),
    (ladder(), "system.drive_operator", np.eye(2), "system.drive_operator", "3×3"),
    (ladder(), "system.drive_operator", None, "system.drive_operator", "missing"),
    (ladder(), "system.operators.x", np.eye(4), "system.operators.x", "3×3"),
    (
        ladder(),
        "system.operators.x",
        {"real": np.eye(3), "imag": np.eye(3)},
        "system.operators.x",
        "Hermitian",
    ),
    (ladder(), "system.operators.x", 2 * np.eye(3), "baths", "no unique steady state"),
    (ladder(), "system.operators", {}, "baths[0].coupling", "system.operators"),
    (qubit_resonator(), "system.levels", 51, "system.levels", "under a drive is 100"),
    (ladder(), "methods", ["secular", "weak_drive"], "methods[1]", "use floquet_redfield, secular"),
    (TRANSIENT, "methods", ["weak_drive"], "methods[0]", "floquet_markov"),
    (TRANSIENT, "outputs", ["harmonics"], "outputs[0]", "steady state"),
    (TRANSIENT, "transient.times", [-1], "transient.times[0]", "negative"),
    (TRANSIENT, "transient.times", grid(refine=True), "transient.times.refine", "only drive.frequency"),
    (TRANSIENT, "transient.initial_state", "exited", "transient.initial_state", "did you mean excited?"),
    (TRANSIENT, "transient.initial_state", np.eye(2), "transient.initial_state", "trace 1"),
    (TRANSIENT, "transient.initial_state", np.diag([2, -1]), "transient.initial_state", "eigenvalue -1"),
    (TRANSIENT, "transient.initial_state", np.eye(3) / 3, "transient.initial_state", "2×2"),
    (TRANSIENT, "drive.frequency", grid(refine=True), "drive.frequency.refine", "transient"),
    (qubit(outputs=["quasienergies"]), "methods", ["lorentzian"], "outputs[0]", "add floquet_redfield"),
]


@pytest.mark.parametrize(
    ("spec", "path", "value", "field", "words"), BAD_VALUES, ids=[f"{c[3]}: {c[4]}" for c in BAD_VALUES]
)
def test_a_bad_value_is_refused_by_name(spec, path, value, field, words):
    error = refusal(changed(spec, path, value))
    assert error.problems[0].field == field
    assert words in error.problems[0].message
    assert str(error).startswith(f"{field}: ")


@pytest.mark.parametrize(
    ("spec", "sweeps", "field", "words"),
    [
        (qubit(), [("system.bais", 1)], "sweep[0].parameter", "did you mean system.bias?"),
        (qubit(), [("bias", 1)], "sweep[0].parameter", "did you mean system.bias?"),
        (qubit(), [("baths.hot.temperature", 1)], "sweep[0].parameter", "baths.bath.temperature"),
        (qubit(), [("system.kind", 1)], "sweep[0].parameter", "not a number in this model"),
        (qubit(), [("drive.frequency", 1)], "sweep[0].parameter", "an axis already"),
        (undriven(qubit()), [("drive.amplitude", 1)], "sweep[0].parameter", "not a number in this model"),
        (qubit(), [("baths.0.temperature", 1), ("baths.bath.temperature", 2)], "sweep[1].parameter", "twice"),
        (qubit(), [("system.bias", 1)] * 3, "sweep", "at most 2"),
        (qubit(), [("baths.bath.temperature", [1, -1])], "sweep[0].values[1]", "baths.bath.temperature"),
        (qubit(), [("baths.bath.spectrum.cutoff", grid(start=0))], "sweep[0].values.start", "above 0"),
        (qubit(), [("system.bias", grid(start=-1, scale="log"))], "sweep[0].values.scale", "cross 0"),
        (qubit(), [("baths.bath.spectrum.alpha", [0])], "baths", "no unique steady state"),
        (
            qubit(grid(refine=True)),
            [("system.bias", grid(num=17))],
            "drive.frequency.refine",
            "sweep makes 17",
        ),
        (LAB, [("system.bias", ["1 mK"])], "sweep[0].values[0]", "is a temperature"),
        (ladder(), [("system.hamiltonian", 1)], "sweep[0].parameter", "system.hamiltonian[0][0]"),
        (ladder(), [("system.hamiltonian[3][0]", 1)], "sweep[0].parameter", "no entry"),
        (ladder(), [("system.hamiltonian.imag[1][1]", 1)], "sweep[0].parameter", "is real"),
        (TABULATED, [("baths.bath.spectrum.frequencies[1]", [2, 4])], "sweep[0].values", "sort"),
        (qubit_resonator(), [("system.levels", grid(start=2, stop=3, num=3))], "sweep[0].values", "whole"),
        (qubit_resonator(outputs=["populations"]), [("system.levels", [2, 3])], "outputs[0]", "change size"),
    ],
)
def test_a_bad_sweep_is_refused_by_name(spec, sweeps, field, words):
    problem = refusal(swept(spec, *sweeps)).problems[0]
    assert problem.field == field
    assert words in problem.message


def test_a_number_too_long_to_print_is_refused_all_the_same():
    assert "over 300 digits" in str(refusal(qubit(name=10**5000)))


def test_all_faults_are_reported_at_once():
    spec = changed(changed(two_baths(colour="red"), "baths.1.temperature", -1), "system.delta", "big")
    assert [p.field for p in refusal(spec).problems] == ["colour", "system.delta", "baths[1].temperature"]


HUGE = grid(num=1e12)


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        (qubit(HUGE), "drive.frequency"),
        (swept(qubit(), ("system.bias", HUGE), ("drive.amplitude", HUGE)), "sweep[0].values"),
        (qubit(grid(num=1_500_000), methods=["secular", "floquet_redfield"]), "drive.frequency"),
        (changed(TRANSIENT, "transient.times", HUGE), "transient.times"),
        (qubit_resonator(1e-9, levels=20), "drive.frequency"),
    ],
)
def test_a_job_past_a_limit_is_refused_before_it_is_allocated(spec, field):
    tracemalloc.start()
    try:
        error = refusal(spec, LimitError)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert error.problems[0].field == field
    assert "limit" in str(error)
    assert peak < 20e6


def test_each_limit_can_be_set():
    spec = qubit(grid(num=1000))
    assert admit(spec, Limits(points=1000)).size == 1000
    assert "limit is 999" in str(refusal(spec, LimitError, points=999))
    assert "estimated" in str(refusal(spec, LimitError, work_seconds=1e-4))
    assert "MB" in str(refusal(spec | {"outputs": ["cycle"]}, LimitError, result_bytes=2**20))


def test_a_sweep_that_needs_a_model_for_each_value_is_estimated_so():
    batched, single = (
        Plan(swept(TABULATED, (parameter, grid(num=500))))
        for parameter in ("system.bias", "baths.bath.spectrum.values[1]")
    )
    assert single.work.seconds > batched.work.seconds + 1
    costs = finite_costs(
        single.curves, "floquet_redfield", np.arange(500).repeat(2), np.tile(single.frequencies, 500)
    )
    assert costs.sum() == pytest.approx(single.work.seconds, rel=0.1)


def test_what_runs_but_looks_like_a_slip_gives_a_warning():
    spec = two_baths(units="lab", methods=["secular", "lorentzian"], outputs=["quasienergies"])
    spec = changed(changed(spec, "baths.1.spectrum", drude(alpha=0)), "baths.1.temperature", 20)
    spec = changed(spec, "baths.1.coupling", "sigma_z")
    fields = [warning.partition(":")[0] for warning in admit(spec, Limits()).warnings]
    assert fields == ["outputs", "baths[1]", "baths.hot.temperature"]
    assert admit(qubit(), Limits()).warnings == []


WORDS = [
    "kind",
    "start",
    "num",
    "real",
    "imag",
    "file",
    "self",
    "tanh",
    "matrix",
    "1 K",
    "system.bias",
    "\ud800",
]
TEXT = st.text(max_size=5) | st.sampled_from(WORDS)
NUMBERS = st.floats() | st.integers() | st.sampled_from([10**400, 1e30, -1e30, 1e-30, 5e-324, 1e12, 0, 1, 2])
ANY_JSON = st.recursive(
    st.none() | st.booleans() | NUMBERS | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)
SEEDS = [
    swept(
        two_baths(frequency=grid(), outputs=["harmonics"], options={"rtol": 1e-6}), ("system.bias", grid())
    ),
    swept(TABULATED, ("baths.bath.spectrum.values[1]", [1e-3])),
    changed(ladder(units="lab", name="n"), "drive.waveform", {"kind": "fourier", "sin": [1], "cos": [0, 1]}),
    changed(TRANSIENT, "transient.initial_state", {"real": [[1, 0], [0, 0]], "imag": [[0, 0], [0, 0]]}),
    swept(qubit_resonator(), ("system.levels", [2, 3])),
]


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


@settings(
    max_examples=800, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(SEEDS), st.integers(0, 1000), NUMBERS | ANY_JSON)
@pytest.mark.thorough
def test_any_json_anywhere_is_planned_or_refused_in_printable_words(seed, place, value):
    root = [copy.deepcopy(seed)]
    everywhere = list(places(root))
    parent, key = everywhere[place % len(everywhere)]
    parent[key] = value
    try:
        plan = admit(root[0], Limits(points=10_000))
    except SpecError as error:
        said = str(error)
    else:
        assert len(curve_keys(plan.curves, plan.methods[0])) == plan.curve_count
        said = json.dumps([plan.spec.to_dict(), plan.warnings], allow_nan=False, ensure_ascii=False)
    assert b"\0" not in said.encode()
    assert said

"""Variables, and expressions in them."""

import copy
import pickle

import numpy as np
import pytest

from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.spec import Qubit, Spec, parse_spec
from tests.jobs import devices
from tests.jobs.specs import changed, ladder, qubit, swept, two_baths

SHAPED = changed(qubit(), "drive.waveform", {"kind": "fourier", "sin": [1.0, 0.3]})


def keys(spec):
    return curve_keys(Plan(spec).curves, "floquet_redfield")


def problems(spec):
    with pytest.raises(SpecError) as refusal:
        parse_spec(spec)
    return {problem.field: problem.message for problem in refusal.value.problems}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.4*x + 0.05", 0.85),
        ("10**(-x/20)", 10**-0.1),
        ("-x^2 / 8", -0.5),
        ("max(0,1 − x) + cos(π)", -1.0),
        ("y", 0.25),
        ("x\u00a0\u2013\u00a01", 1.0),
        ("1/3", 1 / 3),
        ("ln(pow(x, 2)) · round(0.6) × radians(90)", np.log(4) * np.pi / 2),
        ("atan2(x, x) % 0.5", np.pi / 4 - 0.5),
    ],
)
def test_a_key_sees_only_the_value(text, value):
    assert keys(qubit(bias=text, variables={"y": "1/z", "z": "x*x", "x": 2})) == keys(qubit(bias=value))


@pytest.mark.parametrize(
    ("spec", "paths"),
    [
        (two_baths(), ["baths.0.temperature", "baths.1.temperature", "drive.amplitude"]),
        (ladder(), ["system.hamiltonian.0.1", "system.hamiltonian.1.0"]),
        (ladder(), ["system.operators.x.1.1"]),
        (SHAPED, ["drive.waveform.sin.1"]),
        (devices.driven_transmon(), ["system.elements.0.flux", "drive.tones.0.phase"]),
    ],
)
def test_one_sweep_moves_all_that_depends_on_it(spec, paths):
    def set_to(value):
        made = spec
        for path in paths:
            made = changed(made, path, value)
        return made

    linked = swept(set_to("x/10") | {"variables": {"x": 0}}, ("variables.x", [1, 3]))
    assert keys(linked) == keys(set_to(0.1)) + keys(set_to(0.3))
    found, expected = devices.solved(linked), devices.solved(set_to(0.3))
    entropy = [tree["thermodynamics"]["entropy_production"] for tree in (found, expected)]
    np.testing.assert_allclose(entropy[0][1], entropy[1], rtol=1e-8)


def test_a_sweep_of_a_variable_is_one_batch():
    spec = changed(devices.driven_transmon(variables={"x": 0}), "system.elements.0.flux", "0.4*x + 0.05")
    curves = Plan(swept(spec, ("variables.x", np.linspace(0, 1, 50)))).curves
    assert len(list(curves.batches(np.arange(50)))) == 1


def test_a_sweep_of_a_field_replaces_its_expression():
    assert keys(swept(qubit(bias="1/x", variables={"x": 0}), ("system.bias", [0.3]))) == keys(qubit())


def test_expressions_survive_every_copy():
    spec = Spec(**qubit(system=Qubit(delta="2*x"), variables={"x": 0.5}))
    assert spec.to_dict()["system"]["delta"] == "2*x"
    for twin in (parse_spec(spec.to_dict()), copy.deepcopy(spec), pickle.loads(pickle.dumps(spec))):
        assert twin == spec
        assert parse_spec(twin).to_dict() == spec.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "x[0]",
        "(lambda: 1)()",
        "x if x else x",
        "9**9**9**9",
        "1e31*x",
        "(" * 99 + "x",
        "-" * 5000 + "x",
        "x+" * 10**6,
        "sin(x, x)",
        "sin(*x)",
        "exec(x)",
        "True",
        "0x10",
        "1_000",
        "1j",
        "sqrt(-x)",
        "1/(x - 2)",
        "x\0",
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_what_is_not_finite_arithmetic_is_refused(text):
    assert list(problems(qubit(bias=text, variables={"x": 2}))) == ["system.bias"]


def test_unknown_names_are_refused_together_with_the_nearest():
    found = problems(qubit(bias="2*curent", amplitude="sine(1)", variables={"current": 1, "2x": 1, "pi": 3}))
    assert "did you mean current?" in found["system.bias"]
    assert "did you mean sin" in found["drive.amplitude"]
    assert found.keys() >= {"variables.2x", "variables.pi"}


def test_a_circle_is_refused():
    (message,) = problems(qubit(variables={"a": "b + 1", "b": "2*a"})).values()
    assert "circular" in message


def test_the_faults_of_a_circuit_come_together_and_without_their_consequences():
    variables = {"x": 0, "a": "b", "b": "a", "c": "c + 1", "root": "sqrt(x - 2)", "t": "20 - 100*x"}
    spec = swept(devices.driven_transmon(variables=variables), ("variables.x", [0, 1]))
    faults = {
        "system.elements.0.flux": "0.4*xx",
        "system.elements.0.ej": "1/a + root",
        "system.elements.0.asymmetry": "2*x",
        "system.levels": 200,
        "baths.0.coupling": "q.chrage",
        "baths.0.temperature": "t",
    }
    for path, value in faults.items():
        spec = changed(spec, path, value)
    assert problems(spec).keys() == {
        *("variables.a", "variables.c", "variables.root", "system.levels"),
        *("system.elements[0].flux", "system.elements[0].asymmetry"),
        *("baths[0].coupling", "baths[0].temperature"),
    }


@pytest.mark.parametrize("flux", ["0.25 Φ0", "0.25 Phi0", "0.25Φ₀", "250 mPhi_0"])
def test_a_flux_may_carry_its_unit(flux):
    path, spec = "system.elements.0.flux", devices.driven_transmon()
    assert keys(changed(spec, path, flux)) == keys(changed(spec, path, 0.25))


def test_an_unknown_unit_is_answered_with_those_of_its_field_or_a_product():
    message = problems(qubit(bias="2 x", variables={"x": 1}))["system.bias"]
    assert message.endswith("use Hz, kHz, MHz, GHz or THz, or for a variable write 2*x.")


def test_a_range_is_held_in_the_middle_of_a_sweep():
    spec = changed(qubit(variables={"x": 0}), "baths.0.temperature", "abs(x - 0.37) - 0.001")
    found = problems(swept(spec, ("variables.x", {"start": 0, "stop": 1, "num": 101})))
    assert "at x = 0.37" in found["baths[0].temperature"]
    assert (
        "too many"
        in problems(swept(spec, ("variables.x", {"start": 0, "stop": 1, "num": 1e14})))["sweep[0].values"]
    )


def test_an_expression_must_keep_a_matrix_hermitian():
    spec = changed(ladder(variables={"x": 0}), "system.hamiltonian.0.1", "x")
    assert "Hermitian" in problems(swept(spec, ("variables.x", [0, 1])))["system.hamiltonian[0][1]"]


def test_grids_take_no_expressions():
    assert list(problems(qubit(frequency=("x",), variables={"x": 1}))) == ["drive.frequency[0]"]

"""What a circuit's spec refuses, and what its cache key sees."""

import json

import numpy as np
import pytest

from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.spec import parse_spec
from tests.jobs.devices import (
    FLUX_QUBIT,
    FLUXONIUM,
    RESONATOR,
    circuit,
    driven_transmon,
    loss,
    noise,
    readout,
)
from tests.jobs.specs import LADDER, changed, ladder, qubit, swept

CAPACITOR = {"kind": "capacitive_resistor", "resistance": 50, "capacitance": 5}
CHAIN = [RESONATOR | {"name": f"r{n}"} for n in range(7)]
SQUARE = changed(driven_transmon(levels=4, outputs="cycle"), "drive.tones.0.waveform", "square")
KET = {"times": 1, "initial_state": [0, 1]}


def problems(spec):
    with pytest.raises(SpecError) as refusal:
        admit(spec, Limits())
    return {problem.field: problem.message for problem in refusal.value.problems}


@pytest.mark.parametrize(
    ("spec", "path", "value", "field", "words"),
    [
        (
            readout(),
            "system.elements.0.kind",
            "transmom",
            "system.elements[0].kind",
            "did you mean transmon?",
        ),
        (readout(), "system.elements.1.name", "q", "system.elements[1].name", "is taken"),
        (readout(), "system.elements.1.name", "a.b", "system.elements[1].name", "path"),
        (readout(), "system.elements.0.ej", 25e9, "system.elements[0].ej", "too large to build"),
        (readout(), "system.elements.0.asymmetry", 30, "system.elements[0].asymmetry", "−1 to 1"),
        (readout(), "system.couplings.0.between.1", "q.number", "system.couplings[0].between", "twice"),
        (readout(), "system.levels", 101, "system.levels", "under a drive is 100"),
        (readout(), "system.levels", "all", "system.levels", "auto"),
        (readout(), "baths.0.coupling", "r.a", "baths[0].coupling", "a + a†"),
        (readout(), "baths.0.coupling", "r.number", "baths[0].coupling", "no element between"),
        (readout(), "baths.0.spectrum", CAPACITOR, "baths[0].coupling", "couple it to q.charge"),
        (readout(), "baths.0.spectrum.t1", 5, "baths[0].spectrum", "either t1 or quality"),
        (readout(), "baths.0", noise("r.position", t_phi=5), "baths[0].coupling", "same mean"),
        (readout(), "baths.0", noise(rms=1) | {"temperature": 5}, "baths[0].temperature", "no temperature"),
        (readout(), "drive.tones.0.target", "r.flux", "drive.tones[0].target", "q.flux"),
        (readout(), "drive.amplitude", 1, "drive.amplitude", "cannot go with tones"),
        (readout(), "drive", {"amplitude": 1, "frequency": 1}, "drive.amplitude", "give tones"),
        (readout(), "outputs", ["populations"], "outputs[0]", "levels is auto"),
        (readout(), "methods", ["instantaneous"], "methods[0]", "two-level"),
        (readout(), "machine", {"hot": "bath", "cold": "bth"}, "machine.cold", "bath"),
        (readout(methods="secular"), "transient", KET, "transient.initial_state", "levels is auto"),
        (driven_transmon(), "drive.tones.0.amplitude", "5 MHz", "drive.tones[0].amplitude", "is a flux"),
        (
            driven_transmon(),
            "baths.0.spectrum",
            CAPACITOR | {"capacitance": 90},
            "baths[0].coupling",
            "total",
        ),
        (SQUARE, "drive.tones.0.phase", 0.7, "drive.tones[0].phase", "degrees"),
        (
            circuit(FLUX_QUBIT, baths=[loss("q.sigma_z")]),
            "units",
            "natural",
            "system.elements[0].persistent_current",
            "lab",
        ),
        (ladder(), "system.operators.x", LADDER, "system.operators.x", "lab frame"),
        (
            qubit(methods="secular"),
            "transient",
            KET | {"initial_state": [1, 1]},
            "transient.initial_state",
            "norm",
        ),
        (qubit(methods="weak_drive"), "observables", ["sigma_z"], "observables", "floquet_redfield"),
    ],
)
def test_a_fault_is_refused_with_its_remedy(spec, path, value, field, words):
    assert words in problems(changed(spec, path, value))[field]


def test_all_faults_of_a_circuit_come_at_once():
    spec = readout(observables=["q.nmber"], variables={"a": "a"})
    spec["system"]["couplings"][0]["between"][0] = "qq.charge"
    spec["baths"][0]["spectrum"] = CAPACITOR
    found = problems(spec)
    assert "did you mean q.charge?" in found["system.couplings[0].between[0]"]
    assert "did you mean q.number?" in found["observables[0]"]
    assert found.keys() >= {"variables.a", "baths[0].coupling"}


def test_a_circuit_too_large_is_refused():
    spec = readout()
    spec["system"]["elements"] += CHAIN
    assert "too many to build" in problems(spec)["system.elements"]


def test_a_matrix_has_300_levels_and_100_under_a_drive():
    system = {"kind": "matrix", "hamiltonian": np.eye(300), "operators": {"x": np.eye(300)}}
    spec = ladder(system=system | {"drive_operator": np.eye(300)})
    assert "under a drive is 100" in problems(spec)["system.hamiltonian"]
    assert len(parse_spec(spec | {"drive": None}).system.hamiltonian) == 300


TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
LOWERING = np.diag([1, 2**0.5], 1)


@pytest.mark.parametrize(
    ("path", "operator"),
    [("system.operators.x", TURN @ LOWERING @ TURN.T), ("baths.0.coupling", LOWERING)],
)
def test_a_lowering_operator_is_known_in_any_basis_and_place(path, operator):
    (message,) = problems(changed(ladder(), path, operator)).values()
    assert "lab frame" in message
    assert "a + a†" in message


def test_a_single_precision_matrix_is_hermitian_within_its_rounding():
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3, 2)) @ [1, 1j])[0].astype(np.complex64)
    single = (basis * np.float32([0.1, 1.3, 1.9])) @ basis.conj().T
    assert abs(single - single.conj().T).max() > 1e-8
    sent = parse_spec(changed(ladder(), "system.hamiltonian", single)).to_dict()
    assert parse_spec(json.loads(json.dumps(sent))).to_dict() == sent
    printed = {part: getattr(single, part).astype(str).tolist() for part in ("real", "imag")}
    assert parse_spec(changed(ladder(), "system.hamiltonian", printed))
    double = single.astype(complex) * (1 + 1e-7 / 3)
    assert "not Hermitian" in problems(changed(ladder(), "system.hamiltonian", double))["system.hamiltonian"]


@pytest.mark.parametrize(
    "ket", [[0.6, 0.8j], np.array([[0.6], [0.8j]]), {"real": [0.6, 0], "imag": [0, 0.8]}, (0.60001, 0.80001j)]
)
def test_an_initial_state_may_be_a_ket(ket):
    state = parse_spec(qubit(transient=KET | {"initial_state": ket})).transient.initial_state
    np.testing.assert_allclose(state.real, [[0.36, 0], [0, 0.64]], atol=1e-5)
    np.testing.assert_allclose(state.imag, [[0, -0.48], [0.48, 0]], atol=1e-5)


def key(spec):
    return curve_keys(Plan(spec).curves, "floquet_redfield")


def test_a_key_holds_all_of_a_circuits_physics_and_none_of_its_names():
    spec = readout(observables=["q.number"])
    changes = {
        "system.elements.0.offset_charge": 0.1,
        "system.elements.0": FLUXONIUM,
        "system.couplings.0.g": 0.2,
        "system.couplings.0.between.1": "r.position",
        "system.levels": 12,
        "baths.0.coupling": "r.momentum",
        "baths.0.spectrum": {"kind": "loss", "t1": 300 / (2 * np.pi)},
        "drive.tones.0.target": "q.charge",
        "drive.tones.0.waveform": "cosine",
        "drive.tones.0.harmonic": 2,
        "drive.tones.0.phase": 1,
        "observables": ["r.number"],
        "options.model_rtol": 0.01,
    }
    keys = [key(spec)[0], *(key(changed(spec, path, value))[0] for path, value in changes.items())]
    assert len(set(keys)) == len(keys)
    renamed = json.loads(json.dumps(spec).replace('"q', '"qubit').replace("qubituality", "quality"))
    assert key(renamed) == key(spec) == key(swept(spec, ("system.couplings[0].g", [0.1])))
    assert key(parse_spec(spec).to_dict()) == key(spec)


def test_a_matrix_is_keyed_as_truncated_only_if_it_is():
    plain, whole, cut = (key(changed(ladder(), "system.truncated", flag)) for flag in (None, False, True))
    assert plain == whole != cut

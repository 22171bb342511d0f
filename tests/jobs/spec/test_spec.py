import copy
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from floqheat_jobs import spec as parts
from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec import Spec, parse_spec
from tests.jobs.specs import bath, changed, drude, ladder, qubit, qubit_resonator, swept, two_baths

SIGMA_Y = {"real": [[0.0, 0.0], [0.0, 0.0]], "imag": [[0.0, -1.0], [1.0, 0.0]]}


def normal(spec):
    return parse_spec(spec).to_dict()


def test_defaults_are_written_out():
    given = qubit()
    del given["baths"][0]["name"]
    assert normal(given) == {
        "units": "natural",
        "system": {"kind": "qubit", "delta": 1.0, "bias": 0.3},
        "drive": {"amplitude": 0.4, "waveform": "sine", "frequency": [0.8, 1.5]},
        "baths": [bath()],
        "methods": ["floquet_redfield"],
        "outputs": [],
        "options": {"rtol": 1e-6, "lamb_shift": True, "harmonics": 8},
        "sweep": [],
    }


@pytest.mark.parametrize(
    ("path", "clean", "spelled"),
    [
        ("system.bias", -0.3, "−0.3"),
        ("system.bias", -0.3, "\u00a0-.3 "),
        ("system.bias", 3e-4, "3E−4"),
        ("system.bias", 1.0, np.int64(1)),
        ("system.bias", 0.5, np.array(0.5)),
        ("system.kind", "qubit", "Qubit"),
        ("baths", [bath()], bath()),
        ("baths.0.coupling", "sigma_z", "Sigma_Z"),
        ("baths.0.coupling", "sigma_z", "sigmaz"),
        ("baths.0.name", "1", 1),
        ("baths.0.spectrum.kind", "ohmic_drude", "Ohmic-Drude"),
        ("methods", ["floquet_redfield"], "Floquet-Redfield"),
        ("methods", ["secular"], ["secular", "Secular"]),
        ("outputs", ["cycle"], "cycle"),
        ("outputs", [], None),
        ("transient", None, []),
        ("options.lamb_shift", False, 0),
        ("options.lamb_shift", False, "False"),
        ("options.harmonics", 4, "4.0"),
        ("drive.frequency", [1.0, 2.0], np.array([1, 2])),
        ("drive.frequency", [1.0, 2.0], ("1", 2)),
        ("drive.frequency", {"start": 1, "stop": 2, "num": 2000}, {"start": "1", "stop": 2, "num": 2000.0}),
        ("drive.waveform", "square", {"kind": "Square"}),
        ("drive.waveform", {"kind": "fourier", "sin": [1.0]}, {"kind": "fourier", "sin": 1, "cos": []}),
        (
            "sweep",
            [{"parameter": "baths.bath.temperature", "values": [1.0]}],
            {"parameter": "baths[0].Temperature", "values": [1]},
        ),
    ],
)
def test_other_spellings_give_the_clean_spec(path, clean, spelled):
    assert normal(changed(qubit(), path, spelled)) == normal(changed(qubit(), path, clean))


@pytest.mark.parametrize(
    ("path", "written", "expected"),
    [
        ("system.delta", "250 MHz", 0.25),
        ("system.delta", "4.1e9Hz", 4.1),
        ("system.bias", "−1.2 ghz", -1.2),
        ("baths.0.temperature", "0.05 K", 50.0),
        ("baths.0.temperature", "700 µK", 0.7),
        ("drive.frequency", ["100 MHz", 2], [0.1, 2.0]),
        ("transient.times", "1.1 μs", 1100.0),
    ],
)
def test_numbers_with_units_become_lab_units_exactly(path, written, expected):
    lab = qubit(units="lab")
    assert normal(changed(lab, path, written)) == normal(changed(lab, path, expected))


def test_a_sweep_takes_the_units_of_its_parameter():
    grid = {"start": "0.01 K", "stop": "100 mK", "num": 3}
    values = normal(swept(qubit(units="lab"), ("baths.bath.temperature", grid)))["sweep"][0]["values"]
    assert (values["start"], values["stop"]) == (10.0, 100.0)


@pytest.mark.parametrize(
    "spec",
    [
        qubit({"start": 0.1, "stop": 2, "num": 5, "scale": "log", "refine": True}, name="=A1 <b>\n"),
        changed(qubit(units="lab"), "drive.waveform", {"kind": "samples", "values": [0, 1, -1]}),
        swept(ladder(), ("system.hamiltonian.imag[0][1]", [0, 0.1]), ("baths.0.spectrum.alpha", 1e-3)),
        qubit(
            transient={
                "times": [0, 1],
                "initial_state": {"real": np.eye(2) / 2, "imag": [[0, 0.5], [-0.5, 0]]},
            }
        ),
        qubit_resonator(),
    ],
)
def test_the_normal_form_is_json_that_fits_the_schema_and_is_its_own_normal_form(spec):
    jsonschema = pytest.importorskip("jsonschema_rs")
    document = normal(spec)
    assert normal(json.loads(json.dumps(document, allow_nan=False))) == document
    for mode in ("validation", "serialization"):
        jsonschema.validate(Spec.model_json_schema(mode=mode), document)


def test_the_example_in_the_schema_is_a_valid_spec():
    assert parse_spec(Spec.model_json_schema()["examples"][0]).name == "driven qubit"


def typed_spec():
    return Spec(
        system=parts.Qubit(delta=1, bias=0.3),
        drive=parts.Drive(amplitude=0.4, frequency=np.array([0.8, 1.5])),
        baths=[
            parts.Bath(coupling="sigma_z", temperature=0.3, spectrum=parts.OhmicDrude(alpha=3e-4, cutoff=20))
        ],
    )


def test_typed_parts_give_the_same_spec_as_a_dict():
    assert typed_spec() == parse_spec(qubit())


def test_a_notebook_can_complete_the_fields():
    assert {"coupling", "temperature", "spectrum"} <= set(inspect.signature(parts.Bath).parameters)


def test_a_typed_part_raises_the_same_error_as_a_dict():
    with pytest.raises(SpecError, match=r"^cutoff: -1 is not positive") as caught:
        parts.OhmicDrude(alpha=1, cutoff=-1)
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


def test_a_changed_spec_is_checked_again_and_parsing_copies():
    spec = typed_spec()
    copied = parse_spec(spec)
    spec.baths[0].temperature = -1
    assert copied.baths[0].temperature == 0.3
    with pytest.raises(SpecError, match=r"baths\[0\].temperature"):
        parse_spec(spec)


def test_parsing_leaves_its_argument_alone():
    given = swept(two_baths(methods="Secular"), ("baths.1.temperature", [1]))
    before = copy.deepcopy(given)
    parse_spec(given)
    assert given == before


def test_a_unit_in_a_typed_part_still_needs_lab_units():
    system = copy.deepcopy(parts.Qubit(delta="4 GHz"))
    assert parse_spec(qubit(system=system, units="lab")).system.delta == 4
    with pytest.raises(SpecError, match=r"system.delta: '4 GHz' has a unit.*units: lab"):
        parse_spec(qubit(system=system))


@pytest.mark.thorough
def test_matrices_come_from_qutip_numpy_and_complex_lists():
    qutip = pytest.importorskip("qutip")
    system = parts.MatrixSystem(
        hamiltonian=qutip.sigmaz(),
        drive_operator=np.array([[0, 1], [1, 0]], dtype=complex),
        operators={"a": qutip.sigmay(), "b": [[0, -1j], [1j, 0]]},
    )
    document = normal(qubit(system=system, transient={"times": 1, "initial_state": qutip.basis(2, 1)}))
    assert document["system"] == {
        "kind": "matrix",
        "hamiltonian": [[1, 0], [0, -1]],
        "drive_operator": [[0, 1], [1, 0]],
        "operators": {"a": SIGMA_Y, "b": SIGMA_Y},
    }
    assert document["transient"]["initial_state"] == [[0, 0], [0, 1]]


def test_several_unnamed_baths_are_numbered():
    unnamed = {"coupling": "sigma_z", "temperature": 0.1, "spectrum": drude()}
    assert [b.name for b in parse_spec(qubit(baths=[unnamed, unnamed])).baths] == ["bath1", "bath2"]


def test_a_sweep_finds_a_bath_whose_name_holds_dots_and_brackets():
    spec = qubit(baths=[bath("R.1[2]"), bath("0")])
    for path, expected in [
        ("baths.R.1[2].temperature", "baths.R.1[2].temperature"),
        ("baths.0.temperature", "baths.0.temperature"),
        ("baths[0].temperature", "baths.R.1[2].temperature"),
    ]:
        assert parse_spec(swept(spec, (path, [1]))).sweep[0].parameter == expected


def test_importing_solve_loads_nothing_heavy():
    heavy = "{'scipy', 'matplotlib', 'xarray', 'qutip', 'pandas'}"
    script = f"import sys, floqheat_jobs.solve; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"

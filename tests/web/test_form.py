"""The form, and the files that fill it."""

import json

import numpy as np
from playwright.sync_api import expect

from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.spec import parse_spec
from tests.stack.specs import qubit
from tests.web.driving import (
    choose_file,
    drop_file,
    field,
    open_page,
    pick,
    press,
    retype,
    type_fields,
)


def as_text(page):
    """The form's spec, by way of the text view."""
    press(page, "Text")
    written = decode_spec(page.input_value("#text").encode(), "")
    press(page, "Form")
    return written


def test_errors_stand_beside_their_field_and_go_when_it_is_mended(page, gated):
    open_page(page, gated.url)
    for path, wrong, right in (("baths[0].temperature", "-1", "0.3"), ("drive.amplitude", "0,4", "0.4")):
        retype(page, field(page, path), wrong)
        note = page.locator(f'[data-problem="{path}"]')
        expect(note).to_contain_text(wrong)
        assert 0 < note.bounding_box()["y"] - field(page, path).bounding_box()["y"] < 50
        expect(field(page, path)).to_have_attribute("aria-invalid", "true")
        retype(page, field(page, path), right)
        expect(page.locator(".problem:visible")).to_have_count(0)


def test_every_example_survives_the_form_and_the_way_back_to_text(page, gated):
    open_page(page, gated.url)
    for name in examples.names():
        spec = parse_spec(decode_spec(examples.text(name).encode(), name))
        pick(page, page.locator("#example"), name.replace("_", " "))
        expect(field(page, "name")).to_have_value(spec.name)
        spec.name = "no: 1e3, # [x]"
        retype(page, field(page, "name"), spec.name)
        assert parse_spec(as_text(page)).to_dict() == spec.to_dict()


def test_it_builds_a_circuit_with_tones_variables_and_a_machine(page, gated):
    open_page(page, gated.url)
    pick(page, field(page, "units"), "lab")
    pick(page, field(page, "system"), "circuit")
    for part in ("a variable", "an element", "an element"):
        press(page, f"Add {part}")
    pick(page, field(page, "system.elements[0]"), "transmon")
    element = "system.elements[0]"
    type_fields(page, {"variables[0].name": "coil", "variables[0]": "0.5", f"{element}.name": "q"})
    type_fields(page, {f"{element}.ej": "25", f"{element}.ec": "250 MHz", f"{element}.flux": "0.4*coil"})
    type_fields(page, {"system.elements[1].frequency": "7", "baths[0].coupling": "q.charge"})
    pick(page, field(page, "baths[0].spectrum"), "loss")
    retype(page, field(page, "baths[0].spectrum.quality"), "200")
    press(page, "values", within='[aria-label="drive.frequency form"]')
    for part in ("a coupling", "a tone", "a bath", "a machine", "an observable", "a sweep"):
        press(page, f"Add {part}")
    type_fields(page, {"system.couplings[0].g": "0.08", "drive.tones[0].phase": "90 deg"})
    type_fields(page, {"drive.tones[0].amplitude": "0.01", "drive.frequency": "5, 6"})
    pick(page, field(page, "options.coupling_check"), "off")
    page.get_by_label("secular", exact=True).press("Space")
    expect(page.locator("#estimate")).to_contain_text("42 points")

    bath = {"coupling": "q.charge", "temperature": 0.3, "spectrum": {"kind": "loss", "quality": 200}}
    expected = {
        "name": "driven qubit",
        "units": "lab",
        "variables": {"coil": 0.5},
        "system": {
            "kind": "circuit",
            "elements": [
                {"name": "q", "kind": "transmon", "ej": 25, "ec": 0.25, "flux": "0.4*coil"},
                {"name": "e2", "kind": "resonator", "frequency": 7},
            ],
            "couplings": [{"between": ["q.charge", "e2.position"], "g": 0.08}],
        },
        "drive": {"frequency": [5, 6], "tones": [{"target": "q.flux", "amplitude": 0.01, "phase": "90 deg"}]},
        "baths": [bath | {"name": "bath"}, bath | {"name": "bath2"}],
        "machine": {"hot": "bath", "cold": "bath2"},
        "observables": ["q.number"],
        "options": {"coupling_check": "off"},
        "sweep": [{"parameter": "variables.coil", "values": {"start": 0, "stop": 1, "num": 21}}],
    }
    assert parse_spec(as_text(page)).to_dict() == parse_spec(expected).to_dict()


def test_a_matrix_is_typed_in_cells_that_stay_hermitian_or_pasted_whole(page, gated):
    open_page(page, gated.url)
    pick(page, field(page, "system"), "matrix")
    press(page, "Add a level to system.hamiltonian")
    type_fields(page, {"system.hamiltonian[0][1]": "0.5", "system.hamiltonian[2][2]": "2"})
    press(page, "imag", within='[aria-label="system.hamiltonian part"]')
    retype(page, field(page, "system.hamiltonian[1][2]"), "0.25")
    press(page, "Add a drive operator")
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('[1 0 0; 0 0 0; 0 0 -1]')")
    field(page, "system.drive_operator[0][0]").click()
    page.keyboard.press("Control+V")
    press(page, "Add an operator")
    pick(page, field(page, "system.truncated"), "no")
    type_fields(page, {"system.operators[0].name": "sigma_z", "system.operators[0][2][0]": "1"})
    assert parse_spec(as_text(page)).to_dict()["system"] == {
        "kind": "matrix",
        "hamiltonian": {
            "real": [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 2]],
            "imag": [[0, 0, 0], [0, 0, 0.25], [0, -0.25, 0]],
        },
        "drive_operator": np.diag([1, 0, -1]).tolist(),
        "operators": {"sigma_z": [[0, 0, 1], [0, 0, 0], [1, 0, 0]]},
        "truncated": False,
    }


def test_a_spec_and_its_table_come_from_files_and_unknown_fields_are_kept(page, gated, tmp_path):
    (tmp_path / "filter.csv").write_text("0,0\n1,7\n")
    spec = qubit(
        units="lab", later={"a": [1]}, sweep=[{"parameter": "system.bias", "values": 1, "also": [2]}]
    )
    spec["baths"][0]["spectrum"] = {"kind": "tabulated", "file": str(tmp_path / "filter.csv"), "unit": "MHz"}
    (tmp_path / "job.json").write_text(json.dumps(spec), encoding="utf-16")
    open_page(page, gated.url)
    drop_file(page, "#setup", tmp_path / "job.json")
    expect(page.locator('[data-problem="baths[0].spectrum.file"]')).to_contain_text("opens no files")

    choose_file(page, "Open a file for baths[0].spectrum", "g.csv", b"f,n,G\n0,1,0\n4000,2,1.5\n6000,3,0\n")
    expect(page.locator("#file-problem")).to_contain_text("two columns")
    page.keyboard.type("f, G\n")
    expect(field(page, "baths[0].spectrum.frequencies")).to_have_value("0, 4, 6")
    written = as_text(page)
    table = {"kind": "tabulated", "frequencies": [0, 4, 6], "values": [0, 0.0015, 0]}
    assert (written["baths"][0]["spectrum"], written["later"]) == (table, spec["later"])
    assert written["sweep"] == spec["sweep"]

"""Numbers that vary together along one axis."""

import numpy as np
import pandas
import pytest

import floqheat
from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.spec import parse_spec
from tests.jobs import specs

BIASES, TEMPERATURES, FREQUENCIES = [0.1, 0.4, 0.1], [0.2, 0.3, 0.2], [0.7, 1.1, 1.3]


def linked(spec=None, parameter="system.bias", values=BIASES, **more):
    others = more.pop("linked", {"baths[0].temperature": TEMPERATURES, "drive.frequency": FREQUENCIES})
    sweep = {"parameter": parameter, "values": values, "linked": others}
    return (spec or specs.qubit(1.0)) | {"sweep": [sweep], **more}


def plain(n, **fields):
    return specs.qubit(
        FREQUENCIES[n], bias=BIASES[n], baths=[specs.bath(temperature=TEMPERATURES[n])], **fields
    )


def test_scattered_points_are_those_of_plain_specs_and_have_their_keys():
    fields = {"outputs": ["quasienergies"], "options": {"coupling_check": "off"}}
    tree = floqheat.solve(linked(**fields)).methods["floquet_redfield"]
    keys = curve_keys(Plan(linked()).curves, "secular")
    for n in range(3):
        alone = floqheat.solve(plain(n, **fields)).methods["floquet_redfield"]
        for group, name in (("heat_current", "bath"), ("thermodynamics", "entropy_production")):
            assert tree[group][name][n] == pytest.approx(alone[group][name].item(), rel=1e-5)
        assert [keys[n]] == curve_keys(Plan(plain(n)).curves, "secular")
    assert tree["quasienergies"].shape == (3, 2)


def test_linked_variables_cross_with_a_second_sweep():
    spec = specs.qubit(bias="x*y + z", variables={"x": 0, "y": 0, "z": 0}, methods=["secular"])
    spec = linked(spec, "variables.x", [1, 2], linked={"variables.y": [0.1, 0.2]})
    spec["sweep"].insert(0, {"parameter": "variables.z", "values": [0, 0.1, 0.2]})
    flat = specs.swept(specs.qubit(methods=["secular"]), ("system.bias", [0.1, 0.4, 0.2, 0.5, 0.3, 0.6]))
    np.testing.assert_allclose(
        floqheat.solve(spec).heat_current.reshape(6, 2), floqheat.solve(flat).heat_current, rtol=1e-5
    )


def test_only_the_pairs_given_must_be_in_range():
    spec = specs.qubit(baths=[specs.bath(temperature="x - y")], variables={"x": 1, "y": 0})
    parse_spec(linked(spec, "variables.x", [1, 3], linked={"variables.y": [0, 2]}))
    with pytest.raises(SpecError, match="leaves its range at x = 3 and y = 4"):
        parse_spec(linked(spec, "variables.x", [1, 3], linked={"variables.y": [0, 4]}))


def test_files_keep_the_linked_values(tmp_path):
    result = floqheat.solve(linked(methods=["secular"]))
    for name in ("r.json", "r.nc"):
        result.save(tmp_path / name)
        assert floqheat.load(tmp_path / name).to_dict() == result.to_dict()
    result.save(tmp_path / "r.csv")
    for table in (pandas.read_csv(tmp_path / "r.csv"), result.to_dataframe()):
        assert table.iloc[:, :3].to_dict("list") == {
            "system.bias": BIASES,
            "baths.bath.temperature": TEMPERATURES,
            "drive.frequency": FREQUENCIES,
        }


TABLE = specs.qubit(
    baths=[specs.bath(spectrum={"kind": "tabulated", "frequencies": [0, 1, 2], "values": [0, 1, 0]})]
)


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        (linked(linked={"drive.amplitude": [1, 2]}), "drive.amplitude", "give both as many"),
        (linked(linked={"system.bias": BIASES}), "system.bias", "swept twice"),
        (linked(linked={"system.dleta": BIASES}), "system.dleta", "system.delta"),
        (linked(linked={"drive.frequency": [1, 0, 2]}), "drive.frequency[1]", "not positive"),
        (linked(specs.qubit()), "drive.frequency", "an axis already"),
        (linked(specs.undriven(specs.qubit())), "drive.frequency", "no drive"),
        (
            linked(
                TABLE,
                "baths[0].spectrum.frequencies[1]",
                [1, 2, 3],
                linked={"baths[0].spectrum.frequencies[2]": [2, 1.5, 4]},
            ),
            "baths[0].spectrum.frequencies[2]",
            "out of its range",
        ),
    ],
)
def test_a_fault_is_named(spec, field, words):
    with pytest.raises(SpecError, match=words) as refusal:
        parse_spec(spec)
    assert refusal.value.problems[0].field == f"sweep[0].linked.{field}"

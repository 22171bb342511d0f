import numpy as np
import pytest

from floqheat_jobs.results.thermodynamics import entropy_production, machine
from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, changed, qubit, swept, two_baths, undriven


def arrays(*values):
    return [np.array(float(value)) for value in values]


def classify(currents, temperatures=(2, 1), error=1e-9, power=None):
    power = np.array(sum(currents) if power is None else power)
    found = machine(arrays(*currents), arrays(error, error), arrays(*temperatures), power)
    return {name: value.item() for name, value in found.items() if value == value}


@pytest.mark.parametrize(
    ("currents", "expected"),
    [
        ((-4, 3), {"mode": "engine", "efficiency": 0.25}),
        ((5, -1), {"mode": "refrigerator", "cop": 0.25}),
        ((1, 1), {"mode": "heater"}),
        ((-1, 2), {"mode": "accelerator"}),
        ((-1, 1), {"mode": ""}),
        ((1, 1e-9), {"mode": ""}),
        ((-1, -1), {"mode": ""}),
        ((np.nan, np.nan), {"mode": ""}),
    ],
)
def test_modes_follow_the_signs_whichever_bath_comes_first(currents, expected):
    bounds = {"carnot_efficiency": 0.5, "carnot_cop": 1.0}
    assert classify(currents) == classify(currents[::-1], (1, 2)) == expected | bounds


def test_there_is_no_engine_if_the_drive_disagrees():
    assert classify((-4, 3.9), power=0.1)["mode"] == ""


def test_at_equal_temperatures_the_cooled_bath_is_the_cold_one():
    expected = {"mode": "refrigerator", "cop": 0.5, "carnot_efficiency": 0.0}
    assert classify((3, -1), (1, 1)) == classify((-1, 3), (1, 1)) == expected


def test_carnot_bounds_at_zero_temperature():
    assert classify((1, 1), (1, 0)) == {"mode": "heater", "carnot_efficiency": 1.0, "carnot_cop": 0.0}
    assert classify((1, 1), (0, 0)) == {"mode": "heater"}


def test_heat_into_zero_temperature_has_no_finite_entropy_production():
    errors = arrays(1e-9, 1e-9)
    assert entropy_production(arrays(-1, 2), errors, arrays(2, 1)) == 1.5
    assert np.isnan(entropy_production(arrays(-1, 2), errors, arrays(2, 0)))
    assert entropy_production(arrays(1, 1e-10), errors, arrays(2, 0)) == 0.5


def minimal_engine():
    def window(centre):
        edges = [centre + offset for offset in (-0.5, -0.4, 0.4, 0.5)]
        return {"kind": "tabulated", "frequencies": edges, "values": [0, 1e-3, 1e-3, 0]}

    baths = [bath("hot", "sigma_y", 4.0, window(4)), bath("cold", "sigma_y", 0.5, window(2))]
    return changed(qubit(1.0, 0.6, 3.05, baths=baths, methods=["secular"]), "system.delta", 0)


def test_the_gap_modulated_machine_turns_from_engine_to_refrigerator_at_carnots_bound():
    reversible = 4 * 2.05 / 4.05
    result = solve(swept(minimal_engine(), ("baths.cold.temperature", [0.5, 0.99 * reversible, 3, 5])))
    found = {name: values[:, 0] for name, values in result.methods["secular"]["thermodynamics"].items()}
    assert found["mode"][:3].tolist() == ["engine", "engine", "refrigerator"]
    assert found["efficiency"][:2] == pytest.approx(1 - 2.05 / 4.05, rel=1e-5)
    assert found["cop"][2] == pytest.approx(2.05 / 2, rel=1e-5)
    assert found["carnot_cop"][2] == pytest.approx(3)
    # The bath that is called cold is the hotter one at the last point.
    assert found["mode"][3] == "accelerator"
    assert found["carnot_efficiency"] == pytest.approx([0.875, 1 - 0.99 * 2.05 / 4.05, 0.25, 0.2])
    assert (found["entropy_production"] > 0).all()


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov"])
def test_plain_conduction_makes_entropy_but_is_no_machine(method):
    found = solve(undriven(two_baths(methods=[method]))).to_dict()["methods"][method]
    currents = found["heat_current"]
    assert found["thermodynamics"]["mode"] is None
    expected = currents["hot"] / 0.6 + currents["cold"] / 0.15
    assert found["thermodynamics"]["entropy_production"] == pytest.approx(expected, rel=1e-12)

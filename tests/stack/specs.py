"""Jobs for the service's tests, and the comparison of what it returns with `solve`."""

import numpy as np

FORTY_LEVELS = {"kind": "qubit_resonator", "delta": 1, "bias": 0.3, "frequency": 1.1, "g": 0.1, "levels": 20}
#: At forty levels, a point of this takes minutes.
TRANSIENT = {"methods": ["floquet_markov"], "transient": {"times": [0, 1000], "initial_state": "ground"}}


def qubit(frequency=None, *, bias=0.3, **fields):
    return {
        "system": {"kind": "qubit", "delta": 1.0, "bias": bias},
        "drive": {"amplitude": 0.4, "frequency": grid(40) if frequency is None else frequency},
        "baths": [
            {
                "name": "bath",
                "coupling": "sigma_z",
                "temperature": 0.3,
                "spectrum": {"kind": "ohmic_drude", "alpha": 3e-4, "cutoff": 20},
            }
        ],
    } | fields


def grid(num, start=0.3, stop=2.0, **fields):
    return {"start": start, "stop": stop, "num": num} | fields


def over_bias(values):
    return [{"parameter": "system.bias", "values": values}]


def currents(result, method="floquet_redfield"):
    """With NaN for null."""
    return np.array(result["methods"][method]["heat_current"]["bath"], dtype=float)


def assert_as_solved(result, spec):
    """A point may depend on its chunk within the tolerance, 1e-6, and by no more."""
    from floqheat_jobs.solve import solve

    expected = solve(spec).to_dict()
    assert result["complete"]
    assert result["axes"] == expected["axes"]
    assert result["spec"] == expected["spec"]
    assert list(result["methods"]) == list(expected["methods"])
    for method, values in expected["methods"].items():
        assert result["methods"][method].keys() == values.keys()
        assert result["methods"][method]["flags"] == values["flags"]
        np.testing.assert_allclose(
            currents(result, method), currents(expected, method), rtol=1e-6, equal_nan=False
        )
        np.testing.assert_allclose(result["methods"][method]["drive_power"], values["drive_power"], rtol=1e-6)

"""Lab units against the same device worked by hand in SI, with angular frequencies and ħ."""

import numpy as np
import pytest
from scipy import constants

from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, qubit, swept

# The natural twin counts angular frequencies in units of that of 5 GHz.
OMEGA = 2 * np.pi * 5e9
KELVIN = constants.hbar * OMEGA / constants.k
WATT = constants.hbar * OMEGA**2


def device(gigahertz, millikelvin, **fields):
    """Each argument says how many of the spec's units make one of that lab unit."""
    resonator = {
        "kind": "resonator",
        "g": 0.05 * gigahertz,
        "frequency": 6 * gigahertz,
        "linewidth": gigahertz,
    }
    table = {
        "kind": "tabulated",
        "frequencies": np.array([0, 5, 30]) * gigahertz,
        "values": np.array([0, 2e-3, 0]) * gigahertz,
    }
    spec = qubit([3.1 * gigahertz], 1.5 * gigahertz, **fields)
    spec["system"] = {"kind": "qubit", "delta": 4 * gigahertz, "bias": gigahertz}
    spec["baths"] = [bath("a", "sigma_z", 0, resonator), bath("b", "sigma_x", 40 * millikelvin, table)]
    return swept(spec, ("baths.a.temperature", [100 * millikelvin, 200 * millikelvin]))


def compare(lab, natural):
    sizes = {"W": WATT, "W/K": WATT / KELVIN, "GHz": 5.0, "": 1.0}
    for found, twin in zip(lab.variables(), natural.variables(), strict=True):
        assert twin.unit == ""
        if found.name.endswith("mode"):
            assert (found.values == twin.values).all()
        elif found.name == "coupling_error":
            # An estimate, which rests on a rough fit of the table.
            np.testing.assert_allclose(found.values, twin.values * WATT, rtol=0.05)
        elif found.name != "error":
            expected = twin.values * sizes[found.unit]
            scale = np.abs(np.nan_to_num(expected)).max()
            np.testing.assert_allclose(found.values, expected, rtol=0, atol=1e-5 * scale, err_msg=found.name)


def test_every_steady_output_is_in_si():
    outputs = ["contributions", "harmonics", "cycle", "quasienergies", "populations"]
    lab = solve(device(1, 1, units="lab", outputs=outputs))
    compare(lab, solve(device(1 / 5, 1e-3 / KELVIN, outputs=outputs)))
    assert [(axis.name, axis.unit) for axis in lab.axes] == [
        ("baths.a.temperature", "mK"),
        ("drive.frequency", "GHz"),
    ]
    assert lab.axes[0].values.tolist() == [100, 200]
    assert (lab.units["heat_current"], lab.units["entropy_production"]) == ("W", "W/K")
    found = lab.methods["floquet_redfield"]
    assert (found["error"]["b"] < 1e-5 * abs(found["heat_current"]["b"])).all()


def test_times_are_in_nanoseconds():
    times = np.array([0, 0.37, 20])
    lab = solve(device(1, 1, units="lab", methods=["floquet_markov"], transient={"times": times}))
    natural = device(
        1 / 5, 1e-3 / KELVIN, methods=["floquet_markov"], transient={"times": times * 1e-9 * OMEGA}
    )
    compare(lab, solve(natural))
    assert (lab.axes[-1].name, lab.axes[-1].unit) == ("time", "ns")


def test_zeptowatts_keep_their_relative_accuracy():
    def current(alpha):
        spec = qubit([3.0], 0.1, units="lab", methods=["secular"])
        spec["system"]["delta"] = 5
        spec["baths"] = [bath(temperature=50, spectrum={"kind": "ohmic_drude", "alpha": alpha, "cutoff": 80})]
        return solve(spec).to_dict()["methods"]["secular"]["heat_current"]["bath"][0]

    assert 1e-24 < current(1e-6) < 1e-21
    assert current(1e-6) / current(1e-3) == pytest.approx(1e-3, rel=2e-6)

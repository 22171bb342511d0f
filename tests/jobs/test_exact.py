"""The method exact through `solve`: its keys, its refusals, its refined grids and its circuits."""

import numpy as np
import pytest

from floqheat_jobs.errors import LimitError, SpecError
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, drude, qubit, qubit_resonator, swept


def exact(spec):
    return solve(spec | {"methods": ["exact"]}).methods["exact"]


def test_model_rtol_is_part_of_its_key_and_of_no_other():
    plans = [Plan(qubit(options={"model_rtol": rtol})).curves for rtol in (1e-3, 1e-4)]
    assert len({curve_keys(curves, "exact")[0] for curves in plans}) == 2
    assert len({curve_keys(curves, "floquet_redfield")[0] for curves in plans}) == 1


def test_a_sweep_gives_the_points_of_its_curves_and_their_thermodynamics():
    def spec(temperature):
        return qubit(
            baths=[
                bath("hot", "sigma_z", temperature, drude(0.01, 4)),
                bath("cold", "sigma_z", 0.4, drude(5e-3, 2)),
            ]
        )

    tree = exact(swept(spec(0.5), ("baths.hot.temperature", [0.5, 0.8])) | {"outputs": ["harmonics"]})
    np.testing.assert_allclose(
        tree["heat_current"]["hot"][1], exact(spec(0.8))["heat_current"]["hot"], rtol=1e-3
    )
    np.testing.assert_allclose(tree["harmonics"]["hot"][..., 0], tree["heat_current"]["hot"])
    assert (tree["thermodynamics"]["entropy_production"] > 0).all()


def test_what_is_out_of_reach_is_refused_with_what_to_reduce():
    spec = qubit_resonator(0.01, levels=20, baths=[bath(f"b{n}", "position") for n in range(6)])
    with pytest.raises(LimitError, match="fewer levels"):
        exact(spec)


@pytest.mark.parametrize("fields", [{"methods": ["exact"]}, {"transient": {"times": [1.0]}}])
def test_the_hierarchy_cannot_leave_out_the_lamb_shift(fields):
    with pytest.raises(SpecError, match=r"options\.lamb_shift: true"):
        solve(qubit(options={"lamb_shift": False}, **fields))


@pytest.mark.thorough
def test_refinement_follows_a_peak_that_the_next_order_shifts_by_many_widths():
    mode = {"kind": "resonator", "g": 0.12, "frequency": 1.5, "linewidth": 5e-4}
    grid = {"start": 0.9765, "stop": 0.9785, "num": 4, "refine": True}
    spec = qubit(
        grid,
        3e-5,
        0.0,
        baths=[bath(temperature=0.15, spectrum=mode)],
        methods=["exact", "floquet_redfield"],
        options={"model_rtol": 0.01},
    )
    found = solve(spec).methods
    peak, second_order = (max(found[name]["peaks"], key=lambda p: p["heat_current"]) for name in found)
    assert abs(peak["frequency"] - second_order["frequency"]) > 5 * peak["width"]
    near = peak["frequency"] + peak["width"] * np.array([-0.5, 0, 0.5])
    heights = exact(spec | {"drive": {"amplitude": 3e-5, "frequency": near}})["heat_current"]["bath"]
    np.testing.assert_allclose(heights / peak["heat_current"], [0.5, 1, 0.5], rtol=0.02)


def test_a_circuit_with_tones_noise_and_observables_agrees_with_second_order_when_weakly_coupled():
    result = solve(
        {
            "units": "lab",
            "system": {
                "kind": "circuit",
                "elements": [{"name": "q", "kind": "transmon", "ej": 20, "ec": 0.25}],
            },
            "drive": {"frequency": 6.0, "tones": [{"target": "q.charge", "amplitude": 0.01}]},
            "baths": [
                {
                    "name": "loss",
                    "coupling": "q.charge",
                    "temperature": 40,
                    "spectrum": {"kind": "loss", "t1": 500},
                },
                {
                    "name": "noise",
                    "coupling": "q.number",
                    "spectrum": {"kind": "noise", "t_phi": 900, "bandwidth": 0.5},
                },
            ],
            "observables": ["q.number"],
            "methods": ["exact", "floquet_redfield"],
        }
    )
    found, expected = result.methods.values()
    assert not found["flags"]
    for group, name in (("heat_current", "loss"), ("heat_current", "noise"), ("observables", "q.number")):
        np.testing.assert_allclose(found[group][name], expected[group][name], rtol=2e-2)

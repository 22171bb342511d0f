"""Tones against the same drive stated as one term, for every method that takes them."""

import numpy as np
import pytest

from floqheat_solvers.methods import METHODS
from tests.jobs import specs
from tests.jobs.devices import FLUX_QUBIT, circuit, driven_transmon, loss, noise, solved, tones

ABLE = ["floquet_redfield", "secular", "floquet_markov", "frozen_markov", "frozen_secular", "instantaneous"]


def assert_same_flows(first, second, rtol=1e-5):
    first, second = solved(first), solved(second)
    scale = max(abs(values).max() for values in second["heat_current"].values())
    for name, values in second["heat_current"].items():
        np.testing.assert_allclose(first["heat_current"][name], values, atol=rtol * scale)
    np.testing.assert_allclose(first["drive_power"], second["drive_power"], atol=10 * rtol * scale)


@pytest.mark.parametrize("method", ABLE)
@pytest.mark.parametrize(
    "shape",
    [
        {"phase": 0.7},
        {"waveform": "cosine", "harmonic": 2},
        {"waveform": "triangle", "phase": "30 deg"},
        {"waveform": "square", "phase": "45°", "harmonic": 3},
    ],
    ids=str,
)
def test_two_tones_in_step_are_one_term_on_their_sum(method, shape):
    """A shift in time changes no mean, and a harmonic is a higher drive frequency."""
    if method.startswith("frozen"):
        # These freeze each quasienergy in its zone, whose width a harmonic changes.
        shape = shape | {"harmonic": 1}
    operator = [[0.2, 0.1], [0.1, -0.2]]
    system = {"kind": "matrix", "hamiltonian": [[-0.15, -0.5], [-0.5, 0.15]], "drive_operator": operator}
    common = {"methods": [method], "options": {"rtol": 1e-4}, "system": system}
    one = specs.two_baths(frequency=(0.6, 1.2), amplitude=1.0, **common)
    one["drive"]["waveform"] = shape.get("waveform", "sine")
    frequency = np.array([0.6, 1.2]) / shape.get("harmonic", 1)
    two = one | {"drive": tones(frequency, ("sigma_z", 0.2, shape), ("sigma_x", 0.1, shape))}
    assert_same_flows(two, one, 3e-4)


def test_a_square_wave_takes_any_phase_beside_a_sine():
    def shifted(square, sine, **fields):
        first, second = {"waveform": "square", "phase": square}, {"harmonic": 2, "phase": sine}
        drive = tones([0.8], ("sigma_z", 0.2, first), ("sigma_y", 0.1, second))
        return specs.qubit(drive=drive, options={"rtol": 1e-4}, **fields)

    on_its_own_clock = shifted("45 deg", 0.3 + np.pi / 2, outputs=["harmonics"])
    assert_same_flows(shifted(0.7, 0.3 + 1.4), on_its_own_clock, 2e-4)


def test_tones_on_one_operator_are_a_fourier_series():
    series = specs.changed(specs.ladder(), "drive.waveform", {"kind": "fourier", "sin": [1], "cos": [0, 0.5]})
    second = {"harmonic": 2, "phase": "90 deg"}
    assert_same_flows(series | {"drive": tones([0.8, 1.3], ("x", 0.06), ("x", 0.03, second))}, series)


@pytest.mark.parametrize("method", ABLE)
def test_a_flux_qubit_is_a_qubit_whose_bias_follows_the_flux(method):
    slope = 30e-9 / 1.602176634e-19 / 1e9
    spec = circuit(FLUX_QUBIT, drive=tones([2.1, 4.1], ("q.flux", 0.005)), methods=[method])
    spec["baths"] = [loss("q.sigma_z"), loss("q.sigma_y", 20.0, "cold")]
    plain = spec | {
        "system": {"kind": "qubit", "delta": 4.0, "bias": 0.005 * slope},
        "drive": {"amplitude": 0.005 * slope, "frequency": [2.1, 4.1]},
        "baths": [loss("sigma_z"), loss("sigma_y", 20.0, "cold")],
    }
    assert_same_flows(spec, plain)


@pytest.mark.parametrize("method", ABLE)
def test_a_point_of_a_map_is_the_point_alone(method):
    drive = tones([2.1, 4.1], ("q.flux", 0.005), ("q.number", 0.1, {"phase": 0.0}))
    baths = [loss("q.sigma_z"), noise(t_phi=500.0)]
    spec = circuit(FLUX_QUBIT, drive=drive, baths=baths, methods=[method], observables=["q.number"])
    whole = solved(
        specs.swept(spec, ("system.elements.q.flux", [0.5, 0.51]), ("drive.tones[1].phase", [0, 1]))
    )
    alone = solved(
        specs.changed(specs.changed(spec, "system.elements.0.flux", 0.51), "drive.tones.1.phase", 1)
    )
    for group, name in [("heat_current", "bath"), ("heat_current", "noise"), ("observables", "q.number")]:
        np.testing.assert_allclose(whole[group][name][1, 1], alone[group][name], rtol=1e-7)


@pytest.mark.parametrize("method", [name for name in ABLE if METHODS[name].transient])
def test_a_transient_with_no_bath_is_a_rabi_oscillation(method):
    times = np.linspace(0, 40, 9)
    spec = {
        "system": {"kind": "qubit", "delta": 0.0, "bias": -1.0},
        "drive": tones(1.0, ("sigma_x", 0.1, {"waveform": "cosine"}), ("sigma_y", 0.1)),
        "transient": {"times": times, "initial_state": [1, 0]},
        "methods": [method],
        "observables": ["sigma_z"],
    }
    for baths in ([], [specs.bath(spectrum=specs.drude(0.0))]):
        found = solved(spec | {"baths": baths})["observables"]["sigma_z"]
        np.testing.assert_allclose(found[0], np.cos(0.2 * times), atol=1e-6)


def test_an_observable_is_the_mean_over_the_cycle():
    tree = solved(specs.qubit(outputs=["cycle"], observables=["sigma_z"]))
    state = tree["cycle"]["state"].mean(axis=1).real
    np.testing.assert_allclose(tree["observables"]["sigma_z"], state[:, 0, 0] - state[:, 1, 1], rtol=1e-6)


def test_what_noise_delivers_is_work_and_no_entropy():
    baths = [loss("q.sigma_z", 60.0, "hot"), loss("q.sigma_y", 59.0, "cold"), noise("q.sigma_z", rms=0.1)]
    tree = solved(circuit(FLUX_QUBIT, baths=baths))
    heat, machine = tree["heat_current"], tree["thermodynamics"]
    assert machine["mode"] == "heater"
    assert machine["entropy_production"] == pytest.approx(
        heat["hot"] / 0.060 + heat["cold"] / 0.059, rel=1e-12, abs=0
    )


def test_refinement_finds_the_peaks_of_a_circuit():
    frequency = {"start": 5.5, "stop": 6.2, "num": 8, "refine": True}
    spec = driven_transmon(drive=tones(frequency, ("q.charge", 0.002)), options={"model_rtol": 0.01})
    gap = np.diff(
        solved(specs.undriven(driven_transmon(levels=3, outputs=["quasienergies"])))["quasienergies"]
    )
    tallest = max(solved(spec)["peaks"], key=lambda peak: peak["heat_current"])
    assert tallest["order"] == 1
    assert tallest["frequency"] == pytest.approx(gap[0], abs=0.01)

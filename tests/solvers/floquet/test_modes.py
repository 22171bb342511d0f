import doctest
from dataclasses import replace

import numpy as np
import pytest
import qutip

from floqheat_solvers.floquet import branches
from floqheat_solvers.floquet import modes as floquet
from floqheat_solvers.floquet.magnus import Propagator
from floqheat_solvers.model import Drive, Model, systems, waveforms
from floqheat_solvers.model.tones import Tone, term_of
from floqheat_solvers.numerics.periodic import Instants, stacked
from floqheat_solvers.truncation.first_guess import magnus_error
from floqheat_solvers.truncation.scales import scales_of
from tests.solvers.models import (
    as_qutip,
    ladder,
    log_uniform,
    modes_of,
    qubit,
    random_hermitian,
    random_model,
)


@pytest.mark.parametrize(
    "model",
    [
        qubit(0.36),
        qubit(1.1, amplitude=5.0),
        ladder(0.95),
        random_model(np.random.default_rng(3), 6, points=1, waveform=waveforms.Fourier([0, 0.5], [1, 0.3])),
    ],
    ids=["paper", "strong", "ladder", "six levels, two tones"],
)
def test_modes_and_quasienergies_match_qutip(model):
    frequency = model.drive.frequency[0]
    period, phases = 2 * np.pi / frequency, np.array([0, 0.13, 0.5, 0.871])
    basis = qutip.FloquetBasis(
        as_qutip(model), period, options={"atol": 1e-13, "rtol": 1e-12, "nsteps": 10**6}
    )
    modes = modes_of(model, samples=64, substeps=16)
    order, energies, _, _ = modes.summary()
    ours = stacked(modes.at(Instants.at(64, phases)))[0][:, :, order[0]]
    theirs = np.array([basis.mode(phase * period, data=True).to_array() for phase in phases])
    partner = np.abs(ours[0].conj().T @ theirs[0]).argmax(axis=1)

    zones = (energies[0] - basis.e_quasi[partner]) / frequency
    np.testing.assert_allclose(zones, np.round(zones), atol=1e-8)
    projectors = [np.einsum("tin,tjn->tnij", u, u.conj()) for u in (ours, theirs[:, :, partner])]
    np.testing.assert_allclose(*projectors, atol=1e-7)


@pytest.mark.parametrize("levels", [2, 3, 6])
def test_the_propagator_converges_at_sixth_order(levels):
    model = random_model(np.random.default_rng(levels), levels, points=1, waveform=waveforms.Sine())
    drive = Drive(1.0, 1.3, waveforms.Fourier([0.3, 0.5], [1]))
    coarse, fine, exact = (Propagator(replace(model, drive=drive), 1, 8, n).over_period() for n in (4, 8, 64))
    assert np.log2(np.abs(coarse - exact).max() / np.abs(fine - exact).max()) == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("levels", [2, 3, 6])
def test_several_terms_converge_at_sixth_order_too(levels):
    rng = np.random.default_rng(levels)
    h, x, y = (random_hermitian(rng, levels) for _ in range(3))
    sine = waveforms.Sine()
    terms = [term_of([Tone(1.0, sine)], "x"), term_of([Tone(0.5, sine, 2, 0.7)], "y")]
    model = Model(systems.matrix(h, 0 * h, {"x": x, "y": y}), (), Drive.of(terms, 1.3))
    coarse, fine, exact = (Propagator(model, 1, 8, n).over_period() for n in (4, 8, 64))
    assert np.log2(np.abs(coarse - exact).max() / np.abs(fine - exact).max()) == pytest.approx(6, abs=0.2)


def test_the_a_priori_bound_covers_the_propagators_error():
    rng = np.random.default_rng(0)
    frequency, amplitude, bias = (
        log_uniform(rng, *bounds, 500) for bounds in [(0.2, 20), (0.003, 5), (0.01, 2)]
    )
    model = qubit(frequency, amplitude, bias)
    coarse, exact = (Propagator(model, 500, 16, n).over_period() for n in (12, 96))
    error = np.linalg.norm((coarse - exact)[:, 0], axis=0).max(axis=-1)
    assert (error <= magnus_error(model.drive, scales_of(model), 16 * 12) + 1e-13).all()


def test_degenerate_quasienergies_keep_modes_that_each_belong_to_one_level():
    # Levels n and n + 3 of an oscillator have the same quasienergy at ω_d = 1.5.
    energies, means, vectors = floquet.quasienergies(ladder(1.5, 0.05, levels=14, anharmonicity=0))
    np.testing.assert_allclose(vectors[0].conj().T @ vectors[0], np.eye(14), atol=1e-12)
    np.testing.assert_allclose(np.diff(energies[0, :7]), 1, atol=1e-8)
    np.testing.assert_allclose(np.diff(means[0, :7]), 1, atol=1e-6)


def test_a_constant_in_the_hamiltonian_shifts_every_quasienergy():
    plain = qubit(0.7)
    shifted = systems.matrix(plain.system.hamiltonian[0] + 100 * np.eye(2), plain.system.drive_operator, {})
    expected = floquet.quasienergies(plain)[0] + 100
    np.testing.assert_allclose(
        floquet.quasienergies(Model(shifted, (), plain.drive))[0], expected, rtol=1e-13
    )


def test_branches_are_continuous_over_a_map_and_step_over_missing_points():
    bias, frequency = np.meshgrid(np.linspace(0, 0.5, 30), np.linspace(0.45, 2, 400), indexing="ij")
    energies, _, vectors = floquet.quasienergies(qubit(frequency.ravel(), bias=bias.ravel()))
    energies, vectors = energies.reshape(30, 400, 2), vectors.reshape(30, 400, 2, 2)
    energies[3, 0] = energies[7, 100] = np.nan
    followed, order = branches.follow(energies, vectors, frequency)

    assert np.nanmax(np.abs(np.diff(energies, axis=1))) > 0.2
    assert np.nanmax(np.abs(np.diff(followed, axis=1))) < 0.01
    assert np.nanmax(np.abs(np.diff(followed[:, 0], axis=0))) < 0.01
    zones = (followed - np.take_along_axis(energies, order, axis=-1)) / frequency[..., None]
    assert np.nanmax(np.abs(zones - np.round(zones))) < 1e-12
    assert np.isnan(followed).sum() == 4


def test_the_docstring_example_runs():
    assert doctest.testmod(floquet) == (0, 3)

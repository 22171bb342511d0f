from pathlib import Path

import numpy as np
import pytest

from floqheat_solvers.floquet.symmetry import has_conserved_quantity
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Bath, Drive, Model, Options, Transient, spectra, systems, waveforms
from floqheat_solvers.model.flags import FLAGS
from tests.solvers.models import ONE_BAD_POINT, SX, SZ, drude, ladder, qubit, raised, random_hermitian, solve


def resonator(levels, temperature):
    system = systems.qubit_resonator(1.0, 0.3, 1.5, 0.05, levels)
    return Model(system, (drude(system.operators["position"], temperature),), Drive(0.1, 0.6))


@pytest.mark.parametrize(
    ("flag", "method", "outside", "inside"),
    [
        ("small_gap", "secular", qubit(0.3488, 0.1), qubit(0.8, 0.1)),
        ("small_gap", "secular", qubit(1e-3), qubit(0.8)),
        ("small_gap", "frozen_secular", qubit(0.3488, 0.1), qubit(0.8, 0.1)),
        ("not_adiabatic", "instantaneous", qubit(1.0), qubit(0.2)),
        ("not_adiabatic", "instantaneous", qubit(0.2, waveform=waveforms.Square()), qubit(0.2)),
        ("drive_not_weak", "weak_drive", qubit(0.2, 0.4, 0.1), qubit(0.2, 0.1, 0.1)),
        ("saturated", "lorentzian", qubit(1.0, 0.01, 0), qubit(0.8, 0.01, 0)),
        ("not_positive", "lorentzian", qubit(1.0, 0.01, 0), qubit(0.8, 0.01, 0)),
        ("not_positive", "floquet_redfield", qubit(None, baths=[drude(SZ, 0, 0.02)]), qubit(None)),
        ("first_law_violated", "floquet_markov", qubit(0.1), qubit(1.0)),
        ("first_law_violated", "floquet_markov", qubit(None), qubit(None, bias=0.0)),
        ("no_sidebands", "frozen_markov", qubit(0.8), qubit(None)),
        ("top_level_populated", "floquet_redfield", resonator(3, 1.0), resonator(4, 0.2)),
        *[
            ("strong_coupling", name, qubit(0.8, baths=[drude(alpha=0.1)]), qubit(0.8))
            for name in METHODS
            if name != "exact"
        ],
        (
            "strong_coupling",
            "floquet_redfield",
            *(
                qubit(None, bias=0, baths=[Bath(SZ, 0.3, spectra.Resonator(g, 1.0, 0.002))])
                for g in (2e-3, 1e-4)
            ),
        ),
    ],
)
def test_a_flag_is_raised_outside_a_methods_range_and_not_inside(flag, method, outside, inside):
    assert flag in raised(solve(method, outside))
    assert flag not in raised(solve(method, inside))


def test_a_qubit_that_dips_below_zero_for_a_moment_of_its_cycle_is_flagged():
    baths = [drude(SZ, 0.0, np.geomspace(1e-6, 3e-2, 600))]
    model = qubit(0.3, 0.1, 0.0, waveform=waveforms.Fourier([0.4], [0.9]), baths=baths)
    solution = solve("floquet_redfield", model, ["cycle"])
    lowest = np.linalg.eigvalsh(solution.values["cycle/state"]).min(axis=(1, 2))
    assert (lowest < -1.02e-6).any()
    assert solution.flags["not_positive"][lowest < -1.02e-6].all()
    assert not solution.flags["not_positive"][lowest > 0].any()


def test_a_slightly_negative_state_is_flagged_only_where_it_is_shown():
    model = qubit(None, baths=[drude(SZ, 0.0, 1e-4), drude(SZ, 0.1, 1e-4)])
    assert "not_positive" in raised(solve("floquet_redfield", model, ["populations"]))
    assert "not_positive" not in raised(solve("floquet_redfield", model))


def test_the_papers_curve_raises_no_flag_in_the_full_equation():
    assert not raised(solve("floquet_redfield", qubit(np.linspace(0.1, 2, 500))))


def test_a_markov_transient_says_when_its_spurious_current_matters():
    early, late = (Transient(np.array([time]), "excited") for time in (0.0, 1e5))
    assert "first_law_violated" not in raised(solve("floquet_markov", qubit(None), transient=early))
    assert "first_law_violated" in raised(solve("floquet_markov", qubit(None), transient=late))


def test_a_transient_needs_no_unique_steady_state():
    model, transient = qubit(0.7, delta=0.0), Transient(np.array([1e4]), "excited")
    for method in ("floquet_markov", "secular", "frozen_markov", "frozen_secular", "instantaneous"):
        state = solve(method, model, transient=transient).values["state"][0, 0]
        np.testing.assert_allclose(state, np.diag([0, 1]), atol=1e-9)


def test_redfield_slips_below_zero_early_in_a_transient_and_says_so():
    model = qubit(None, baths=[drude(SZ, 0.0, 5e-3)])
    assert "not_positive" in raised(
        solve("floquet_markov", model, transient=Transient(np.linspace(0, 3, 30)))
    )


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov", "instantaneous"])
@pytest.mark.parametrize(("model", "flag"), ONE_BAD_POINT)
def test_one_bad_point_is_null_and_flagged_and_the_others_are_kept(method, model, flag):
    solution = solve(method, model, ["populations"])
    assert solution.flags[flag].tolist() == [False, True, False]
    assert all(np.isnan(values[1]).all() for values in solution.values.values())
    others = solve(method, model.take([0, 2]), ["populations"]).values["heat_current"]
    np.testing.assert_allclose(solution.values["heat_current"][[0, 2]], others, rtol=1e-10)


@pytest.mark.parametrize("method", ["floquet_redfield", "secular"])
@pytest.mark.parametrize("drive", [None, Drive(0.2, 0.7)], ids=["undriven", "driven"])
def test_a_dark_state_among_degenerate_levels_is_reported(method, drive):
    def both(operator, second=1.0):
        return np.kron(operator, np.eye(2)) + second * np.kron(np.eye(2), operator)

    def two_qubits(second):
        return Model(systems.matrix(both(SZ) / 2, both(SX), {}), (drude(both(SX, second)),), drive)

    assert raised(solve(method, two_qubits(1.0))) == {"several_steady_states"}
    assert "several_steady_states" not in raised(solve(method, two_qubits(0.5)))

    basis = np.linalg.eigh(random_hermitian(np.random.default_rng(0), 4))[1]
    static, coupling = ((basis @ both(pauli) @ basis.conj().T).round(12) for pauli in (SZ, SX))
    typed = systems.matrix(static / 2, coupling, {})
    assert raised(solve(method, Model(typed, (drude(typed.drive_operator),), drive))) == {
        "several_steady_states"
    }


@pytest.mark.parametrize("levels", [3, 20])
def test_a_faint_coupling_is_not_taken_for_a_symmetry(levels):
    system = systems.qubit_resonator(1.0, 0.3, np.linspace(0.5, 3, 50), 1e-5, levels)
    assert not has_conserved_quantity(Model(system, (drude(system.operators["position"]),))).any()


def test_a_table_that_misses_every_transition_leaves_several_steady_states():
    model = qubit(None, baths=[Bath(SZ, 0.3, spectra.Tabulated([2, 3, 4], [0, 1e-3, 0]))])
    assert raised(solve("floquet_redfield", model)) == {"several_steady_states"}


def test_a_method_refuses_what_it_cannot_treat():
    transient = Options(transient=Transient(np.zeros(1)))
    able = {name for name, method in METHODS.items() if not method.refusal(ladder(0.8), transient)}
    assert able == METHODS.keys() - {"instantaneous", "weak_drive", "lorentzian"}
    with pytest.raises(ValueError, match="sine drive"):
        solve("weak_drive", qubit(0.8, waveform=waveforms.Triangle()))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_method_returns_what_it_declares(method):
    model, options = qubit([0.4, 0.9]), Options(outputs=method.outputs)
    solution = method.solve(model, options)
    assert set(solution.flags) == set(method.flags) <= set(FLAGS)
    assert all(np.isfinite(values).all() for values in solution.values.values())
    assert {name.split("/")[0] for name in solution.values} >= method.outputs
    assert (method.cost(model, options) > 0).all()


def test_the_manual_has_every_method_and_explains_every_flag():
    page = (Path(__file__).parents[3] / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [name for name in METHODS if f"| `{name}` |" not in page] == []
    assert [name for name, sentence in FLAGS.items() if f"| `{name}` | {sentence} |" not in page] == []

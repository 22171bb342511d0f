import subprocess
import sys

import numpy as np
import pytest

import floqheat
from floqheat import errors
from floqheat.spec import Bath, Drive, MatrixSystem, OhmicDrude, Qubit, Spec
from tests.jobs import specs

ERRORS = {
    "FloqheatError": "Exception",
    "SpecError": "FloqheatError",
    "LimitError": "SpecError",
    "FileError": "FloqheatError",
    "ServerError": "FloqheatError",
    "ServerUnavailableError": "ServerError",
    "AuthenticationError": "ServerError",
    "JobNotFoundError": "ServerError",
    "JobError": "FloqheatError",
    "JobFailedError": "JobError",
    "JobCancelledError": "JobError",
    "JobTimeoutError": "JobError",
    "FloqheatWarning": "UserWarning",
    "AccuracyWarning": "FloqheatWarning",
}


def modules_after(code):
    program = f"import sys, floqheat; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_public_names_are_these():
    assert set(floqheat.__all__) == {"Client", "Job", "Result", "Spec", "load", "solve", "spec", *ERRORS} | {
        "Fit",
        "example",
        "fit",
        "read_data",
    }
    assert all(getattr(floqheat, name) for name in floqheat.__all__)
    with pytest.raises(AttributeError):
        floqheat.Solve  # noqa: B018


@pytest.mark.parametrize(("name", "parent"), ERRORS.items())
def test_the_errors_form_the_documented_tree(name, parent):
    assert getattr(floqheat, name).__bases__[0].__name__ == parent
    assert name in errors.__doc__


def test_importing_loads_nothing_heavy():
    assert not modules_after("pass") & {"numpy", "scipy", "pydantic", "httpx", "matplotlib"}


def test_no_name_loads_the_service_or_what_only_some_calls_need():
    loaded = modules_after("[getattr(floqheat, name) for name in floqheat.__all__]")
    assert "floqheat.client" in loaded
    assert not loaded & {"fastapi", "celery", "sqlalchemy", "matplotlib", "xarray", "pandas", "qutip"}


def test_a_typed_spec_with_numpy_and_qutip_gives_the_plain_ones_numbers():
    import qutip

    parts = {
        "drive": Drive(amplitude=0.4, frequency=np.array([0.8, 1.5])),
        "baths": [Bath(coupling="sigma_z", temperature=0.3, spectrum=OhmicDrude(alpha=3e-4, cutoff=20))],
    }
    matrices = MatrixSystem(
        hamiltonian=-(qutip.sigmax() + 0.3 * qutip.sigmaz()) / 2, drive_operator=-qutip.sigmaz() / 2
    )
    plain, typed, from_qutip = (
        floqheat.solve(spec).methods["floquet_redfield"]["heat_current"]["bath"]
        for spec in (
            specs.qubit(),
            Spec(system=Qubit(delta=1, bias=0.3), **parts),
            Spec(system=matrices, **parts),
        )
    )
    np.testing.assert_array_equal(typed, plain)
    np.testing.assert_allclose(from_qutip, plain, rtol=2e-6)

"""A copy of a spec with other values."""

import pytest

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec import parse_spec
from tests.jobs import specs


@pytest.mark.parametrize(
    ("path", "value", "place"),
    [
        ("baths.cold.temperature", 0.1, "baths.1.temperature"),
        ("baths[1].coupling", "sigma_y", "baths.1.coupling"),
        ("baths.hot.spectrum", specs.drude(1e-3), "baths.0.spectrum"),
        ("drive.frequency", [1.0, 2.0, 3.0], "drive.frequency"),
        ("options.rtol", 1e-4, "options.rtol"),
        ("methods", ["secular"], "methods"),
        ("variables.x", 2.0, "variables.x"),
    ],
)
def test_any_field_is_set_in_a_copy(path, value, place):
    spec = parse_spec(specs.two_baths())
    assert spec.changed({path: value}) == parse_spec(specs.changed(specs.two_baths(), place, value))
    assert spec == parse_spec(specs.two_baths())


def test_a_matrix_stays_hermitian():
    changes = {"system.hamiltonian[0][1]": 0.1, "system.hamiltonian.imag[1][2]": 0.2}
    matrix = parse_spec(specs.ladder()).changed(changes).system.hamiltonian
    assert (matrix.real[1][0], matrix.imag[1][2], matrix.imag[2][1]) == (0.1, 0.2, -0.2)


def test_a_number_that_is_set_is_no_longer_swept():
    spec = parse_spec(specs.swept(specs.qubit(), ("system.bias", [0, 1]), ("drive.amplitude", [0, 1])))
    assert [sweep.parameter for sweep in spec.changed({"system.bias": 0.5}).sweep] == ["drive.amplitude"]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("system.bais", 1, "did you mean .?bias"),
        ("baths.hto.temperature", 1, "hot"),
        ("baths.hot.temperature", -1, "negative"),
        ("system.bias.x", 1, "no field"),
    ],
)
def test_a_slip_is_refused(path, value, words):
    with pytest.raises(SpecError, match=words):
        parse_spec(specs.two_baths()).changed({path: value})

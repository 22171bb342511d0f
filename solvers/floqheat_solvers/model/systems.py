"""The quantum systems: H(t) = H0 + A f(ω_d t) V, and the operators that a bath may couple to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import ComplexArray, IntArray, RealArray, per_point, pick

PAULI: Mapping[str, ComplexArray] = {
    "sigma_x": np.array([[0, 1], [1, 0]], dtype=complex),
    "sigma_y": np.array([[0, -1j], [1j, 0]], dtype=complex),
    "sigma_z": np.array([[1, 0], [0, -1]], dtype=complex),
}


@dataclass(frozen=True, eq=False)
class System:
    """`hamiltonian` is (P, d, d), or (1, d, d) when the points share it.

    An operator is (d, d), or (P, d, d) when the points differ in it.
    """

    hamiltonian: ComplexArray
    drive_operator: ComplexArray
    operators: Mapping[str, ComplexArray]
    is_qubit: bool = False
    """Whether this is the paper's qubit, for which the analytic methods are derived."""
    top_level: ComplexArray | None = None
    """Projector on the last states kept of a truncated system."""
    spacing: RealArray | None = None
    """(P,) or (1,): what relaxation must stay below, where the mean distance of the levels does not tell."""

    @property
    def dimension(self) -> int:
        return int(self.hamiltonian.shape[-1])

    def take(self, points: IntArray) -> "System":
        return System(
            pick(self.hamiltonian, points),
            self.drive_operator,
            {name: pick_operator(operator, points) for name, operator in self.operators.items()},
            self.is_qubit,
            None if self.top_level is None else pick_operator(self.top_level, points),
            None if self.spacing is None else pick(self.spacing, points),
        )


def pick_operator(operator: ComplexArray, points: IntArray) -> ComplexArray:
    return operator if operator.ndim == 2 else as_shared(pick(operator, points))


def as_shared(operators: ComplexArray) -> ComplexArray:
    """One (d, d) operator in place of (P, d, d), if the points do not differ in it."""
    return operators[0] if len(operators) and (operators == operators[0]).all() else operators


def _times(value: ArrayLike, operator: ComplexArray) -> ComplexArray:
    return np.asarray(per_point(value)[:, None, None] * operator, dtype=complex)


def qubit(delta: ArrayLike, bias: ArrayLike) -> System:
    """H0 = −(Δσx + ε0σz)/2 and V = −σz/2."""
    hamiltonian = -(_times(delta, PAULI["sigma_x"]) + _times(bias, PAULI["sigma_z"])) / 2
    return System(hamiltonian, -PAULI["sigma_z"] / 2, PAULI, is_qubit=True)


def qubit_resonator(
    delta: ArrayLike, bias: ArrayLike, frequency: ArrayLike, g: ArrayLike, levels: int
) -> System:
    """The qubit plus ω_r a†a − gσz(a + a†), in the basis qubit ⊗ Fock states."""
    lower = np.diag(np.sqrt(np.arange(1, levels)), 1).astype(complex)

    def on_resonator(operator: ArrayLike) -> ComplexArray:
        return np.kron(np.eye(2), np.asarray(operator)).astype(complex)

    operators = {name: np.kron(pauli, np.eye(levels)).astype(complex) for name, pauli in PAULI.items()}
    operators["position"] = on_resonator(lower + lower.T)
    operators["momentum"] = on_resonator(1j * (lower.T - lower))
    hamiltonian = (
        -(_times(delta, operators["sigma_x"]) + _times(bias, operators["sigma_z"])) / 2
        + _times(frequency, on_resonator(np.diag(np.arange(levels))))
        - _times(g, operators["sigma_z"] @ operators["position"])
    )
    top_level = on_resonator(np.diag(np.arange(levels) == levels - 1))
    return System(hamiltonian, -operators["sigma_z"] / 2, operators, top_level=top_level)


def matrix(
    hamiltonian: ArrayLike,
    drive_operator: ArrayLike,
    operators: Mapping[str, ArrayLike],
    truncated: bool = False,
) -> System:
    """Any Hermitian matrices. Two levels also get the Pauli operators, unless those names are taken."""

    def hermitian(values: ArrayLike) -> ComplexArray:
        # Typed matrices are Hermitian only to their last digit, and the solvers rely on all of them.
        array = np.asarray(values, dtype=complex)
        return np.asarray((array + array.conj().swapaxes(-1, -2)) / 2)

    stack = hermitian(hamiltonian)
    stack = stack.reshape(-1, *stack.shape[-2:])
    named = dict(PAULI) if stack.shape[-1] == 2 else {}
    named.update({name: hermitian(values) for name, values in operators.items()})
    return System(
        stack, hermitian(drive_operator), named, top_level=highest_state(stack) if truncated else None
    )


def highest_state(hamiltonian: ComplexArray) -> ComplexArray:
    """The projector on it, (P, d, d)."""
    highest = np.linalg.eigh(hamiltonian)[1][..., -1:]
    return np.asarray(highest @ highest.conj().swapaxes(1, 2))

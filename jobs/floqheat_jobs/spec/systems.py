"""The kinds of system. A new one is a class here, and its name in `AnySystem`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.matrices import MOST_LEVELS, Hermitian, Matrix, Operators, as_array
from floqheat_jobs.spec.part import Kind
from floqheat_jobs.spec.rules import Count, Energy, Frequency, Number, Switch
from floqheat_jobs.units import FREQUENCY
from floqheat_solvers.model import systems


class Qubit(Kind):
    """H0 = −(Δσx + εσz)/2, driven through V = −σz/2."""

    kind: Literal["qubit"] = "qubit"
    delta: Energy = Field(description="The tunnel splitting Δ.")
    bias: Energy = Field(default=0.0, description="The static bias ε.")

    @property
    def operator_names(self) -> tuple[str, ...]:
        return tuple(systems.PAULI)

    def build(self, **values: Any) -> systems.System:
        return systems.qubit(**values)


class QubitResonator(Kind):
    """The qubit with ω_r a†a − gσz(a + a†) added."""

    kind: Literal["qubit_resonator"] = "qubit_resonator"
    delta: Energy = Field(description="The tunnel splitting Δ.")
    bias: Energy = Field(default=0.0, description="The static bias ε.")
    frequency: Frequency = Field(description="The resonator's frequency ω_r.")
    g: Energy = Field(description="The coupling g of qubit and resonator.")
    levels: Annotated[int, Count(2, MOST_LEVELS // 2)] = Field(description="The number of Fock states.")

    @property
    def operator_names(self) -> tuple[str, ...]:
        return (*systems.PAULI, "position", "momentum")

    def build(self, **values: Any) -> systems.System:
        return systems.qubit_resonator(**values)


class MatrixSystem(Kind):
    """Any system, as H(t) = hamiltonian + amplitude · f(ω_d t) · drive_operator."""

    kind: Literal["matrix"] = "matrix"
    hamiltonian: Annotated[Matrix, Hermitian(Number(FREQUENCY), batched=True)] = Field(
        description="The static Hamiltonian H0, a Hermitian matrix."
    )
    drive_operator: Annotated[Matrix | None, Hermitian(Number())] = Field(
        default=None, description="The operator V that the drive multiplies. An undriven job needs none."
    )
    operators: Annotated[dict[str, Matrix], Operators()] = Field(
        default_factory=dict, description="The operators that a bath's coupling can name."
    )
    truncated: Annotated[bool | None, Switch()] = Field(
        default=None,
        description="Whether it is cut from a larger system, so that its highest level must stay empty.",
    )

    @property
    def operator_names(self) -> tuple[str, ...]:
        two_levels = len(as_array(self.hamiltonian)) == 2
        return tuple(dict.fromkeys([*(systems.PAULI if two_levels else ()), *self.operators]))

    def _check(self) -> None:
        size = len(as_array(self.hamiltonian))
        matrices = {f"operators.{name}": matrix for name, matrix in self.operators.items()}
        problems = [
            Problem(field, f"has {rows} rows, but the system has {size} levels; give a {size}×{size} matrix.")
            for field, matrix in {"drive_operator": self.drive_operator, **matrices}.items()
            if matrix is not None and (rows := len(as_array(matrix))) != size
        ]
        if problems:
            raise SpecError(problems)

    def build(self, **values: Any) -> systems.System:
        hamiltonian = values["hamiltonian"]
        undriven = np.zeros(hamiltonian.shape[-2:])
        return systems.matrix(
            hamiltonian,
            values.get("drive_operator", undriven),
            values.get("operators", {}),
            bool(self.truncated),
        )


AnySystem = Qubit | QubitResonator | MatrixSystem | Circuit

"""Hermitian matrices, from nested lists, `{real, imag}`, NumPy arrays and QuTiP's `Qobj`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.part import Part
from floqheat_jobs.spec.rules import Number, Rule, Text, plain, read_each, read_named
from floqheat_jobs.spec.wording import shown

MOST_LEVELS = 300
MOST_DRIVEN_LEVELS = 100
MOST_OPERATORS = 64

# Relative to the largest entry: forgives rounding, but not a mistyped digit.
HERMITIAN_WITHIN = 1e-9
_SINGLE_WITHIN = 8 * float(np.finfo(np.float32).eps)

LAB_FRAME = (
    "floqheat works in the lab frame, with no rotating-wave approximation: a bath takes and gives quanta "
    "through one Hermitian operator. In place of a lowering operator a give a + a†, and for σ− give σx."
)

Rows: TypeAlias = list[list[float]]


def _dense(value: object) -> object:
    """A `Qobj` or a sparse matrix as lists, recognised by its method so that QuTiP is never imported."""
    for method in ("full", "toarray"):
        if callable(densify := getattr(value, method, None)) and not isinstance(value, type):
            return plain(densify())
    return plain(value)


def _square(value: object) -> list[Sequence[Any]]:
    rows = _dense(value)
    if not isinstance(rows, list | tuple):
        raise SpecError(f"{shown(rows)} is not a matrix; give a list of rows, or {{real, imag}} with two.")
    if not 2 <= len(rows) <= MOST_LEVELS:
        raise SpecError(f"has {len(rows):,} rows; give a square matrix of 2 to {MOST_LEVELS} levels.")
    square: list[Sequence[Any]] = []
    for position, row in enumerate(map(plain, rows)):
        if not isinstance(row, list | tuple) or len(row) != len(rows):
            found = f"has {len(row):,} entries" if isinstance(row, list | tuple) else f"is {shown(row)}"
            raise SpecError(
                f"is not square: it has {len(rows)} rows, and row {position} {found}; "
                f"give each row {len(rows)} numbers."
            )
        square.append(row)
    return square


@dataclass(frozen=True)
class _RealSquare(Rule):
    entry: Number

    def read(self, value: Any) -> Rows:
        return read_each(self._read_row, _square(value))

    def _read_row(self, row: Any) -> list[float]:
        return replace(self.entry, formula=True).read_many(row)


class ComplexMatrix(Part):
    """A matrix by its real and imaginary parts."""

    real: Annotated[Rows, _RealSquare(Number(None))] = Field(description="The rows of the real part.")
    imag: Annotated[Rows | None, _RealSquare(Number(None))] = Field(
        default=None, description="The rows of the imaginary part."
    )

    def _check(self) -> None:
        if self.imag is not None and len(self.imag) != len(self.real):
            raise SpecError.at(
                "imag", f"has {len(self.imag)} rows and real has {len(self.real)}; give both the same size."
            )


if TYPE_CHECKING:

    class Qobj(Protocol):
        def full(self) -> Any: ...

    Matrix: TypeAlias = Sequence[Sequence[complex]] | NDArray[Any] | ComplexMatrix | Qobj
else:
    Matrix = Rows | ComplexMatrix


def as_array(matrix: object) -> NDArray[np.complex128]:
    """A matrix that has been read, as a new array, with 0 for each expression."""
    real, imag = (matrix.real, matrix.imag or 0.0) if isinstance(matrix, ComplexMatrix) else (matrix, 0.0)
    return np.asarray(np.nan_to_num(np.array(real, dtype=float)) + 1j * np.nan_to_num(imag))


def _expressions(matrix: ComplexMatrix) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(matrix.real) | np.isnan(matrix.imag or 0.0))


def _rounding(array: NDArray[np.complex128]) -> float:
    """Of a matrix's entries. Single precision shows in the numbers, also after a trip through JSON."""
    parts = np.unique(abs(array.view(float)))
    is_single = (abs(parts - parts.astype(np.float32)) <= 1e-8 * parts).all()
    # Printed, each has up to nine digits. A typed matrix has seldom three different numbers of over five.
    is_printed = (rounded(parts, 9) == parts).all() and (rounded(parts, 5) != parts).sum() > 2
    return (_SINGLE_WITHIN if is_single or is_printed else HERMITIAN_WITHIN) * float(abs(array).max())


def _is_complex(entry: object) -> bool:
    return isinstance(entry, complex | np.complexfloating)


@dataclass(frozen=True)
class Hermitian(Rule):
    """A Hermitian matrix. It is kept as rows if it is real, and as `{real, imag}` otherwise."""

    entry: Number
    batched: bool = False
    """Whether the solvers take one such matrix a point."""

    def read(self, value: object) -> Rows | ComplexMatrix:
        matrix = self._read_parts(value)
        array = as_array(matrix)
        # The spec holds expressions against their mirror images, once it has their values.
        pending = _expressions(matrix)
        skew = abs(array - array.conj().T) * ~(pending | pending.T)
        if skew.max() > _rounding(array):
            # In any basis, the square of a ladder operator has no trace.
            if abs((array * array.T).sum()) < _SINGLE_WITHIN * (abs(array) ** 2).sum():
                raise SpecError(
                    f"is not Hermitian, and looks like a lowering or raising operator. {LAB_FRAME}"
                )
            row, column = np.unravel_index(skew.argmax(), skew.shape)
            raise SpecError(
                f"is not Hermitian; make entry [{row}][{column}] "
                + ("real." if row == column else f"the complex conjugate of entry [{column}][{row}].")
            )
        return matrix if np.any(matrix.imag or 0.0) else matrix.real

    def _read_parts(self, value: object) -> ComplexMatrix:
        square = _RealSquare(self.entry)
        if isinstance(value, Mapping | ComplexMatrix):
            matrix = ComplexMatrix._read(value)
            for name, rows in matrix:
                try:
                    square.read(rows or matrix.real)
                except SpecError as error:
                    raise error.under(name) from None
            return matrix
        rows = _square(value)
        return ComplexMatrix.model_construct(
            real=square.read([[x.real if _is_complex(x) else x for x in row] for row in rows]),
            imag=square.read([[x.imag if _is_complex(x) else 0.0 for x in row] for row in rows]),
        )


class OperatorName(Text):
    """The name of an operator, where users of other libraries would give its matrix."""

    def read(self, value: object) -> str:
        if isinstance(_dense(value), list | tuple | Mapping):
            raise SpecError(
                "takes the name of an operator, and no matrix; a system of the kind matrix names its own "
                f"under operators. {LAB_FRAME}"
            )
        return super().read(value)


class Operators(Rule):
    """Hermitian matrices by name."""

    def read(self, value: object) -> dict[str, Rows | ComplexMatrix]:
        def read(name: object, matrix: object) -> tuple[str, Rows | ComplexMatrix]:
            return Text(64).read(name), Hermitian(Number()).read(matrix)

        return read_named(read, value, MOST_OPERATORS, "operators", "{name: matrix}")


def _as_ket(value: object) -> NDArray[np.complex128] | None:
    """The amplitudes of a list, a column, or a `{real, imag}` of those; None for anything else."""
    if isinstance(value, Mapping) and value.keys() <= {"real", "imag"}:
        real, imag = (_as_ket(_dense(value.get(name))) for name in ("real", "imag"))
        if real is None or value.get("imag") is None:
            return real
        if imag is None or len(imag) != len(real):
            raise SpecError.at("imag", f"does not match real; give {len(real)} numbers.")
        return np.asarray(real + 1j * imag)
    if not (isinstance(value, list | tuple) and 2 <= len(value) <= MOST_LEVELS):
        return None
    entries = [
        row[0] if isinstance(row, list | tuple) and len(row) == 1 else row for row in map(plain, value)
    ]
    if any(isinstance(entry, list | tuple) for entry in entries):
        return None
    return np.array(read_each(_amplitude, entries))


def read_density_matrix(value: object) -> Rows | ComplexMatrix:
    """A state: a density matrix, or a ket, which stands for its projector."""
    value = _dense(value)
    if (ket := _as_ket(value)) is not None:
        if abs((square := float(np.vdot(ket, ket).real)) - 1) > 1e-3:
            raise SpecError(
                f"is a ket of norm {square**0.5:.7g}, whose projector has the trace {square:.7g}; "
                "divide it by its norm."
            )
        value = np.outer(ket, ket.conj()) / square
    matrix = Hermitian(Number()).read(value)
    if _expressions(matrix if isinstance(matrix, ComplexMatrix) else ComplexMatrix(real=matrix)).any():
        raise SpecError("holds text that is not a finite number; a state takes no expressions.")
    weights = np.linalg.eigvalsh(as_array(matrix))
    if abs(weights.sum() - 1) > 1e-6:
        raise SpecError(f"has the trace {weights.sum():.7g}; give a density matrix of trace 1.")
    if weights[0] < -1e-6:
        raise SpecError(f"has the eigenvalue {weights[0]:.3g}; give a density matrix with none below 0.")
    return matrix


def _amplitude(entry: Any) -> complex:
    parts = (entry.real, entry.imag) if _is_complex(entry) else (entry, 0.0)
    return complex(*map(Number().read, parts))

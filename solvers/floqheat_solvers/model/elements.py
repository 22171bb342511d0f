"""The elements of a circuit, each alone: its own levels, its operators, and how its flux enters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, Parametrised, RealArray, per_point, pick, ratio
from .systems import PAULI
from .tones import Term, Tone, term_of

LARGEST_BASIS = 1500
"""States of the basis in which one element is diagonalised."""
_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Levels:
    """An element's Hamiltonian and operators in one basis, each (P or 1, n, n)."""

    hamiltonian: Array
    operators: Mapping[str, Array]

    @property
    def energies(self) -> RealArray:
        return np.asarray(np.diagonal(self.hamiltonian, axis1=1, axis2=2).real)


def _each(values: RealArray) -> RealArray:
    return values[:, None, None]


def _lowering(size: int) -> RealArray:
    return np.diag(np.sqrt(np.arange(1.0, size)), 1)


class Element(Parametrised, ABC):
    most_levels = 10**6
    skips_levels = False
    """Whether its operators join levels that are not neighbours."""

    @abstractmethod
    def levels(self, count: int) -> Levels:
        """The lowest levels at the static flux, as their own basis. `number` is among the operators."""

    def flux_terms(self, tones: Sequence[Tone]) -> list[Term]:
        """What tones on the flux add to H, but for a multiple of the identity."""
        raise NotImplementedError


class Resonator(Element):
    """ω a†a + (η/2) a†a†aa."""

    def __init__(self, frequency: ArrayLike, anharmonicity: ArrayLike = 0.0) -> None:
        super().__init__(frequency, anharmonicity)

    def levels(self, count: int) -> Levels:
        frequency, anharmonicity = map(_each, self.parameters)
        lower, number = _lowering(count)[None], np.diag(np.arange(float(count)))[None]
        upper = lower.swapaxes(1, 2)
        return Levels(
            frequency * number + anharmonicity / 2 * number * (number - 1),
            {"position": lower + upper, "momentum": 1j * (upper - lower), "number": number},
        )


class Diagonalised(Element):
    """An element whose levels are found numerically, in a larger basis."""

    ladder: tuple[str, complex]
    """Fixes the levels' phases: this operator's entries just below the diagonal have this phase."""

    @abstractmethod
    def basis_size(self, count: int) -> int:
        """The states in which `count` levels are exact to rounding."""

    @abstractmethod
    def in_basis(self, size: int) -> Levels: ...

    def levels(self, count: int) -> Levels:
        rows = np.stack(np.broadcast_arrays(*self.parameters), axis=1)
        _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        size = min(self.basis_size(count), LARGEST_BASIS)
        blocks = np.array_split(firsts, min(len(firsts), 1 + len(firsts) * size**2 // _BLOCK))
        parts = [self.take(block)._diagonalised(size, count) for block in blocks]
        operators = {
            name: pick(np.concatenate([part.operators[name] for part in parts]), kinds)
            for name in parts[0].operators
        }
        return Levels(
            pick(np.concatenate([part.hamiltonian for part in parts]), kinds),
            operators | {"number": np.diag(np.arange(float(count)))[None]},
        )

    def _diagonalised(self, size: int, count: int) -> Levels:
        given = self.in_basis(size)
        energies, vectors = (array[..., :count] for array in np.linalg.eigh(given.hamiltonian))
        operators = {
            name: vectors.conj().swapaxes(1, 2) @ (x @ vectors) for name, x in given.operators.items()
        }
        name, wanted = self.ladder
        steps = np.diagonal(operators[name], -1, axis1=1, axis2=2) / wanted
        phases = np.cumprod(np.insert(np.exp(1j * np.angle(steps)), 0, 1, axis=1), axis=1)
        turn = phases.conj()[:, :, None] * phases[:, None]
        return Levels(
            energies[:, None] * np.eye(count),
            {name: turn * (x + x.conj().swapaxes(1, 2)) / 2 for name, x in operators.items()},
        )


class Qubit(Diagonalised):
    """−(Δσx + εσz)/2. A change of flux adds `slope` times itself to ε."""

    most_levels = 2
    ladder = ("sigma_y", 1j)

    def __init__(self, delta: ArrayLike, bias: ArrayLike = 0.0, slope: ArrayLike = 0.0) -> None:
        super().__init__(delta, bias, slope)

    def basis_size(self, count: int) -> int:
        return 2

    def in_basis(self, size: int) -> Levels:
        delta, bias, _ = map(_each, self.parameters)
        hamiltonian = -(delta * PAULI["sigma_x"] + bias * PAULI["sigma_z"]) / 2
        number = np.eye(2) / 2 + ratio(hamiltonian, np.hypot(delta, bias))
        return Levels(hamiltonian, {name: x[None] for name, x in PAULI.items()} | {"number": number})

    def flux_terms(self, tones: Sequence[Tone]) -> list[Term]:
        return [term_of(tones, "sigma_z").times(-self.parameters[2] / 2)]


def _cosine(flux: RealArray, shift: RealArray) -> tuple[RealArray, RealArray]:
    """cos π(f + δ) − cos πf, as a product that keeps its digits for a small δ, and its slope."""
    change = -2 * np.sin(np.pi * (flux + shift / 2)) * np.sin(np.pi * shift / 2)
    return change, -np.pi * np.sin(np.pi * (flux + shift))


class Transmon(Diagonalised):
    """4E_C (n − n_g)² − E_J (cos πf cos φ + d sin πf sin φ), in the basis of charge states."""

    skips_levels = True
    ladder = ("charge", 1j)

    def __init__(
        self,
        ej: ArrayLike,
        ec: ArrayLike,
        asymmetry: ArrayLike = 0.0,
        flux: ArrayLike = 0.0,
        offset_charge: ArrayLike = 0.0,
    ) -> None:
        super().__init__(ej, ec, asymmetry, flux, offset_charge)

    def basis_size(self, count: int) -> int:
        ej, ec, *_ = self.parameters
        spread = float(np.max(ej / (32 * ec))) ** 0.25
        return 2 * int(max(spread * (2 * count**0.5 + 8), count / 2 + 4 * spread) + 5) + 1

    def in_basis(self, size: int) -> Levels:
        ej, ec, asymmetry, flux, offset = map(_each, self.parameters)
        charge = np.diag(np.arange(size) - size // 2) + np.round(offset) * np.eye(size)
        raising = np.eye(size, k=-1)[None]
        cosine, sine = (raising + raising.swapaxes(1, 2)) / 2, (raising - raising.swapaxes(1, 2)) / 2j
        junctions = np.cos(np.pi * flux) * cosine + asymmetry * np.sin(np.pi * flux) * sine
        return Levels(
            4 * ec * (charge - offset * np.eye(size)) ** 2 - ej * junctions,
            {"charge": charge, "cosine": cosine, "sine": sine},
        )

    def flux_terms(self, tones: Sequence[Tone]) -> list[Term]:
        ej, _, asymmetry, flux, _ = self.parameters
        terms = [term_of(tones, "cosine", _cosine, flux).times(-ej)]
        if asymmetry.any():
            terms.append(term_of(tones, "sine", _cosine, flux - 0.5).times(-ej * asymmetry))
        return terms


@lru_cache(maxsize=8)
def _positions(size: int) -> tuple[RealArray, RealArray]:
    values, vectors = np.linalg.eigh(_lowering(size) + _lowering(size).T)
    return values, vectors


class Fluxonium(Diagonalised):
    """4E_C n² − E_J cos φ + E_L (φ − 2πf)²/2, in the Fock basis of its inductor and capacitor."""

    skips_levels = True
    ladder = ("phase", 1)

    def __init__(self, ej: ArrayLike, ec: ArrayLike, el: ArrayLike, flux: ArrayLike) -> None:
        super().__init__(ej, ec, el, flux)

    def basis_size(self, count: int) -> int:
        ej, ec, el, _ = self.parameters
        # The junction's wells are narrower than the inductor's, and cos φ moves the charge by whole units.
        return int(np.max(np.sqrt(1 + ej / el) * (count**0.5 + 3.5) ** 2 + 16 * np.sqrt(2 * ec / el)))

    def in_basis(self, size: int) -> Levels:
        ej, ec, el, flux = map(_each, self.parameters)
        spread, lower = (2 * ec / el) ** 0.25, _lowering(size)
        positions, vectors = _positions(size)
        cosine = (vectors * np.cos(spread * positions + 2 * np.pi * flux)) @ vectors.T
        stretch = spread * (lower + lower.T)
        return Levels(
            np.sqrt(8 * ec * el) * np.diag(np.arange(size) + 0.5) - ej * cosine,
            {
                "charge": 0.5j / spread * (lower.T - lower),
                "phase": stretch + 2 * np.pi * flux * np.eye(size),
                "stretch": stretch,
            },
        )

    def flux_terms(self, tones: Sequence[Tone]) -> list[Term]:
        return [term_of(tones, "stretch").times(-2 * np.pi * self.parameters[2])]


@dataclass(frozen=True, eq=False)
class Gap:
    """The lowest two levels of something, as one operator Q sees them. Each is (P,) or (1,).

    What vanishes within rounding is NaN, so that nothing divided by it passes for a number.
    """

    frequency: RealArray
    across: RealArray
    """|Q01|."""
    along: RealArray
    """|Q11 − Q00|."""

    @classmethod
    def of(cls, hamiltonian: Array, operator: Array) -> "Gap":
        energies, vectors = np.linalg.eigh(hamiltonian)
        block = vectors[..., :2].conj().swapaxes(1, 2) @ operator @ vectors[..., :2]
        size = abs(operator).max(axis=(-1, -2))

        def significant(values: Array, scale: Array) -> RealArray:
            return per_point(np.where(abs(values) > 1e-9 * scale, abs(values), np.nan))

        return cls(
            significant(energies[:, 1] - energies[:, 0], np.ptp(energies, axis=1)),
            significant(block[:, 0, 1], size),
            significant(block[:, 1, 1] - block[:, 0, 0], size),
        )

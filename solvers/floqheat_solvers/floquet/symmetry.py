"""Whether a symmetry of the whole model leaves it several steady states."""

import numpy as np

from ..model import Model
from ..numerics.arrays import Array, BoolArray, ComplexArray, RealArray, ratio
from .magnus import traceless

_NOISE = 1e-11
"""A matrix given to twelve digits has its symmetries only to about this."""


def _unit(operator: ComplexArray, present: Array) -> ComplexArray:
    matrices = traceless(operator).reshape(-1, *operator.shape[-2:])
    return np.asarray(matrices * ratio(present != 0, np.linalg.norm(matrices, axis=(1, 2)))[:, None, None])


def has_conserved_quantity(model: Model) -> BoolArray:
    """(P,): whether some operator commutes with H(t) and with every coupling.

    Rates alone can miss that: where quasienergies coincide, the modes mix the sectors that it separates.
    A generic element of the algebra of those operators has eigenvectors that each lie in one sector.
    """
    system = model.system
    static, operators = (
        system.hamiltonian,
        [_unit(bath.coupling, bath.spectrum.acts()) for bath in model.baths],
    )
    for term, operator in model.terms:
        low, high = term.extent()
        static = static + ((low + high) / 2)[:, None, None] * operator
        operators.append(_unit(operator, high - low))
    operators.append(_unit(static, np.ones(1)))
    generators = np.stack(np.broadcast_arrays(*operators), axis=1)
    flat = generators.reshape(len(generators), -1)
    if (flat == flat[0]).all():
        generators = generators[:1]
    conserved = np.concatenate(
        [_reducible(block) for block in np.array_split(generators, 1 + flat.size // 2**20) if len(block)]
    )
    return np.broadcast_to(conserved, model.size)


def _reducible(generators: ComplexArray) -> BoolArray:
    d = generators.shape[-1]
    weights = np.random.default_rng(0).uniform(1, 2, (3, generators.shape[1]))
    a, b, c = np.einsum(
        "wg,pgij->wpij", weights * [[1], [1j], [1]] + weights[::-1] * [[0], [0], [1j]], generators
    )
    element = a + a @ b + c @ c @ b
    values, basis = np.linalg.eigh(element + element.conj().swapaxes(1, 2))
    gaps = np.diff(values, axis=1)
    # Identical sectors give equal eigenvalues; other small gaps only blur the eigenvectors.
    repeated = (gaps <= _NOISE * np.ptp(values, axis=1, keepdims=True)).any(axis=1)
    strength: RealArray = np.abs(basis.conj().swapaxes(1, 2)[:, None] @ generators @ basis[:, None]).max(
        axis=1
    )
    blur = _NOISE / 10 * ratio(np.ptp(values, axis=1), gaps.min(axis=1))
    linked = ((strength > np.maximum(_NOISE, blur)[:, None, None]) | np.eye(d, dtype=bool)).astype(float)
    for _ in range(int(np.ceil(np.log2(d)))):
        linked = np.sign(linked @ linked)
    return np.asarray(repeated | ~linked.all(axis=(1, 2)))

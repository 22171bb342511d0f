"""The hierarchy in time, from a state that is uncorrelated with thermal baths.

The first period is stepped as it is. Later ones are powers of the map over one period, in a Krylov space of
that map which grows until the answer stands still. So a million periods cost what some tens do.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, ComplexArray, IntArray, RealArray
from ..numerics.orbit import by_squaring
from .stepping import Stepper, lagrange_coefficients
from .tiers import TooLargeError

_MOST_VECTORS = 600
_MOST_NUMBERS = 3e7
_WATCHED = 48


@dataclass(frozen=True, eq=False)
class Mesh:
    """The steps of one period."""

    edges: RealArray
    """As fractions of the period."""
    durations: RealArray
    operators: ComplexArray
    """(steps, B, d, d, 1, nodes): each Q in the basis of the modes."""


@dataclass(frozen=True, eq=False)
class Evolution:
    states: ComplexArray
    """(d, d, times), in the basis of the modes."""
    power: RealArray
    """(B, times)."""
    doubt: RealArray
    """(B,): the last change of the currents as the Krylov space grew."""


class _Periods:
    def __init__(
        self, stepper: Stepper, differences: RealArray, nodes: RealArray, affordable: Callable[[int], bool]
    ) -> None:
        self._stepper, self._differences, self._nodes = stepper, differences, nodes
        self._affordable = affordable

    def run(self, start: ComplexArray, mesh: Mesh, until: float = 1.0) -> tuple[ComplexArray, ComplexArray]:
        """The matrices at the end, and ρ_0 and the currents at the nodes, (steps, nodes, d² + B)."""
        rows = []
        for edge, duration, operators in zip(mesh.edges, mesh.durations, mesh.operators, strict=False):
            if edge > until:
                break
            if not self._affordable(self._stepper.iterations):
                raise TooLargeError
            matrices, power = self._stepper.step(start, operators, float(duration))
            # Without its own rotation, the state is far easier to interpolate.
            state = matrices[0, :, :, 0] * np.exp(1j * self._differences[..., None] * duration * self._nodes)
            rows.append(np.concatenate([state.reshape(-1, len(self._nodes)), power]).T)
            start = matrices[..., -1:]
        return start, np.array(rows)

    def read(self, records: ComplexArray, mesh: Mesh, mixtures: RealArray, phases: RealArray) -> ComplexArray:
        """(d² + B, times), from the records of some vectors and how much of each there is at each time."""
        steps: IntArray = np.searchsorted(mesh.edges[:-1], phases, side="right") - 1
        within = (phases - mesh.edges[steps]) / np.diff(mesh.edges)[steps]
        weights = np.vander(within, len(self._nodes), increasing=True) @ lagrange_coefficients(self._nodes)
        values = np.empty((records.shape[-1], len(phases)), dtype=complex)
        for step in np.unique(steps):
            here = steps == step
            shares = (mixtures[:, None, here] * weights[here].T).reshape(-1, here.sum())
            values[:, here] = records[:, step].reshape(len(shares), -1).T @ shares
        values[: self._differences.size] *= np.exp(
            -1j * np.outer(self._differences, within * mesh.durations[steps])
        )
        return values

    def later(
        self, start: ComplexArray, mesh: Mesh, periods: RealArray, phases: RealArray, rtol: float
    ) -> tuple[ComplexArray, RealArray]:
        """The values after whole `periods` from `start` and a part of the next, and their last change.

        Only the first vector has a trace, so that the trace is kept exactly however many periods pass.
        """
        size = self._differences.size
        watched = np.argsort(periods)[np.unique(np.linspace(0, len(periods) - 1, _WATCHED).astype(int))]
        basis, records = [np.ascontiguousarray(start).ravel().view(float)], []
        hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
        hessenberg[0, 0] = 1
        first = np.eye(1, _MOST_VECTORS)[0]
        last: Array = np.array(np.inf)
        changes: list[Array] = [last]
        while True:
            count = len(basis)
            try:
                end, record = self.run(basis[-1].view(complex).reshape(start.shape), mesh)
            except TooLargeError:
                if count < 4:
                    raise
                break
            records.append(record)
            vector = np.ascontiguousarray(end).ravel().view(float) - (count == 1) * basis[0]
            for _ in range(2):
                for row, known in enumerate(basis[1:], 1):
                    hessenberg[row, count - 1] += (overlap := known @ vector)
                    vector -= overlap * known
            hessenberg[count, count - 1] = norm = np.linalg.norm(vector)
            if count > periods.max() or norm < 1e-14:
                changes = [np.zeros(1)]
                break
            mixtures = by_squaring(hessenberg[:count, :count], first[:count], periods[watched])
            values = self.read(np.array(records), mesh, mixtures, phases[watched])
            scale = np.concatenate([np.ones(size), np.abs(values[size:]).max(axis=1)])
            changes.append(np.nan_to_num(np.abs(values - last).max(axis=1), nan=np.inf, posinf=np.inf))
            last = values
            settled = np.isfinite(values).all() and all(np.all(c <= rtol * scale) for c in changes[-3:])
            if settled or count == _MOST_VECTORS or count * (vector.size + 2 * record.size) > _MOST_NUMBERS:
                break
            basis.append(vector / norm)
        count = len(records)
        mixtures = by_squaring(hessenberg[:count, :count], first[:count], periods)
        values = self.read(np.array(records), mesh, mixtures, phases)
        return values, np.max(np.broadcast_arrays(*changes[-3:], np.zeros(len(values))), axis=0)


def evolve(
    stepper: Stepper,
    differences: RealArray,
    nodes: RealArray,
    start: ComplexArray,
    meshes: tuple[Mesh, Mesh],
    clock: tuple[RealArray, RealArray],
    rtol: float,
    affordable: Callable[[int], bool],
) -> Evolution:
    """`meshes` are those of the first period and of the others; `clock` has whole periods and phases."""
    (first, others), (whole, phases), d = meshes, clock, len(differences)
    periods, early = _Periods(stepper, differences, nodes, affordable), whole == 0
    end, record = periods.run(start, first, phases.max() if early.all() else 1.0)
    values, doubt = np.empty((record.shape[-1], len(whole)), dtype=complex), np.zeros(record.shape[-1])
    values[:, early] = periods.read(record[None], first, np.ones((1, early.sum())), phases[early])
    if not early.all():
        values[:, ~early], doubt = periods.later(end, others, whole[~early] - 1, phases[~early], rtol)
    return Evolution(values[: d * d].reshape(d, d, -1), values[d * d :].real, doubt[d * d :])

"""Continuous quasienergy branches over a grid of points that were each solved alone."""

import numpy as np

from ..numerics.arrays import ComplexArray, IntArray, RealArray, ratio


def _match(before: ComplexArray, after: ComplexArray) -> IntArray:
    """For each mode of `before` (L, d, d), the most alike mode of `after`, each used once."""
    likeness = np.abs(before.conj().swapaxes(1, 2) @ after) ** 2
    matches = likeness.argmax(axis=2)
    clashes = np.flatnonzero((np.sort(matches, axis=1) != np.arange(matches.shape[1])).any(axis=1))
    if len(clashes):
        from scipy.optimize import linear_sum_assignment

        for line in clashes:
            matches[line] = linear_sum_assignment(likeness[line], maximize=True)[1]
    return np.asarray(matches)


def _follow_line(
    energies: RealArray, modes: ComplexArray, frequency: RealArray, first_order: IntArray, first: RealArray
) -> tuple[RealArray, IntArray]:
    """Along n solved points, of which the first is settled already."""
    order = np.concatenate([first_order[None], _match(modes[:-1], modes[1:])])
    # Composing the permutations in doubling spans keeps a long line out of a Python loop.
    span = 1
    while span < len(order):
        order[span:] = np.take_along_axis(order[span:], order[:-span], axis=1)
        span *= 2
    energies = np.take_along_axis(energies, order, axis=1)
    energies[0] = first
    frequency = frequency[:, None]
    # A branch keeps its zone until its own value jumps by about ω_d, when that zone is counted anew.
    zones = np.zeros_like(energies)
    zones[1:] = np.cumsum(np.round(ratio(energies[:-1] - energies[1:], frequency[1:])), axis=0)
    return energies + zones * frequency, order


def follow(
    quasienergies: RealArray, modes: ComplexArray, frequency: RealArray | None
) -> tuple[RealArray, IntArray]:
    """The quasienergies (..., d) as continuous branches, and for each branch the index of its mode.

    A mode is followed by its overlap with the previous point's, along the last axis; the lines are joined
    through their first solved points. NaN rows are stepped over. Modes (..., d, d) are columns.
    """
    shape, d = quasienergies.shape[:-1], quasienergies.shape[-1]
    energies, vectors = quasienergies.reshape(-1, d), modes.reshape(-1, d, d)
    frequencies = np.broadcast_to(0.0 if frequency is None else frequency, shape).ravel()
    followed, order = energies.copy(), np.tile(np.arange(d), (len(energies), 1))

    def walk(grid: IntArray) -> None:
        """`grid` holds the indices of solved points, and −1 elsewhere."""
        lines = grid.reshape(-1, grid.shape[-1])
        if grid.ndim > 1:
            walk(lines[np.arange(len(lines)), (lines >= 0).argmax(axis=1)].reshape(grid.shape[:-1]))
        for line in lines[(lines >= 0).sum(axis=1) > 1]:
            solved = line[line >= 0]
            start = solved[0]
            # The first point's zones carry over, as counts of ω_d.
            own = energies[start, order[start]]
            zones = np.round(ratio(followed[start] - own, frequencies[start]))
            values, order[solved] = _follow_line(
                energies[solved], vectors[solved], frequencies[solved], order[start], own
            )
            followed[solved] = values + zones * frequencies[solved, None]

    if energies.size:
        solved = np.isfinite(energies).all(axis=1) & np.isfinite(vectors).all(axis=(1, 2))
        walk(np.where(solved, np.arange(len(energies)), -1).reshape(shape or (1,)))
    return followed.reshape(quasienergies.shape), order.reshape(quasienergies.shape)

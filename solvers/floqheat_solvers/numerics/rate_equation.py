"""The rate equation for populations, solved without a subtraction."""

from dataclasses import dataclass

import numpy as np

from .arrays import BoolArray, RealArray, ratio


@dataclass(frozen=True, eq=False)
class Balance:
    populations: RealArray
    """(d, P): the steady state."""
    response: RealArray
    """(d, d, P): takes a steady source of population, of zero sum, to the shift that absorbs it."""
    unique: BoolArray

    def shift(self, source: RealArray) -> RealArray:
        return np.asarray((self.response * source).sum(axis=1))


def balance(rates: RealArray) -> Balance:
    """`rates[n, m, p]` is the rate from m to n; the diagonal is ignored.

    States are eliminated one by one (Grassmann, Taksar and Heyman), the shortest-lived first. Only
    positive numbers are added, so a population of 1e-40 is as exact as one of 1.
    """
    d, _, size = rates.shape
    points, states = np.arange(size), np.arange(d)
    rates = rates.transpose(2, 0, 1).copy()
    sources = np.tile(np.eye(d), (size, 1, 1))
    alive = np.ones((size, d), dtype=bool)
    unique = np.ones(size, dtype=bool)
    eliminated = []
    for _ in range(d - 1):
        rates[:, states, states] = 0
        outflows = np.where(alive, rates.sum(axis=1), -1)
        state = outflows.argmax(axis=1)
        outflow = outflows[points, state][:, None]
        unique &= ~(outflow[:, 0] <= 0)
        feeding, fed = ratio(rates[points, state], outflow), ratio(sources[points, state], outflow)
        leaving = rates[points, :, state][:, :, None]
        rates += leaving * feeding[:, None]
        sources += leaving * fed[:, None]
        rates[points, state] = rates[points, :, state] = 0
        alive[points, state] = False
        eliminated.append((state, feeding, fed))

    populations, response = alive.astype(float), np.zeros((size, d, d))
    for state, feeding, fed in reversed(eliminated):
        populations[points, state] = (feeding * populations).sum(axis=1)
        response[points, state] = fed + (feeding[:, :, None] * response).sum(axis=1)
    populations /= populations.sum(axis=1, keepdims=True)
    response -= populations[:, :, None] * response.sum(axis=1, keepdims=True)
    return Balance(populations.T.copy(), response.transpose(1, 2, 0).copy(), unique)

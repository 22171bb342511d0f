"""How a run of points is cut into chunks."""

import numpy as np
from numpy.typing import NDArray

#: Estimated seconds a point.
Costs = NDArray[np.float64]

# Claiming, storing and streaming a chunk cost some milliseconds, which a shorter one would not repay.
_SHORTEST_SECONDS = 0.05
_MOST_BYTES = 4 * 2**20
_MOST_POINTS = 16_384
# So many processes ask for 16 chunks of half a second each second, a fraction of what the write lock serves.
_SMALL_POOL = 8


def for_pool(chunk_seconds: float, processes: int) -> float:
    """Every chunk takes its turns at the one write lock, so a larger pool gets longer chunks, and no more."""
    return chunk_seconds * max(1, processes / _SMALL_POOL)


def borders(costs: Costs, record_bytes: int, chunk_seconds: float, *, first: bool, last: bool) -> list[int]:
    """Where each chunk starts, and then the number of points.

    A job's `first` chunks are short, so that its first points come soon, and so are its `last`, so that the
    workers end together.
    """
    elapsed = np.concatenate([[0.0], np.cumsum(costs)])
    most_points = max(1, min(int(_MOST_POINTS * max(1, chunk_seconds)), _MOST_BYTES // record_bytes))
    shortest = min(_SHORTEST_SECONDS, chunk_seconds)
    starts = [0]
    while (start := starts[-1]) < len(costs):
        behind, ahead = elapsed[start], elapsed[-1] - elapsed[start]
        seconds = max(
            shortest,
            min(
                chunk_seconds,
                4 * behind if first else np.inf,
                max(ahead / 2.5, chunk_seconds / 10) if last else np.inf,
            ),
        )
        if first and start == 0 and ahead > 4 * shortest:
            seconds /= 2
        if ahead < seconds + shortest / 2:
            end = len(costs)
        else:
            end = int(np.searchsorted(elapsed, behind + seconds, side="right")) - 1
        starts.append(min(max(end, start + 1), start + most_points))
    return starts

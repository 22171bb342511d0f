"""Linking a job to the cache, one window of its grid at a time.

Each window is linked in one transaction, so two jobs never both reserve a point. Windows are bounded, and
the next is linked only when the workers near the end of this one: a million-point map neither holds the
lock for long nor fills the queue.
"""

import time
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlalchemy import select

from floqheat_jobs.planning.costs import finite_costs
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_store import chunks, jobs, progress, sizing
from floqheat_store.arrays import pack_indices
from floqheat_store.chunks import KEY, Frequencies, Indices, Match, Points
from floqheat_store.database import Transaction
from floqheat_store.jobs import Job
from floqheat_store.sizing import Costs
from floqheat_store.tables import links, tasks, waits

_MOST_POINTS = 65_536
_MOST_KEYS = 16_384
# The first window is linked while its submitter waits.
_MOST_KEYS_AT_FIRST = 2_048
_MOST_CHUNKS = 256
_CURVES_ESTIMATED_AT_FIRST = 64
_ESTIMATING_SECONDS = 0.2


@dataclass(frozen=True)
class _Wanted:
    """What one method needs in a window. A grid or a sweep may repeat a value; these points are distinct."""

    method: str
    points: Points
    costs: Costs
    record_bytes: int
    curve_of_key: Indices
    point_of_position: Indices


@dataclass(frozen=True)
class Window:
    start: int
    end: int
    chunk_seconds: float
    wanted: list[_Wanted]


def prepare(plan: Plan, grid: Frequencies, start: int, chunk_seconds: float) -> Window:
    """The window from flat point `start` of curves × grid. This part of the work needs no lock."""
    costs = _costs(plan, grid, start, chunk_seconds)
    end = start + costs.shape[1]
    curves, columns = np.divmod(np.arange(start, end), len(grid))
    spanned = np.arange(curves[0], curves[-1] + 1)
    frequencies, frequency_indices = np.unique(grid[columns], return_inverse=True)
    wanted = []
    for method, seconds in zip(plan.methods, costs, strict=True):
        keys, first_curve, key_of_curve = np.unique(
            np.array(curve_keys(plan.curves, method, spanned), dtype=KEY),
            return_index=True,
            return_inverse=True,
        )
        key_indices = key_of_curve[curves - curves[0]]
        # Ordered by curve rather than by key, so that a map fills in from one side.
        codes = first_curve[key_indices] * len(frequencies) + frequency_indices
        _, distinct, point_of_position = np.unique(codes, return_index=True, return_inverse=True)
        points = Points(keys, key_indices[distinct], grid[columns[distinct]])
        record_bytes = record_type(plan.curves, method).itemsize
        wanted.append(
            _Wanted(method, points, seconds[distinct], record_bytes, spanned[first_curve], point_of_position)
        )
    return Window(start, end, chunk_seconds, wanted)


def _costs(plan: Plan, grid: Frequencies, start: int, chunk_seconds: float) -> Costs:
    """Seconds by method and point, for as many points as one window may have."""
    first_curve = start // len(grid)
    most_curves = (_MOST_KEYS if start else _MOST_KEYS_AT_FIRST) // len(plan.methods)
    most_end = min(min(plan.curve_count, first_curve + most_curves) * len(grid), start + _MOST_POINTS)
    # Some sweeps take milliseconds a curve just to estimate, so this goes in steps, with an eye on the clock.
    blocks, end, curve_count, began = [], start, _CURVES_ESTIMATED_AT_FIRST, time.thread_time()
    while end < (block_end := min(most_end, (first_curve + curve_count) * len(grid))):
        curves, columns = np.divmod(np.arange(end, block_end), len(grid))
        blocks.append([finite_costs(plan.curves, method, curves, grid[columns]) for method in plan.methods])
        end, spent = block_end, max(time.thread_time() - began, 1e-6)
        curve_count = int(curve_count * min(_ESTIMATING_SECONDS / spent, 16))
    costs = np.hstack(blocks).clip(1e-7, chunk_seconds)
    return costs[:, : np.searchsorted(np.cumsum(costs.sum(axis=0)), _MOST_CHUNKS * chunk_seconds) + 1]


def link(transaction: Transaction, job: Job, window: Window) -> None:
    """Link the window to chunks that exist, make chunks of the rest, and queue what is not yet computed."""
    execute = transaction.connection.execute
    link_rows, new_chunks, shared_chunks = [], {}, set()
    sequence, cached = job.delivered, 0
    for wanted in window.wanted:
        matches = list(chunks.find(transaction, wanted.points))
        shared_chunks |= {match.chunk_id for match in matches if not match.computed}
        for match, curves in _reserve_missing(transaction, job, window, wanted, matches):
            matches.append(match)
            new_chunks[match.chunk_id] = curves
        for match, (positions, rows) in zip(matches, _spread(wanted, matches), strict=True):
            sequence += match.computed
            cached += match.computed * len(positions)
            link_rows.append(
                {
                    "job_id": job.id,
                    "chunk_id": match.chunk_id,
                    "window_start": window.start,
                    "sequence": sequence if match.computed else None,
                    "size": len(positions),
                    "chunk_rows": pack_indices(rows),
                    "points": pack_indices(window.start + positions),
                }
            )
    execute(links.insert(), link_rows)
    _queue(transaction, job, new_chunks, shared_chunks, more=window.end < job.grid_size)
    jobs.change(
        transaction,
        job.id,
        planned=window.end,
        delivered=sequence,
        done=job.done + cached,
        cached=job.cached + cached,
    )
    progress.settle(transaction, job.id)


def _reserve_missing(
    transaction: Transaction, job: Job, window: Window, wanted: _Wanted, matches: list[Match]
) -> list[tuple[Match, Indices]]:
    """New chunks for the points that no match covers, each with a curve for every one of its keys."""
    points = wanted.points
    uncovered = np.ones(len(points.frequencies), dtype=bool)
    for match in matches:
        uncovered[match.positions] = False
    missing = np.flatnonzero(uncovered)
    if not missing.size:
        return []
    borders = sizing.borders(
        wanted.costs[missing],
        wanted.record_bytes,
        window.chunk_seconds,
        first=window.start == 0,
        last=window.end == job.grid_size,
    )
    members = [missing[start:end] for start, end in pairwise(borders)]
    parts, part_curves = [], []
    for positions in members:
        used, key_indices = np.unique(points.key_indices[positions], return_inverse=True)
        parts.append(Points(points.keys[used], key_indices, points.frequencies[positions]))
        part_curves.append(wanted.curve_of_key[used])
    ids = chunks.create(transaction, wanted.method, job.solver_versions[wanted.method], parts)
    return [
        (Match(chunk_id, False, np.arange(len(positions)), positions), key_curves)
        for chunk_id, positions, key_curves in zip(ids, members, part_curves, strict=True)
    ]


def _spread(wanted: _Wanted, matches: list[Match]) -> list[tuple[Indices, Indices]]:
    """For each match, the positions that it fills, repeats included, and the chunk's row for each."""
    match_of_point, row_of_point = np.empty((2, len(wanted.points.frequencies)), dtype=np.int64)
    for number, match in enumerate(matches):
        match_of_point[match.positions] = number
        row_of_point[match.positions] = match.chunk_rows
    match_of_position = match_of_point[wanted.point_of_position]
    order = np.argsort(match_of_position, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(match_of_position))[:-1])
    return [(positions, row_of_point[wanted.point_of_position[positions]]) for positions in groups]


def _queue(
    transaction: Transaction, job: Job, new_chunks: dict[int, Indices], shared_chunks: set[int], *, more: bool
) -> None:
    connection = transaction.connection
    awaited: list[int] = []
    if shared_chunks:
        already = select(waits.c.task_id).where(waits.c.job_id == job.id)
        shared = select(tasks.c.id).where(tasks.c.chunk_id.in_(shared_chunks), tasks.c.id.not_in(already))
        awaited += connection.scalars(shared)
    # The next window is linked halfway through this one, so that no worker runs dry.
    entries: list[tuple[int, Indices] | None] = list(new_chunks.items())
    if more:
        entries.insert(len(entries) // 2, None)
    rows = []
    for task_id, entry in zip(progress.task_ids(transaction), entries, strict=False):
        if entry is None:
            progress.add_planning_task(transaction, job, task_id)
        else:
            rows.append({"id": task_id, "chunk_id": entry[0], "curves": pack_indices(entry[1])})
            awaited.append(task_id)
    if rows:
        connection.execute(tasks.insert().values(spec_id=job.spec_id, attempts=0, leased_until=0), rows)
    if awaited:
        connection.execute(waits.insert(), [{"job_id": job.id, "task_id": task_id} for task_id in awaited])

"""Linking a job to the cache, one window of its grid at a time.

Each window is linked in one transaction, so two jobs never both reserve a point. Windows are bounded, and
the next is linked only once the workers have begun this one: a million-point map neither holds the
lock for long nor fills the queue.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import select

from floqheat_jobs.planning.costs import EstimatingClock, finite_costs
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
_CHUNKS_BEFORE_PLANNING = 8
_ESTIMATING_SECONDS = 0.2
_LONGEST_STRIDE = 64
_LARGEST_SCALE = 8
_SAMPLES_A_CHUNK = 16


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


def places(plan: Plan, frequencies: int, points: Indices) -> tuple[Indices, Indices]:
    """The curve of each of a job's points, and its place in the grid.

    A refined job's points are counted a frequency at a time, so that they keep their numbers as it grows.
    """
    if plan.refines:
        return points % plan.curve_count, points // plan.curve_count
    return np.divmod(points, frequencies)


def prepare(plan: Plan, grid: Frequencies, start: int, chunk_seconds: float) -> Window:
    """The window from flat point `start` of curves × grid. This part of the work needs no lock."""
    costs = _costs(plan, grid, start, chunk_seconds)
    end = start + costs.shape[1]
    curves, columns = places(plan, len(grid), np.arange(start, end))
    spanned = np.arange(curves[0], curves[-1] + 1)
    driven_at = plan.curves.drive_frequencies(curves, grid[columns])
    frequencies, frequency_indices = np.unique(driven_at, return_inverse=True)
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
        points = Points(keys, key_indices[distinct], driven_at[distinct])
        record_bytes = record_type(plan.curves, method).itemsize
        wanted.append(
            _Wanted(method, points, seconds[distinct], record_bytes, spanned[first_curve], point_of_position)
        )
    return Window(start, end, chunk_seconds, wanted)


def _costs(plan: Plan, grid: Frequencies, start: int, chunk_seconds: float) -> Costs:
    """Seconds by method and point, for as many points as one window may have."""
    # Long chunks mean a large pool, for which windows of the usual size would come too slowly.
    scale = int(np.clip(chunk_seconds / 2, 1, _LARGEST_SCALE)) if start else 1
    most_curves = (_MOST_KEYS if start else _MOST_KEYS_AT_FIRST) // len(plan.methods)
    last_curve = plan.curve_count if plan.refines else min(plan.curve_count, start // len(grid) + most_curves)
    most_end = min(last_curve * len(grid), start + scale * _MOST_POINTS)
    # Where each curve needs a model of its own, so may its key, which the clock must not miss.
    longest_stride = min(_LONGEST_STRIDE, len(grid)) if plan.curves.setup_seconds else _LONGEST_STRIDE
    clock, blocks, end, stride = EstimatingClock(scale * _ESTIMATING_SECONDS), [], start, 1
    room = _MOST_CHUNKS * chunk_seconds
    while end < most_end and room > 0 and (samples := clock.next_step()):
        # If the time is too short for every point, one stands for the few around it.
        stride = stride if samples < most_end - end else 1
        size = min(most_end - end, samples * stride)
        steps = np.arange(math.ceil(size / stride))
        curves, columns = places(plan, len(grid), end + (steps * stride + steps % stride).clip(max=size - 1))
        sampled = np.array([finite_costs(plan.curves, name, curves, grid[columns]) for name in plan.methods])
        blocks.append(sampled.clip(min=1e-7).repeat(stride, axis=1)[:, :size])
        end, room = end + size, room - blocks[-1].clip(max=chunk_seconds).sum()
        stride = int(np.clip(chunk_seconds / _SAMPLES_A_CHUNK / blocks[-1].max(), 1, longest_stride))
    costs = np.hstack(blocks)
    chunks_so_far = np.cumsum(costs.clip(max=chunk_seconds).sum(axis=0)) / chunk_seconds
    costs = costs[:, : np.searchsorted(chunks_so_far, _MOST_CHUNKS) + 1]
    if plan.refines:
        # Its windows hold every curve at each of their frequencies.
        costs = np.pad(costs, [(0, 0), (0, -costs.shape[1] % plan.curve_count)], mode="edge")
    return costs


def link(transaction: Transaction, job: Job, window: Window) -> None:
    """Link the window to chunks that exist, make chunks of the rest, and queue what is not yet computed."""
    execute = transaction.connection.execute
    link_rows, new_chunks, shared_chunks = [], [], set()
    sequence, cached = job.delivered, 0
    for wanted in window.wanted:
        matches = list(chunks.find(transaction, wanted.points))
        shared_chunks |= {match.chunk_id for match in matches if not match.computed}
        for match, task in _reserve_missing(transaction, job, window, wanted, matches):
            matches.append(match)
            new_chunks.append(task)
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
) -> list[tuple[Match, dict[str, Any]]]:
    """New chunks for the points that no match covers, each with the columns of its task."""
    points = wanted.points
    uncovered = np.ones(len(points.frequencies), dtype=bool)
    for match in matches:
        uncovered[match.positions] = False
    missing = np.flatnonzero(uncovered)
    if not missing.size:
        return []
    borders = sizing.borders(
        wanted.costs[missing].clip(max=window.chunk_seconds),
        wanted.record_bytes,
        window.chunk_seconds,
        first=window.start == 0,
        last=window.end == job.grid_size,
    )
    members = [missing[start:end] for start, end in pairwise(borders)]
    parts, columns = [], []
    for positions in members:
        used, key_indices = np.unique(points.key_indices[positions], return_inverse=True)
        parts.append(Points(points.keys[used], key_indices, points.frequencies[positions]))
        columns.append(
            {
                "curves": pack_indices(wanted.curve_of_key[used]),
                "seconds": wanted.costs[positions].sum().item(),
            }
        )
    ids = chunks.create(transaction, wanted.method, job.solver_versions[wanted.method], parts)
    return [
        (Match(chunk_id, False, np.arange(len(positions)), positions), task | {"chunk_id": chunk_id})
        for chunk_id, positions, task in zip(ids, members, columns, strict=True)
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
    transaction: Transaction,
    job: Job,
    new_chunks: list[dict[str, Any]],
    shared_chunks: set[int],
    *,
    more: bool,
) -> None:
    connection = transaction.connection
    awaited: list[int] = []
    if shared_chunks:
        already = select(waits.c.task_id).where(waits.c.job_id == job.id)
        shared = select(tasks.c.id).where(tasks.c.chunk_id.in_(shared_chunks), tasks.c.id.not_in(already))
        awaited += connection.scalars(shared)
    # The next window is linked early in this one, so that no worker runs dry, but after the first points.
    entries: list[dict[str, Any] | None] = list(new_chunks)
    if more:
        entries.insert(min(len(entries) // 2, _CHUNKS_BEFORE_PLANNING), None)
    rows = []
    for task_id, entry in zip(progress.task_ids(transaction), entries, strict=False):
        if entry is None:
            progress.add_step(transaction, job, task_id)
        else:
            rows.append(entry | {"id": task_id})
            awaited.append(task_id)
    if rows:
        connection.execute(tasks.insert().values(spec_id=job.spec_id, attempts=0, leased_until=0), rows)
    if awaited:
        connection.execute(waits.insert(), [{"job_id": job.id, "task_id": task_id} for task_id in awaited])

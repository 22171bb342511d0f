"""The cache's unit: a chunk of points of one method, found by (key, frequency)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from sqlalchemy import Select, func, literal_column, select, text

from floqheat_store.arrays import pack, pack_indices, unpack, unpack_indices
from floqheat_store.database import Transaction
from floqheat_store.tables import chunk_keys, chunks

Indices = NDArray[np.int64]
Keys = NDArray[np.bytes_]
Frequencies = NDArray[np.float64]

KEY = np.dtype("S32")


@dataclass(frozen=True)
class Points:
    """Point i has the key `keys[key_indices[i]]` and the frequency `frequencies[i]`."""

    keys: Keys  # distinct and sorted
    key_indices: Indices
    frequencies: Frequencies


@dataclass(frozen=True)
class Match:
    chunk_id: int
    computed: bool
    chunk_rows: Indices
    positions: Indices  # among the points that were looked for


def find(transaction: Transaction, wanted: Points) -> Iterator[Match]:
    """The chunks, computed or not, that hold any of these distinct points. Each point is matched once."""
    grid, columns = np.unique(wanted.frequencies, return_inverse=True)
    codes = wanted.key_indices * len(grid) + columns
    order = np.argsort(codes)
    codes = codes[order]
    unmatched = np.ones(len(codes), dtype=bool)
    candidates = select(chunk_keys.c.chunk_id).where(
        chunk_keys.c.prefix.in_(_listed(transaction, _prefixes(wanted.keys))),
        chunk_keys.c.lowest <= float(grid[-1]),
        chunk_keys.c.highest >= float(grid[0]),
    )
    query = (
        select(chunks.c.id, chunks.c.computed_at, chunks.c.over_limit)
        .add_columns(chunks.c.physics_keys, chunks.c.key_indices, chunks.c.frequencies)
        .where(chunks.c.id.in_(candidates))
    )
    for chunk in transaction.connection.execute(query.order_by(chunks.c.id)).all():
        keys = _locate(wanted.keys, unpack(chunk.physics_keys))[unpack_indices(chunk.key_indices)]
        columns = _locate(grid, unpack(chunk.frequencies))
        if chunk.over_limit is not None:
            keys[unpack(chunk.over_limit)] = -1
        rows = np.flatnonzero((keys >= 0) & (columns >= 0))
        found = _locate(codes, keys[rows] * len(grid) + columns[rows])
        new = (found >= 0) & unmatched[found]
        if new.any():
            unmatched[found[new]] = False
            yield Match(chunk.id, chunk.computed_at is not None, rows[new], order[found[new]])


def create(transaction: Transaction, method: str, solver_version: int, parts: Sequence[Points]) -> range:
    """Reserve these points, a chunk for each part, and give the chunks' ids."""
    first = (transaction.connection.scalar(select(func.max(chunks.c.id))) or 0) + 1
    ids = range(first, first + len(parts))
    rows, index = [], []
    for chunk_id, part in zip(ids, parts, strict=True):
        rows.append(
            {
                "id": chunk_id,
                "method": method,
                "solver_version": solver_version,
                "size": len(part.frequencies),
                "physics_keys": pack(part.keys),
                "key_indices": pack_indices(part.key_indices),
                "frequencies": pack(part.frequencies),
            }
        )
        index.append(_index_columns(chunk_id, part))
    transaction.connection.execute(chunks.insert(), rows)
    merged = [np.concatenate(column) for column in zip(*index, strict=True)]
    # In the order of the index, so that each of its pages is visited once.
    order = np.argsort(merged[0])
    columns = [column[order].tolist() for column in merged]
    # Past SQLAlchemy's handling of each row, which would cost as much as solving the point.
    if transaction.on_postgres:
        transaction.connection.exec_driver_sql(
            "INSERT INTO chunk_keys (prefix, chunk_id, lowest, highest) "
            "SELECT * FROM unnest(%s::bigint[], %s::bigint[], %s::float8[], %s::float8[])",
            tuple("{" + orjson.dumps(column).decode()[1:-1] + "}" for column in columns),
        )
    else:
        transaction.connection.exec_driver_sql(
            "INSERT INTO chunk_keys (prefix, chunk_id, lowest, highest) VALUES (?, ?, ?, ?)",
            list(zip(*columns, strict=True)),
        )
    return ids


def remove(transaction: Transaction, ids: Sequence[int]) -> None:
    transaction.connection.execute(chunk_keys.delete().where(chunk_keys.c.chunk_id.in_(ids)))
    transaction.connection.execute(chunks.delete().where(chunks.c.id.in_(ids)))


def _index_columns(chunk_id: int, part: Points) -> tuple[NDArray[Any], ...]:
    prefixes, prefix_of_key = np.unique(_prefixes(part.keys), return_inverse=True)
    lowest, highest = np.full(len(prefixes), np.inf), np.full(len(prefixes), -np.inf)
    np.minimum.at(lowest, prefix_of_key[part.key_indices], part.frequencies)
    np.maximum.at(highest, prefix_of_key[part.key_indices], part.frequencies)
    return prefixes, np.full(len(prefixes), chunk_id), lowest, highest


def _prefixes(keys: Keys) -> Indices:
    return keys.view(">i8")[:: KEY.itemsize // 8].astype(np.int64)


def _listed(transaction: Transaction, values: Indices) -> Select[Any]:
    """Thousands of integers as a subquery with one parameter."""
    listed = orjson.dumps(values.tolist()).decode()
    if transaction.on_postgres:
        source = text("unnest(CAST(:listed AS bigint[])) AS value").bindparams(listed=f"{{{listed[1:-1]}}}")
    else:
        source = text("json_each(:listed)").bindparams(listed=listed)
    return select(literal_column("value")).select_from(source)


def _locate(ascending: NDArray[Any], values: NDArray[Any]) -> Indices:
    """The position of each value in `ascending`, or -1."""
    positions = np.searchsorted(ascending, values).clip(max=len(ascending) - 1)
    return np.where(ascending[positions] == values, positions, -1)

"""Parquet files, written a row group at a time so that no table has to fit in memory."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.aggregate.columns import CURVES, FIGURES, HYPOTHESES, RUN_TIME_FIGURES
from pipeline.folder.atomic import replacing
from pipeline.folder.labels import setting_text
from pipeline.folder.traits import Traits

Columns = Mapping[str, np.ndarray]

_GROUP_ROWS = 131_072


@contextlib.contextmanager
def cell_table(
    path: Path, index: str, names: Sequence[str]
) -> Iterator[Callable[[str, Columns], None]]:
    """Yield a function that appends a cell's rows: the integers `index`, and any of `names`."""
    fields = [("cell", pa.string()), (index, pa.int64()), *((n, pa.float64()) for n in names)]
    schema = pa.schema(fields)
    waiting: list[tuple[str, Columns]] = []
    rows = 0

    def flush() -> None:
        nonlocal rows
        counts = [len(columns[index]) for _, columns in waiting]
        owners = np.repeat(np.arange(len(waiting)), counts)
        arrays = [pa.array([cell for cell, _ in waiting]).take(owners)]
        arrays.append(pa.array(np.concatenate([columns[index] for _, columns in waiting])))
        for name in names:
            values, at = np.full(rows, np.nan), 0
            for (_, columns), count in zip(waiting, counts, strict=True):
                if name in columns:
                    values[at : at + count] = columns[name]
                at += count
            arrays.append(pa.array(values, mask=np.isnan(values)))
        writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
        waiting.clear()
        rows = 0

    def append(cell: str, columns: Columns) -> None:
        nonlocal rows
        waiting.append((cell, columns))
        rows += len(columns[index])
        if rows >= _GROUP_ROWS:
            flush()

    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=["cell"], compression="zstd") as writer,
    ):
        yield append
        if waiting:
            flush()


def write_summary(path: Path, names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    """summary.csv with its types, for readers that should not have to guess them."""
    table = pa.table({name: _column(name, [row.get(name) for row in rows]) for name in names})
    with replacing(path) as scratch, scratch.open("wb") as file:
        pq.write_table(table, file)


def _column(name: str, values: list[Any]) -> pa.Array:
    kinds = {type(value) for value in values} - {type(None)}
    if kinds == {bool} or name in (*HYPOTHESES, *Traits._fields):
        return pa.array(values, pa.bool_())
    if kinds == {int} and all(value is None or abs(value) < 2**63 for value in values):
        return pa.array(values, pa.int64())
    if kinds <= {int, float} and (
        kinds
        or name in (*CURVES, *FIGURES, *RUN_TIME_FIGURES)
        or name in ("steps", "infeasible_share", "classes", "failures")
    ):
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    texts = (None if value is None else setting_text(value) for value in values)
    return pa.array([text and text.encode(errors="replace") for text in texts], pa.string())

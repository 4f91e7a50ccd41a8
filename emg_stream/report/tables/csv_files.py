"""The CSV files. Numbers are written in full, and what is not known is an empty cell."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from emg_stream.analysis.lanes.envelopes import zero_phase_envelopes
from emg_stream.model.catalog import PERCENT_MVC, Column
from emg_stream.model.grid_values import GRID_COLUMNS
from emg_stream.model.stream import Floats
from emg_stream.model.text import as_text
from emg_stream.model.verdict import VERDICT
from emg_stream.report.findings.collect import Run
from emg_stream.report.tables import arrays

_ROWS_AT_ONCE = 50_000


def write_rows(path: Path, keys: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    cells = {key: [row.get(key) for row in rows] for key in keys}
    texts = [cell for column in cells.values() for cell in column if isinstance(cell, str)]
    table = {
        key: arrays.column([as_text(cell) if isinstance(cell, str) else cell for cell in column])
        for key, column in cells.items()
    }
    _write(path, [table], texts)


def write_features(path: Path, runs: Sequence[Run]) -> None:
    """Write a row per slow window and channel; groups of different rates follow each other."""
    names = [name for run in runs for name in run.plan.info.channels]
    _write(path, (table for run in runs for table in feature_tables(run, as_text)), names)


def write_grid_windows(path: Path, by_muscle: Run) -> None:
    """Write a row per slow window and grid, one grid after the other."""
    names, times = [grid.name for grid in by_muscle.plan.grids], by_muscle.times
    tables = [
        {"t": arrays.numbers(times), "channel": arrays.texts([as_text(name)] * len(times))}
        | {
            column.key: _cells(column, by_muscle.windows.values[column.key][:, number])
            for column in (*GRID_COLUMNS, *by_muscle.plan.fast.columns, *by_muscle.plan.slow.columns)
        }
        for number, name in enumerate(names)
    ]
    _write(path, tables, names)


def write_grid(path: Path, run: Run) -> None:
    _write(
        path,
        [
            {"t": arrays.numbers(run.times)}
            | {key: arrays.numbers(v) for key, v in run.windows.overall.items()}
        ],
    )


def write_grid_envelopes(path: Path, run: Run) -> None:
    """Write the envelopes at each fast window's end: causal as in a run, and zero-phase."""
    lane, rate_hz = run.plan.fast, run.plan.info.rate_hz
    parts = [(fast.end, fast.overall) for fast in run.windows.envelopes if fast.overall is not None]
    ends = [end - lane.hop * np.arange(len(values))[::-1] for end, values in parts]
    times: Any = run.begin_s + np.concatenate([np.empty(0), *ends]) / rate_hz
    causal = np.concatenate([np.empty((0, len(lane.overall))), *(values for _, values in parts)])
    centred = zero_phase_envelopes(run.filtered.data, rate_hz)[run.row_at(times) - 1]
    table = {"t": arrays.numbers(times)}
    for suffix, values in (("", causal), ("_zero_phase", centred)):
        table |= {column.key + suffix: arrays.numbers(values[:, k]) for k, column in enumerate(lane.overall)}
    _write(path, [table])


def _write(path: Path, tables: Iterable[dict[str, pa.Array]], texts: Iterable[str] = ()) -> None:
    with path.open("wb") as file:
        # Excel needs the byte order mark to read UTF-8. The mark confuses simpler readers, so a file of plain
        # ASCII is written without it.
        if not all(text.isascii() for text in texts):
            file.write(codecs.BOM_UTF8)
        for number, table in enumerate(tables):
            if not number:
                file.write(",".join(table).encode() + b"\n")
            csv.write_csv(pa.table(table), file, csv.WriteOptions(include_header=False))


def feature_tables(run: Run, written: Callable[[str], str]) -> Iterator[dict[str, pa.Array]]:
    """Yield the table of windows in parts, at least one. `written` gives the cell for a channel's name."""
    plan, windows, channels = run.plan, run.windows, len(run.plan.info.channels)
    names = arrays.texts([written(name) for name in plan.info.channels])
    slow = [column for column in plan.slow.columns if column not in VERDICT]
    fast = dict.fromkeys([*plan.fast.columns, *[PERCENT_MVC] * (PERCENT_MVC.key in windows.values)])
    step = max(1, _ROWS_AT_ONCE // channels)
    for first in range(0, max(1, len(run.times)), step):
        rows = slice(first, first + step)
        times, fast_times = run.times[rows], windows.fast_times[rows]
        yield {
            "t": arrays.numbers(times.repeat(channels)),
            "channel": names.take(arrays.numbers(np.tile(np.arange(channels), len(times)))),
            **{
                column.key: _cells(column, windows.values[column.key][rows].ravel())
                for column in (*fast, *slow, *VERDICT)
            },
            "fast_t": arrays.numbers(fast_times.repeat(channels)),
        }


def _cells(column: Column, values: Floats) -> pa.Array:
    numbers = arrays.numbers(values)
    if column.kind == "bool":
        return numbers.cast(pa.bool_())
    if column.kind == "choice":
        return arrays.texts(column.words).take(numbers.cast(pa.int64()))
    if column.kind == "flags":
        words = [" ".join(column.words_of(flags)) for flags in range(1 << len(column.words))]
        return arrays.texts(words).take(numbers.cast(pa.int64()))
    return numbers

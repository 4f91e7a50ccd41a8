"""Reads the CSV that `export` writes, with its markers.

If the file was edited so that its columns or times no longer fit, it is read like any other table.
"""

import csv
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from emg_stream.formats import limits
from emg_stream.formats.packing import open_content
from emg_stream.formats.survey import Axis, Column, Evidence, Request, Survey
from emg_stream.model.results import BASELINE_RESET, GAP, MARKER, Event
from emg_stream.model.time_axis import TimeAxis
from emg_stream.model.units import parse_unit

TIME_TITLE = "time from start (s)"
TEXT_TITLES = ["marker", "event"]
NO_UNIT = "a.u."


def read(path: Path, request: Request) -> Survey:
    try:
        return _read_unedited(path, request)
    except (ValueError, OverflowError, csv.Error, pa.ArrowException):
        from emg_stream.formats.text.table.reader import read_table
        from emg_stream.formats.text.table.text import line_blocks

        with open_content(path, request.progress) as content:
            return read_table(line_blocks(content.chunks()), request)


def _read_unedited(path: Path, request: Request) -> Survey:
    with path.open(encoding="utf-8-sig", newline="") as file:
        titles = next(csv.reader([file.readline(limits.LINE_BYTES)]))
    named = [found for title in titles[1:-2] if (found := re.fullmatch(r"(.*) \((\S+)\)", title))]
    if titles[-2:] != TEXT_TITLES or len(named) != len(titles) - 3 or not 0 < len(named) <= limits.COLUMNS:
        raise ValueError("other columns")
    limits.check(path.stat().st_size // 20, limits.SAMPLES, "samples")
    keys = [str(at) for at in range(len(titles))]
    types = dict.fromkeys(keys[:-2], pa.float64()) | dict.fromkeys(keys[-2:], pa.string())
    with path.open("rb") as binary:
        table = pyarrow.csv.read_csv(
            binary,
            pyarrow.csv.ReadOptions(column_names=keys, skip_rows=1),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=types, null_values=[""], strings_can_be_null=True
            ),
        )
    rate_hz, axis = _time_axis(table[0].to_numpy(), table[1].to_numpy())
    columns = [
        Column(_unguarded(found[1]), at, parse_unit(found[2]), rate_hz, Evidence.STATED)
        for at, found in enumerate(named, 1)
    ]
    for column in request.worth_reading(columns):
        column.values = np.array(table[column.index].to_numpy())
    events = [
        Event(axis.sample_of(row) / rate_hz, MARKER, _unguarded(text))
        for row, text in _filled(table[keys[-2]])
    ]
    events += [
        Event(axis.sample_of(row) / rate_hz, BASELINE_RESET, "The baseline was reset.")
        for row, kind in _filled(table[keys[-1]])
        if kind == BASELINE_RESET
    ]
    events += _gaps(table.columns[1:-2], rate_hz, axis)
    time = Column(TIME_TITLE, 0, left_out="time", axis=Axis.TIME)
    texts = [Column(title, at, left_out="text") for at, title in enumerate(TEXT_TITLES, len(titles) - 2)]
    return Survey("emg-stream-csv", [time, *columns, *texts], events=events, axis=axis)


def _gaps(signals: list[pa.ChunkedArray], rate_hz: float, axis: TimeAxis) -> list[Event]:
    """Return an event for each run of rows without a value. A reset may have taken its `gap` cell."""
    if not all(column.null_count for column in signals):
        return []
    lost = np.logical_and.reduce([column.is_null().to_numpy() for column in signals])
    edges = axis.sample_of(np.flatnonzero(np.diff(lost, prepend=False, append=False)))
    events = []
    for first, stop in edges.reshape(-1, 2).tolist():
        samples, duration = stop - first, (stop - first) / rate_hz
        message = f"{duration:.3f} s of signal ({samples} samples) are missing: the file has no values here."
        events.append(Event(first / rate_hz, GAP, message, {"samples": samples, "duration": duration}))
    return events


def _time_axis(times: np.ndarray, values: np.ndarray) -> tuple[float, TimeAxis]:
    """Return the rate, and the long gaps: those where time jumps after a row without a value."""
    if len(times) < 2 or not 1e-7 < times[1] <= times[-1] < 1e10:
        raise ValueError("no time axis")
    jumps = (np.flatnonzero((np.diff(times) > 1.5 * times[1]) & np.isnan(values[:-1])) + 1).tolist()
    last = (jumps[0] if jumps else len(times)) - 1
    rate_hz = float(f"{last / times[last]:.15g}")
    axis = TimeAxis(tuple((row, round((times[row] - times[row - 1]) * rate_hz) - 1) for row in jumps))
    samples = axis.sample_of(np.arange(len(times)))
    if not np.all(np.abs(times * rate_hz - samples) < 1e-4 + 1e-13 * samples):
        raise ValueError("rows were removed, or times rounded")
    return rate_hz, axis


def _filled(cells: pa.ChunkedArray) -> list[tuple[int, str]]:
    rows = np.flatnonzero(cells.is_valid().to_numpy())
    return list(zip(rows.tolist(), cells.drop_null().to_pylist(), strict=True))


def _unguarded(text: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", text)

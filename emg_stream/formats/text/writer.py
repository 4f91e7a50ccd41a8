"""A raw signal as CSV: a row per sample, with markers and events in the last two columns."""

import codecs
import csv
import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from emg_stream.formats.text.own_reader import NO_UNIT, TEXT_TITLES, TIME_TITLE
from emg_stream.model.recording import Signal
from emg_stream.model.results import BASELINE_RESET, GAP, MARKER, Event
from emg_stream.model.text import as_text, printable

_VALUES_AT_ONCE = 1_000_000


def write_csv(
    path: Path, signal: Signal, events: Sequence[Event], started: datetime | None = None
) -> list[str]:
    """Write numbers in full and a missing one as an empty cell. Nothing is changed, so there are no notes."""
    info, data = signal.info, signal.data
    titles = [as_text(f"{printable(name)} ({info.unit or NO_UNIT})") for name in info.channels]
    texts = _marker_cells(signal, events), _event_cells(signal, events)
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow([TIME_TITLE, *titles, *TEXT_TITLES])
    with path.open("wb") as file:
        # Excel needs a byte-order mark to read UTF-8. It confuses simpler readers, so a file of plain ASCII
        # is written without one.
        if not all(text.isascii() for text in (*titles, *texts[0].values())):
            file.write(codecs.BOM_UTF8)
        file.write(header.getvalue().encode())
        step = max(1, _VALUES_AT_ONCE // len(titles))
        for first in range(0, len(data), step):
            rows = range(first, min(first + step, len(data)))
            times = signal.axis.sample_of(np.arange(rows.start, rows.stop)) / info.rate_hz
            numbers = [times, *data[rows.start : rows.stop].T]
            columns = [pa.array(each, from_pandas=True) for each in numbers]
            columns += [pa.array(list(map(cells.get, rows)), pa.string()) for cells in texts]
            table = pa.table(columns, names=[str(at) for at in range(len(columns))])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
    return []


def _row(signal: Signal, event: Event) -> int:
    return signal.axis.row_of(round(event.t * signal.info.rate_hz))


def _marker_cells(signal: Signal, events: Sequence[Event]) -> dict[int, str]:
    """Markers that fall on one row take the rows after it, so that each keeps its own cell."""
    markers, last = [event for event in events if event.kind == MARKER], len(signal.data) - 1
    cells: dict[int, str] = {}
    row = -1
    for number, marker in enumerate(markers, 1):
        latest = last - (len(markers) - number)
        row = min(max(row + 1, min(_row(signal, marker), latest)), last)
        text = printable(marker.message) or MARKER
        cells[row] = f"{cells[row]}; {text}" if row in cells else as_text(text)
    return cells


def _event_cells(signal: Signal, events: Sequence[Event]) -> dict[int, str]:
    lost = np.isnan(signal.data).all(axis=1)
    gaps = np.flatnonzero(lost & np.diff(lost, prepend=False)).tolist()
    resets = [_row(signal, event) for event in events if event.kind == BASELINE_RESET]
    return dict.fromkeys(gaps, GAP) | dict.fromkeys(resets, BASELINE_RESET)

"""A dataset's EDF or BDF file, with what the tables beside it say."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from emg_stream.formats.bids.names import dataset_of, parts_of
from emg_stream.formats.bids.sidecars import OWN_KINDS
from emg_stream.formats.bids.tables import read_table, text_in
from emg_stream.formats.edf.own_reader import EQUIPMENT, Everything
from emg_stream.formats.survey import Evidence, Request, Survey
from emg_stream.model.results import MARKER, Event
from emg_stream.model.units import parse_unit


def read_with_sidecars(path: Path, request: Request, read: Callable[[Path, Request], Survey]) -> Survey:
    # The tables decide which channels are EMG and what they are called, so all are read first.
    survey = read(path, Everything((), request.progress))
    with path.open("rb") as file:
        own = f" {EQUIPMENT} ".encode() in file.read(168)[88:]
    if table := _sidecar(path, "channels.tsv"):
        _apply_channels(survey, read_table(table), own)
    # Our own export's annotations and table say the same, but only the table may have been edited since.
    if (table := _sidecar(path, "events.tsv")) and not survey.axis.cuts:
        survey.events = [event for event in survey.events if event.kind != MARKER] + _markers(table, own)
    return survey


def _sidecar(path: Path, ending: str) -> Path | None:
    """Return the nearest table that applies: one whose name has no part that the recording's lacks."""
    folder, parts = path.parent.resolve(), parts_of(path.name)
    root = dataset_of(folder) or folder
    for each in (each for each in (folder, *folder.parents) if each.is_relative_to(root)):
        found = [
            table for table in each.glob(f"*{ending}") if parts_of(table.name) <= parts and table.is_file()
        ]
        if found := [table for table in found if table.name.rpartition("_")[2] == ending]:
            return max(found, key=lambda table: len(table.name))
    return None


def _apply_channels(survey: Survey, rows: list[dict[str, str]], own: bool) -> None:
    by_name = {row.get("name"): row for row in rows}
    in_order = len(rows) == len(survey.columns) and not all(c.name in by_name for c in survey.columns)
    for at, column in enumerate(survey.columns):
        if not (row := rows[at] if in_order else by_name.get(column.name)):
            continue
        kind = row.get("type", "").upper()
        if row.get("status", "").lower() == "bad":
            column.left_out = "marked as bad in channels.tsv"
            survey.warnings.append(f'"{column.name}" is {column.left_out}. --channels adds it.')
        elif kind == "EMG":
            column.evidence, column.left_out, column.axis = Evidence.STATED, None, None
        elif kind:
            column.left_out = f"of type {kind[:20]} in channels.tsv"
        column.unit = column.unit or parse_unit(row.get("units"))
        if own and "target_muscle" in row:
            column.name = text_in(row["target_muscle"])


def _markers(table: Path, own: bool) -> list[Event]:
    events, own_types = [], {name for name, _ in OWN_KINDS.values()} if own else set()
    for row in read_table(table):
        text = row.get("trial_type") or row.get("value") or MARKER
        with suppress(ValueError, KeyError):
            if text not in own_types and 0 <= float(row["onset"]) < math.inf:
                events.append(Event(float(row["onset"]), MARKER, text_in(text)))
    return events

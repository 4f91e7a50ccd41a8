"""The rows of visits and their recordings. `person` is a row of the people table."""

import json
import sqlite3
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from emg_stream.clinic.person import clean
from emg_stream.clinic.visit import Conditions, Entry, Results, Trace, Visit
from emg_stream.model.errors import InputError

_TRACES = TypeAdapter(list[Trace])


@dataclass(frozen=True)
class Arrival:
    """A recording that is copied and analysed, and ready to be filed."""

    copy: Path
    """Where `Store.staging` had it put. Its suffixes are kept."""
    digest: str
    conditions: Conditions
    options: Mapping[str, Any]
    results: Results
    traces: Sequence[Trace]


def read(db: sqlite3.Connection, person: sqlite3.Row, folder: Path, day: date | None = None) -> list[Visit]:
    """Return the person's visits from the oldest on, or only that of `day`."""
    rows = db.execute(
        "SELECT * FROM visits WHERE person = ? AND date = coalesce(?, date) ORDER BY date",
        [person["id"], day and day.isoformat()],
    )
    return [
        Visit(
            person["code"],
            date.fromisoformat(row["date"]),
            row["note"],
            _entries(db, row["id"], folder),
            json.loads(row["set_up"]),
        )
        for row in rows
    ]


def _entries(db: sqlite3.Connection, visit: int, folder: Path) -> tuple[Entry, ...]:
    return tuple(
        Entry(
            row["id"],
            folder / row["file"],
            row["digest"],
            Conditions.model_validate_json(row["conditions"]),
            json.loads(row["options"]),
            Results.model_validate_json(row["results"]),
        )
        for row in db.execute("SELECT * FROM recordings WHERE visit = ? ORDER BY id", [visit])
    )


def id_of(db: sqlite3.Connection, person: sqlite3.Row, day: date) -> int:
    query = "SELECT id FROM visits WHERE person = ? AND date = ?"
    if (row := db.execute(query, [person["id"], day.isoformat()]).fetchone()) is None:
        raise InputError(
            f"{person['code']} has no visit on {day}. `emg-stream people show {person['code']}` lists them."
        )
    return int(row["id"])


def open_day(
    db: sqlite3.Connection, person: sqlite3.Row, day: date, note: str, set_up: Mapping[str, Any] | None
) -> int:
    """Make the day's visit, or add to the one that is there, and return its id."""
    db.execute("INSERT OR IGNORE INTO visits VALUES (NULL, ?, ?, '', '{}')", [person["id"], day.isoformat()])
    visit, note = id_of(db, person, day), clean(note)
    earlier = db.execute("SELECT note FROM visits WHERE id = ?", [visit]).fetchone()["note"]
    if f"\n{note}\n" not in f"\n{earlier}\n":
        db.execute("UPDATE visits SET note = ? WHERE id = ?", [f"{earlier}\n{note}".strip(), visit])
    if set_up:
        db.execute("UPDATE visits SET set_up = ? WHERE id = ?", [json.dumps(dict(set_up)), visit])
    return visit


def filed_as(db: sqlite3.Connection, digest: str) -> list[sqlite3.Row]:
    """Return each filing of a recording, with its visit's `date` and `note` and its person's `code`."""
    return db.execute(
        "SELECT recordings.id, file, date, note, code FROM recordings JOIN visits ON visits.id = visit "
        "JOIN people ON people.id = person WHERE digest = ?",
        [digest],
    ).fetchall()


def insert(db: sqlite3.Connection, visit: int, file: str, arrival: Arrival, place: int | None) -> None:
    """Add a recording. `place` is the id of the one that it replaces, whose order it keeps."""
    conditions, options = arrival.conditions.model_dump_json(), json.dumps(dict(arrival.options))
    added = db.execute(
        "INSERT INTO recordings VALUES (?, ?, ?, ?, ?, ?, '')",
        [place, visit, arrival.digest, file, conditions, options],
    )
    set_results(db, added.lastrowid or 0, arrival.results, arrival.traces)


def set_results(db: sqlite3.Connection, entry: int, results: Results, traces: Sequence[Trace]) -> None:
    if db.execute(
        "UPDATE recordings SET results = ? WHERE id = ?", [results.model_dump_json(), entry]
    ).rowcount:
        db.execute("REPLACE INTO traces VALUES (?, ?)", [entry, _TRACES.dump_json(list(traces)).decode()])


def traces_of(db: sqlite3.Connection, entry: int) -> list[Trace]:
    row = db.execute("SELECT content FROM traces WHERE recording = ?", [entry]).fetchone()
    return _TRACES.validate_json(row["content"]) if row else []


def refresh(db: sqlite3.Connection, person: sqlite3.Row) -> None:
    db.execute(
        "UPDATE people SET touched = :now, last_visit = (SELECT max(date) FROM visits WHERE person = :id) "
        "WHERE id = :id",
        {"id": person["id"], "now": time.time()},
    )

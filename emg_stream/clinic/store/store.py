"""What can be asked of the store. Each method is one transaction."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from emg_stream.clinic.person import Person, check_date, clean
from emg_stream.clinic.store import files, people, visits
from emg_stream.clinic.store.database import Database, StoreError
from emg_stream.clinic.store.visits import Arrival
from emg_stream.clinic.visit import Entry, Results, Trace, Visit
from emg_stream.model.places import own_folder

_QUICK_BYTES = 5_000_000


class Store:
    """Making one touches no disk, and any thread may use it. Every failure is an `EmgStreamError`.

    A code is matched without regard to case. `wait_s` is how long to wait for another program's lock.
    """

    def __init__(self, home: Path | None = None, wait_s: float = 5.0) -> None:
        self.home = home or own_folder("data")
        self._root = self.home / "people"
        self._database = Database(self.home / "people.sqlite", self._root, wait_s)
        self.path = self._database.path

    def add(self, person: Person) -> Person:
        person = person.checked()
        with self._writing() as db:
            people.add(db, person)
        return person

    def edit(self, person: Person) -> Person:
        """Store the name, the affected side and the notes. The code says whose they are."""
        with self._writing() as db:
            people.change(db, person.checked())
            return people.person_of(people.row_of(db, person.code))

    def person(self, code: str) -> Person:
        with self._database.reading() as db:
            return people.person_of(people.row_of(db, code))

    def everyone(self) -> list[Person]:
        with self._database.reading() as db:
            return list(map(people.person_of, db.execute("SELECT * FROM people ORDER BY code_key")))

    def search(self, text: str = "", limit: int = 20) -> list[Person]:
        """Find people with each word of `text` in their code or name, whatever the case and the accents.

        An exact code comes first, then the beginnings of words. No text gives those who were last seen.
        """
        with self._database.reading() as db:
            return people.search(db, text, limit)

    def visits(self, code: str) -> list[Visit]:
        """Return a person's visits, the oldest first."""
        with self._database.reading() as db:
            person = people.row_of(db, code)
            return visits.read(db, person, self._folder(person))

    def visit(self, code: str, day: date) -> Visit:
        with self._database.reading() as db:
            person = people.row_of(db, code)
            visits.id_of(db, person, day)
            return visits.read(db, person, self._folder(person), day)[0]

    def traces(self, entry: Entry) -> list[Trace]:
        with self._database.reading() as db:
            return visits.traces_of(db, entry.id)

    def filings(self, digest: str) -> dict[str, date]:
        """Return the codes under which a recording is filed, with the day of each."""
        with self._database.reading() as db:
            return {row["code"]: date.fromisoformat(row["date"]) for row in visits.filed_as(db, digest)}

    def folder(self, code: str) -> Path:
        """Return the folder of a person's recordings and reports, which need not exist yet."""
        with self._database.reading() as db:
            return self._folder(people.row_of(db, code))

    def staging(self, code: str) -> AbstractContextManager[Path]:
        """Give a temporary folder, from which `file` can move a copy into place in one step."""
        return files.staging(self.folder(code))

    def file(
        self,
        code: str,
        day: date,
        arrivals: Sequence[Arrival],
        *,
        note: str = "",
        set_up: Mapping[str, Any] | None = None,
        replace: bool = False,
    ) -> list[Arrival]:
        """Add recordings to the visit of `day`, all or none, and return those that were new or replaced.

        One that the person already has is passed over, or with `replace` takes the place of the earlier.
        """
        check_date(day)
        for arrival in arrivals:
            files.sync(arrival.copy)
        with self._writing() as db:
            person, filed = people.row_of(db, code), {}
            code, folder = person["code"], self._folder(person)
            visit = visits.open_day(db, person, day, note, set_up)
            for arrival in arrivals:
                earlier = [row for row in visits.filed_as(db, arrival.digest) if row["code"] == code]
                if earlier and not replace:
                    continue
                for row in earlier:
                    db.execute("DELETE FROM recordings WHERE id = ?", [row["id"]])
                    self._discard(db, person, f"{row['file'].partition('.')[0]}*")
                    self._discard(db, person, f"{file_stem(code, row['date'])}_visit.*")
                name = f"{file_stem(code, day)}_{arrival.digest[:12]}{''.join(arrival.copy.suffixes)}"
                visits.insert(db, visit, name, arrival, earlier[0]["id"] if earlier else None)
                filed[folder / name] = arrival
            self._drop_empty_visits(db, person, day)
            for path, arrival in filed.items():
                files.keep(db, self._root, path)
                arrival.copy.replace(path)
            files.sync_names(folder, self._root, self.home)
        if replace:
            with suppress(StoreError):
                self._finish_removal()
        return list(filed.values())

    def set_note(self, code: str, day: date, note: str) -> None:
        with self._writing() as db:
            visit = visits.id_of(db, people.row_of(db, code), day)
            db.execute("UPDATE visits SET note = ? WHERE id = ?", [clean(note), visit])

    def set_results(self, analysed: Sequence[tuple[Entry, Results, Sequence[Trace]]]) -> None:
        with self._writing() as db:
            for entry, results, traces in analysed:
                visits.set_results(db, entry.id, results, traces)

    def remove(self, code: str, day: date | None = None) -> list[Path]:
        """Remove a person, or one visit, with the files. Return those that would not go; they go later."""
        with self._writing() as db:
            person = people.row_of(db, code)
            if day is None:
                db.execute("DELETE FROM people WHERE id = ?", [person["id"]])
                files.discard(db, self._root, self._folder(person))
            else:
                self._drop_visit(db, person, day)
        # The copies from before a migration hold the person too.
        for copy in self._database.earlier_copies() if day is None else ():
            with suppress(OSError):
                copy.unlink()
        return self._finish_removal()

    def check(self, if_quick: bool = False) -> None:
        """Refuse a database that is damaged anywhere. Other methods notice only the damage that they meet.

        This reads the whole file. With `if_quick` a large one is passed, so that looking does not slow down.
        """
        self._database.check(_QUICK_BYTES if if_quick else None)

    def _folder(self, person: sqlite3.Row) -> Path:
        return self._root / person["folder"]

    def _drop_visit(self, db: sqlite3.Connection, person: sqlite3.Row, day: date) -> None:
        db.execute("DELETE FROM visits WHERE id = ?", [visits.id_of(db, person, day)])
        self._discard(db, person, f"{file_stem(person['code'], day)}_*")
        self._discard(db, person, "progress.*")
        visits.refresh(db, person)

    def _discard(self, db: sqlite3.Connection, person: sqlite3.Row, pattern: str) -> None:
        for path in self._folder(person).glob(pattern):
            files.discard(db, self._root, path)

    def _drop_empty_visits(self, db: sqlite3.Connection, person: sqlite3.Row, heir: date) -> None:
        """Drop the days whose recordings all moved to another. Their notes move too."""
        query = "SELECT * FROM visits WHERE person = ? AND id NOT IN (SELECT visit FROM recordings)"
        for row in db.execute(query, [person["id"]]).fetchall():
            if row["date"] != heir.isoformat():
                visits.open_day(db, person, heir, row["note"], None)
            self._drop_visit(db, person, date.fromisoformat(row["date"]))
        visits.refresh(db, person)

    def _finish_removal(self) -> list[Path]:
        with self._database.writing() as db:
            return files.delete_discarded(db, self._root)

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._database.writing() as db:
            files.delete_discarded(db, self._root)
            yield db


def file_stem(code: str, day: date | str) -> str:
    """Return how the names of a visit's files begin. Windows would take a name like "con.1" for a device."""
    return f"{code.replace('.', '_')}_{day}"

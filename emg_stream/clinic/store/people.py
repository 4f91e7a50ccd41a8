"""The rows of people, and the search among them."""

import os
import sqlite3
import time
import unicodedata
from datetime import date

from emg_stream.clinic.person import Person, clean, folded
from emg_stream.model.errors import InputError
from emg_stream.model.text import printable

_LAST_CHARACTER = "\U0010ffff"
_BY_CODE = "SELECT * FROM people WHERE code_key = ?"


def _key(code: str) -> str:
    return unicodedata.normalize("NFKC", clean(code)).casefold()


def person_of(row: sqlite3.Row) -> Person:
    last = date.fromisoformat(row["last_visit"]) if row["last_visit"] else None
    return Person(row["code"], row["name"], row["affected"], row["notes"], last)


def row_of(db: sqlite3.Connection, code: str) -> sqlite3.Row:
    if (row := db.execute(_BY_CODE, [_key(code)]).fetchone()) is None:
        raise InputError(
            f'Nobody has the code "{printable(code)}". `emg-stream people list` shows the codes, '
            "and `emg-stream people add` adds one."
        )
    return row


def add(db: sqlite3.Connection, person: Person) -> None:
    if taken := db.execute(_BY_CODE, [_key(person.code)]).fetchone():
        raise InputError(f'The code "{taken["code"]}" is already in use. Choose another.')
    # The random part keeps a code that is used again from inheriting files that are yet to be deleted.
    folder = f"{person.code.replace('.', '_')}-{os.urandom(3).hex()}"
    db.execute(
        "INSERT INTO people VALUES (NULL, ?, ?, '', '', '', ?, '', NULL, 0)",
        [person.code, _key(person.code), folder],
    )
    change(db, person)


def change(db: sqlite3.Connection, person: Person) -> None:
    row = row_of(db, person.code)
    searched = folded(f"{row['code']} {person.name}")
    db.execute(
        "UPDATE people SET name = ?, affected = ?, notes = ?, searched = ?, touched = ? WHERE id = ?",
        [person.name, person.affected, person.notes, searched, time.time(), row["id"]],
    )
    db.execute("DELETE FROM terms WHERE person = ?", [row["id"]])
    terms = {(at > 0, word[at:], row["id"]) for word in searched.split() for at in range(len(word))}
    db.executemany("INSERT INTO terms VALUES (?, ?, ?)", sorted(terms))


def search(db: sqlite3.Connection, text: str, limit: int) -> list[Person]:
    if not (words := folded(text).split()[:8]):
        rows = db.execute("SELECT * FROM people ORDER BY touched DESC, id DESC LIMIT ?", [limit])
        return list(map(person_of, rows))
    found = {row["id"]: row for row in db.execute(_BY_CODE, [_key(text)])}
    longest = max(words, key=len)
    query = (
        "SELECT people.* FROM terms CROSS JOIN people ON id = person "
        "WHERE inside = ? AND term >= ? AND term < ?" + " AND instr(searched, ?)" * len(words)
    )
    for inside in False, True:
        for row in db.execute(query, [inside, longest, longest + _LAST_CHARACTER, *words]):
            if len(found) >= limit:
                break
            found.setdefault(row["id"], row)
    return list(map(person_of, found.values()))

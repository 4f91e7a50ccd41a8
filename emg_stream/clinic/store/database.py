"""Transactions on the SQLite file, its version, and its faults in plain words.

Each transaction has a connection of its own, so any thread may call, and nothing stays locked in between.
The journal is SQLite's default and not WAL: the database is then one file to back up, and needs no shared
memory, which network drives lack.
"""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from json import JSONDecodeError
from pathlib import Path

from pydantic import ValidationError

from emg_stream.clinic.store import schema
from emg_stream.model.errors import EmgStreamError, InputError

_RESTORE = "Nothing was changed. Keep a copy of its folder, and put the database back from a backup."


class StoreError(EmgStreamError):
    """The store cannot be used, as when its disk refuses."""


class UnusableStore(StoreError, InputError):
    """The database is locked, damaged, missing, another program's or a newer release's."""

    exit_status = InputError.exit_status


class Database:
    def __init__(self, path: Path, files: Path, wait_s: float) -> None:
        self.path, self._files, self._wait_s = path, files, wait_s

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Yield one consistent view. Where there is no store yet, it is empty and none is made."""
        with self._faults(), closing(self._connect(create=False)) as db:
            db.execute("BEGIN")
            if self._version(db) < len(schema.MIGRATIONS):
                db.execute("ROLLBACK")
                self._begin_writing(db)
            yield db
            db.execute("COMMIT")

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """Yield the one writer's connection. Unless the block ends well, nothing is changed."""
        with self._faults(), closing(self._connect(create=True)) as db:
            self._begin_writing(db)
            yield db
            db.execute("COMMIT")

    def check(self, most_bytes: int | None) -> None:
        """Read every page, unless the file is larger than `most_bytes`, and refuse any damage."""
        with self.reading() as db:
            if most_bytes and self.path.exists() and self.path.stat().st_size > most_bytes:
                return
            if (found := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise self._damaged(" ".join(found.split())[:100])

    def _connect(self, create: bool) -> sqlite3.Connection:
        there = self.path.exists()
        if not there and self._has_files():
            raise UnusableStore(f"{self.path} is missing, though people's recordings are there. {_RESTORE}")
        if create and not there:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)
        db = sqlite3.connect(self.path if there or create else ":memory:", self._wait_s, isolation_level=None)
        db.row_factory = sqlite3.Row
        db.execute("PRAGMA foreign_keys = ON")
        # Without this, a removed person's name would stay readable in the file's free pages.
        db.execute("PRAGMA secure_delete = ON")
        return db

    def _has_files(self) -> bool:
        return self._files.is_dir() and any(each.is_dir() for each in self._files.iterdir())

    def _version(self, db: sqlite3.Connection) -> int:
        owner, version = (
            db.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
        )
        if not (owner or version or db.execute("SELECT 1 FROM sqlite_master").fetchone()):
            if self._has_files():
                raise self._damaged("it is empty, though people's recordings are there")
        elif owner != schema.APPLICATION_ID or version < 1:
            raise UnusableStore(f"{self.path} is not a database of emg-stream. {_RESTORE}")
        if version > len(schema.MIGRATIONS):
            raise UnusableStore(
                f"{self.path} was written by a newer emg-stream (schema {version}; this one knows "
                f"{len(schema.MIGRATIONS)}). Nothing was changed. Update emg-stream to use it."
            )
        return int(version)

    def _begin_writing(self, db: sqlite3.Connection) -> None:
        db.execute("BEGIN IMMEDIATE")
        # The version is read under the lock, as another program may have migrated while this one waited.
        if (version := self._version(db)) == len(schema.MIGRATIONS):
            return
        if version:
            self._keep_copy(version)
        for migration in schema.MIGRATIONS[version:]:
            for statement in migration:
                db.execute(statement)
        db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")

    def _keep_copy(self, version: int) -> None:
        """Copy through SQLite, since closing the file by any other way would drop this process's locks."""
        copy = self.path.with_name(f"{self.path.stem}-schema-{version}{self.path.suffix}")
        with closing(sqlite3.connect(self.path)) as source, closing(sqlite3.connect(copy)) as target:
            shutil.copymode(self.path, copy)
            source.backup(target)

    def earlier_copies(self) -> list[Path]:
        """Return the copies that were kept before migrations."""
        return sorted(self.path.parent.glob(f"{self.path.stem}-schema-*{self.path.suffix}"))

    def _damaged(self, cause: object) -> UnusableStore:
        return UnusableStore(f"{self.path} is damaged ({cause}). {_RESTORE}")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (ValidationError, JSONDecodeError):
            raise self._damaged("a stored result cannot be read") from None
        except OSError as error:
            place = os.fspath(error.filename or self.path)
            raise StoreError(
                f"Cannot use {place}: {error.strerror or error}. Nothing was changed. Check the disk."
            ) from None
        except sqlite3.Error as error:
            code = (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                raise UnusableStore(
                    f"{self.path} is locked by another program. Nothing was changed. "
                    "Let that program finish or close it, and try again."
                ) from None
            if code in _DISK_FAULTS:
                raise StoreError(
                    f"Cannot use {self.path}: {error}. Nothing was changed. "
                    "Check the free space, and that you may write there."
                ) from None
            raise self._damaged(error) from None


_DISK_FAULTS = (
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_PERM,
)

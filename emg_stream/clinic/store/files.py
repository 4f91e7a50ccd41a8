"""The store's files. One is in place before its row is committed, and goes only after its row has gone."""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_STAGING = ".unfinished-"
_ABANDONED_S = 24 * 3600


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder in `folder`, and clear those that a killed program left there."""
    for left in folder.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(left)
    draft = folder / f"{_STAGING}{os.urandom(4).hex()}"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_names(*folders: Path) -> None:
    """Make new names outlast a power cut. Windows cannot open a folder, and keeps a journal of names."""
    for folder in folders:
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def discard(db: sqlite3.Connection, root: Path, path: Path) -> None:
    db.execute("REPLACE INTO discarded VALUES (?)", [path.relative_to(root).as_posix()])


def keep(db: sqlite3.Connection, root: Path, path: Path) -> None:
    db.execute("DELETE FROM discarded WHERE path = ?", [path.relative_to(root).as_posix()])


def delete_discarded(db: sqlite3.Connection, root: Path) -> list[Path]:
    """Delete what was discarded in earlier transactions, and return what would not go."""
    left = []
    for (name,) in db.execute("SELECT path FROM discarded").fetchall():
        path = root / name
        # A damaged row must never name anything outside the store.
        if root.resolve() in path.resolve().parents:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
            if os.path.lexists(path):
                left.append(path)
                continue
        db.execute("DELETE FROM discarded WHERE path = ?", [name])
    return left

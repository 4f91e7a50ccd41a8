"""The files of the visits that are not filed yet. Its methods block, and one thread calls them."""

from pathlib import Path

from PyQt6.QtCore import QLockFile

from emg_stream.clinic.unfiled import Unfiled, load_unfiled
from emg_stream.model.errors import InputError
from emg_stream.model.places import own_folder


class Outbox:
    """Each file is locked by its window, so that a second window never files a visit that is going on."""

    def __init__(self) -> None:
        self._folder = own_folder("data") / "unfiled"
        self._locks: dict[str, QLockFile] = {}

    def keep(self, key: str, unfiled: Unfiled) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock(key)
        unfiled.save(self._path(key))

    def holds(self, key: str) -> bool:
        return key in self._locks

    def drop(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)
        if lock := self._locks.pop(key, None):
            lock.unlock()

    def left_behind(self) -> tuple[dict[str, Unfiled], list[str]]:
        """Take over what earlier windows did not file. Return it, and what is wrong with the rest."""
        found, problems = {}, []
        for path in sorted(self._folder.glob("*.json")):
            if path.stem not in self._locks and self._lock(path.stem):
                try:
                    found[path.stem] = load_unfiled(path)
                except InputError as error:
                    problems.append(str(error))
        return found, problems

    def close(self) -> None:
        while self._locks:
            self._locks.popitem()[1].unlock()

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.json"

    def _lock(self, key: str) -> bool:
        if key not in self._locks:
            lock = QLockFile(str(self._folder / f"{key}.lock"))
            # A visit may last for hours, so only the end of its process makes a lock stale.
            lock.setStaleLockTime(0)
            if lock.tryLock(0):
                self._locks[key] = lock
        return key in self._locks

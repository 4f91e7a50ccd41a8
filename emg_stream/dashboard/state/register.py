"""The store of people, as the window uses it. A locked or damaged one must never hold up a frame."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import Series, progress_of
from emg_stream.clinic.store import Store
from emg_stream.clinic.variation import Variations
from emg_stream.clinic.visit import Visit
from emg_stream.dashboard.state.worker import Worker
from emg_stream.model.errors import EmgStreamError, InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Record:
    """All that the window shows of one person."""

    person: Person
    folder: Path
    visits: list[Visit]
    progress: list[Series]
    problem: str = ""
    """Why there is no progress."""


def record_of(store: Store, code: str) -> Record:
    person, folder, visits = store.person(code), store.folder(code), store.visits(code)
    try:
        return Record(person, folder, visits, progress_of(visits, Variations(store.home)))
    except InputError as error:
        return Record(person, folder, visits, [], str(error))


class Register:
    def __init__(self) -> None:
        self.store, self.worker = Store(), Worker("dashboard people")

    @property
    def in_use(self) -> bool:
        return os.path.lexists(self.store.path)

    def ask(
        self,
        job: Callable[[Store], T],
        done: Callable[[T], object],
        failed: Callable[[EmgStreamError], object],
    ) -> None:
        self.worker.submit(lambda: job(self.store), done, failed)

"""How a visit was set up, so that the person's next one can begin alike."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from emg_stream.clinic.task import Task
from emg_stream.clinic.visit import Visit


class Routine(BaseModel):
    model_config = ConfigDict(frozen=True)

    version: Literal[1] = 1
    muscles: dict[str, str] = {}
    """The muscle on each channel in use, by the source's own name for the channel."""
    protocol: str = ""
    parts: tuple[str, ...] = ()
    """The person's muscle for each of the protocol's."""
    load: str = ""
    task: Task = Task()
    """The single task, which is done without a protocol."""


def last_routine(visits: Sequence[Visit]) -> Routine:
    """Visits that were filed from files have none, and one of a newer version is passed over."""
    for visit in reversed(visits):
        with suppress(ValidationError):
            if visit.set_up:
                return Routine.model_validate(visit.set_up)
    return Routine()

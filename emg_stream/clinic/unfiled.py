"""A visit that is not in the store yet. It is kept in a file, which outlasts a crash or a locked store."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from emg_stream.clinic.protocols.course import Facts
from emg_stream.clinic.routine import Routine
from emg_stream.clinic.visit import Step
from emg_stream.model.errors import InputError
from emg_stream.model.saving import replacing


class Unfiled(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal["emg-stream unfiled visit"] = "emg-stream unfiled visit"
    version: Literal[1] = 1
    code: str
    day: date
    recordings: tuple[Path, ...]
    note: str = ""
    routine: Routine = Routine()
    facts: Facts = {}

    @property
    def steps(self) -> list[Step]:
        return [Step.model_validate(each | {"attempt": attempt}) for attempt, each in self.facts.items()]

    def save(self, path: Path) -> None:
        with replacing(path) as draft:
            draft.write_text(self.model_dump_json(indent=1) + "\n", "utf-8")


def load_unfiled(path: Path) -> Unfiled:
    try:
        return Unfiled.model_validate_json(path.read_bytes())
    except ValidationError:
        raise InputError(
            f"{path} lists a visit that is not filed, but it is damaged or of a newer version. "
            "File its recordings with `emg-stream analyze FILE --person CODE`, and delete it."
        ) from None

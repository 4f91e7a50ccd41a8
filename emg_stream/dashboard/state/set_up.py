"""The last set-up, kept in a versioned file, and the folder that a session's files go to."""

import json
import os
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

import platformdirs
from pydantic import BaseModel, ConfigDict, ValidationError, ValidatorFunctionWrapHandler, field_validator
from pydantic_core import PydanticUseDefault

from emg_stream.clinic.task import Task
from emg_stream.model.saving import replacing

FORMAT, VERSION = "emg-stream set-up", 2
_LARGEST_BYTES = 4 << 20
_MOST_SOURCES = 20

Kind = Literal["trigno", "device", "lsl", "file", "demo"]


class _Forgiving(BaseModel):
    """A model in which an invalid value falls back to its default, while the other values are kept."""

    model_config = ConfigDict(frozen=True)

    @field_validator("*", mode="wrap")
    @classmethod
    def _or_default(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise PydanticUseDefault from None


class SourceChoice(_Forgiving):
    """The source form, as it was typed."""

    kind: Kind = "trigno"
    address: str = "127.0.0.1"
    """A Trigno's host, or for the kind "device" a whole address with its scheme."""
    stream: str = ""
    file: str = ""
    channels: str = ""
    rate: str = ""
    unit: str = ""
    mains: Literal["50", "60", "auto", "off"] = "auto"
    grid: bool = False
    layout: str = ""
    layout_muscle: str = ""
    velocity_channels: str = ""
    demo: Literal["demo", "demo-grid"] = "demo"


class Naming(_Forgiving):
    """The muscles on one source. Both fields use that source's own channel names."""

    names: dict[str, str] = {}
    unused: tuple[str, ...] = ()


class SetUp(_Forgiving):
    source: SourceChoice = SourceChoice()
    muscles: dict[str, Naming] = {}
    """By source, with the one that was used last at the end."""
    set_aside: Naming = Naming()
    """The muscles of the last visit that was ended. The next one gets them only on request."""
    detailed: bool = False
    """Whether the operator view shows all its panels."""
    folder: str = ""
    theme: Literal["dark", "light"] = "dark"
    task: Task = Task()


class SetUpFile:
    """Loads and saves `set_up`. If the file exists but could not be used, `problem` says why."""

    def __init__(self) -> None:
        home = os.environ.get("EMG_STREAM_HOME")
        self.path = Path(home or platformdirs.user_config_path("emg-stream", False), "set-up.json")
        self.default_folder = (
            Path(home, "sessions") if home else platformdirs.user_documents_path() / "emg-stream"
        )
        self.problem: str | None = None
        self._writable = True
        self.set_up = self._saved = self._load()

    def change(self, **values: Any) -> None:
        self.set_up = self.set_up.model_copy(update=values)

    def name_muscles(self, source: str, naming: Naming | None) -> None:
        """Remember the muscles on `source`, or with None forget them. Those of other sources stay."""
        others = [each for each in self.set_up.muscles.items() if each[0] != source]
        kept = others if naming in (None, Naming()) else [*others, (source, naming)]
        self.change(muscles=dict(kept[-_MOST_SOURCES:]))

    def save(self) -> None:
        if (set_up := self.set_up) != self._saved and self._writable:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            content = {"format": FORMAT, "version": VERSION} | set_up.model_dump()
            with replacing(self.path) as draft:
                draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
            self._saved = set_up

    def _load(self) -> SetUp:
        content = None
        try:
            with self.path.open("rb") as file, suppress(ValueError, RecursionError):
                content = json.loads(file.read(_LARGEST_BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return SetUp()
        except OSError as error:
            self.problem = (
                f"The last set-up in {self.path} cannot be read ({error.strerror}). Choose it again."
            )
            return SetUp()
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            self.problem = f"The last set-up in {self.path} is damaged. Choose it again."
        elif isinstance(version := content.get("version"), int) and version > VERSION:
            self._writable = False
            self.problem = (
                f"The set-up in {self.path} has version {version}, newer than this program, so it is neither "
                "used nor changed. Update emg-stream, or delete that file."
            )
        else:
            return SetUp.model_validate(_migrated(content))
        return SetUp()


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    """Version 1 held the muscles of one source only."""
    if "muscles" not in content and isinstance(source := content.get("named_source"), str) and source:
        return content | {"muscles": {source: {key: content.get(key) for key in Naming.model_fields}}}
    return content


def new_path(folder: Path, name: str, suffix: str, taken: Collection[Path] = ()) -> Path:
    """Return an unused path made of the date, the time and the characters of `name` that are safe in one."""
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:60]
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{safe}".rstrip("_")
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
    return next(path for path in paths if path not in taken and not os.path.lexists(path))

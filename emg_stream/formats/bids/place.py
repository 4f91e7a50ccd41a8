"""Where in a dataset a new recording goes."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from emg_stream.formats.bids.names import DESCRIPTION, parts_of
from emg_stream.model.errors import InputError
from emg_stream.model.saving import cannot_write
from emg_stream.model.text import printable

_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Place:
    root: Path
    person: str
    """Such as "sub-01"."""
    session: str | None
    """Such as "ses-01"."""
    stem: str
    """The start of every file's name, up to the run."""
    notes: tuple[str, ...] = ()

    @property
    def visit(self) -> Path:
        return self.root / self.person / (self.session or "")


def find_place(root: Path, person: str, task: str, session: str | None) -> Place:
    """Return the first free run. Nothing is written."""
    try:
        return _find(root, _named("sub", "--person", person), task, session)
    except OSError as error:
        raise cannot_write(root, error) from None


def _find(root: Path, person: str, task: str, session: str | None) -> Place:
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Give --bids a folder.")
    if _names(root) and not (root / DESCRIPTION).is_file():
        raise InputError(
            f"{root} holds other files and no {DESCRIPTION}. Give --bids a dataset or a new folder."
        )
    _refuse_other_case(root, person)
    own = _names(root / person)
    sessions, notes = (
        {name for name in own if name.startswith("ses-") and (root / person / name).is_dir()},
        [],
    )
    if session is not None:
        session = _named("ses", "--session", session)
        _refuse_other_case(root / person, session)
        if not sessions and any((root / person / name).is_dir() for name in own):
            raise InputError(f"{person} has recordings outside any session. Leave out --session.")
    elif sessions or (not own and any(root.glob("sub-*/ses-*"))):
        session = next(name for n in count(len(sessions) + 1) if (name := f"ses-{n:02d}") not in sessions)
        notes.append(f"The dataset has sessions, so this became {session}. --session chooses one.")
    # BIDS derives the label from the task's name in this way. The name itself goes into the sidecar.
    if not (label := _letters(task)[:_LONGEST_LABEL]):
        raise InputError("--task needs at least one letter from a to z or one digit, as in --task hold.")
    visit = root / person / (session or "")
    taken = [parts_of(name.lower()) for name in _names(visit / "emg")]
    runs = [
        next((int(part[4:]) for part in parts if re.fullmatch(r"run-\d+", part, re.ASCII)), 1)
        for parts in taken
        if f"task-{label.lower()}" in parts
    ]
    stem = "_".join(filter(None, (person, session, f"task-{label}", f"run-{max(runs, default=0) + 1}")))
    return Place(root, person, session, stem, tuple(notes))


def _names(folder: Path) -> list[str]:
    """Return what a folder holds, without the files that a system puts there by itself."""
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    return [name for name in names if not name.startswith(".") and name not in ("desktop.ini", "Thumbs.db")]


def _letters(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def _named(prefix: str, flag: str, code: str) -> str:
    """Refuse a code that BIDS does not allow. Changing it silently could make one person of two."""
    code = code.removeprefix(f"{prefix}-")
    if not re.fullmatch(rf"[A-Za-z0-9][A-Za-z0-9+]{{0,{_LONGEST_LABEL - 1}}}", code):
        raise InputError(
            f'A BIDS code is up to {_LONGEST_LABEL} letters and digits, not "{printable(code)[:60]}". '
            f"Try {flag} {_letters(code)[:_LONGEST_LABEL] or '01'}."
        )
    return f"{prefix}-{code}"


def _refuse_other_case(folder: Path, name: str) -> None:
    if other := next(
        (each for each in _names(folder) if each != name and each.lower() == name.lower()), None
    ):
        raise InputError(
            f"The dataset has {other}, which differs from {name} only in case. Use that code or another."
        )

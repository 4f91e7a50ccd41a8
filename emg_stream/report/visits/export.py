"""All that the store has of one person, under the code and without the name."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from emg_stream.clinic.person import Person
from emg_stream.clinic.store import Store
from emg_stream.clinic.variation import Variations
from emg_stream.clinic.visit import Visit
from emg_stream.model.errors import InputError
from emg_stream.model.saving import cannot_write
from emg_stream.model.version import __version__
from emg_stream.report import folders
from emg_stream.report.visits.pages import write_progress_of, write_visit_report

FORMAT, VERSION = "emg-stream person", 1
_VISITS = TypeAdapter(list[Visit])
_OURS = frozenset(("code", "date", "path", "digest", "side", "kind", "basis", "unit", "fatigue_reason"))
"""Fields that hold no free text. A name that is also one of their words must not change them."""


def export_person(store: Store, code: str, out: Path) -> Path:
    """Write a new folder in `out`, whole or not at all, and return it."""
    person = store.person(code)
    content = _without_name(_VISITS.dump_python(store.visits(code), mode="json"), person)
    visits = _VISITS.validate_python(content)
    nameless = replace(person, name="", notes=person.without_name(person.notes))
    folders.make_out(out)
    names = (out / name for name in folders.numbered(folders.safe_name(person.code)))
    final = next(name for name in names if not os.path.lexists(name))
    draft = folders.draft_for(final)
    try:
        (draft / "recordings").mkdir(parents=True)
        for visit, described in zip(visits, content, strict=True):
            for entry, row in zip(visit.entries, described["entries"], strict=True):
                if not entry.path.is_file():
                    raise InputError(f"{entry.path} is missing from the store. Put it back from a backup.")
                row["path"] = f"recordings/{entry.path.name}"
                shutil.copyfile(entry.path, draft / row["path"])
                _clear_patient(draft / row["path"])
            write_visit_report(store, visit, draft / "visits", nameless)
        write_progress_of(nameless, visits, Variations(store.home), draft)
        about = {"format": FORMAT, "version": VERSION, "program_version": __version__, "code": person.code}
        about |= {"affected": person.affected, "notes": nameless.notes, "visits": content}
        (draft / "person.json").write_text(json.dumps(about, indent=1, ensure_ascii=False) + "\n", "utf-8")
        draft.rename(final)
    except OSError as error:
        raise cannot_write(final, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return final


def _clear_patient(path: Path) -> None:
    """Blank the field in which an EDF or BDF file names the patient, as EDF+ writes an unknown one."""
    with path.open("r+b") as file:
        start = file.read(256)
        if start[:8] in (b"0       ", b"\xffBIOSEMI") and len(start) == 256 and b"\n" not in start:
            file.seek(8)
            file.write(b"X X X X".ljust(80))


def _without_name(value: Any, person: Person) -> Any:
    if isinstance(value, dict):
        return {key: each if key in _OURS else _without_name(each, person) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_name(each, person) for each in value]
    return person.without_name(value) if isinstance(value, str) else value

"""The program that does one errand. It reads the request from stdin, and prints the outcome."""

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from emg_stream.clinic.store import Store, StoreError
from emg_stream.clinic.unfiled import Unfiled
from emg_stream.dashboard.state.worker import explained
from emg_stream.model.errors import InputError
from emg_stream.model.settings import Settings
from emg_stream.report.batch import analyze_file
from emg_stream.report.visits.export import export_person
from emg_stream.report.visits.filing import file_visit
from emg_stream.report.visits.pages import write_detail, write_progress, write_visit_report


def recording_report(recording: str, out: str) -> Path:
    return analyze_file(Path(recording), Path(out), Settings())


def file(unfiled: dict[str, Any], report: bool) -> dict[str, Any]:
    """Move each recording into the store. One that cannot be analysed stays, and holds no other back.

    An error means that all of it can be tried again. What went wrong for good is among the `problems`.
    """
    store, visit, problems = Store(), Unfiled.model_validate(unfiled), []
    set_up, filed, pdf = visit.routine.model_dump(mode="json"), None, None
    for path in visit.recordings:
        if not path.parent.is_dir():
            raise StoreError(f"The folder {path.parent} is not there. Connect its drive.")
        if not path.exists():
            continue
        try:
            filed = file_visit(
                store, visit.code, [path], visit.day, note=visit.note, steps=visit.steps, set_up=set_up
            ).visit
        except StoreError:
            raise
        except InputError as error:
            problems.append(f"{path} is not filed, and stays where it is. {error}")
            continue
        # A second copy outside the store would outlast the person's removal.
        with suppress(OSError):
            path.unlink()
    if report and filed:
        try:
            pdf = write_visit_report(store, filed).pdf
        except Exception as error:
            problems.append(f"The visit is filed, but it has no report. {explained(error)}")
    return {"filed": filed is not None, "report": pdf, "problems": problems}


def visit_report(code: str, day: str) -> list[Path]:
    store = Store()
    return [write_visit_report(store, store.visit(code, date.fromisoformat(day))).pdf]


def detail(code: str, day: str) -> list[Path]:
    store = Store()
    return write_detail(store, store.visit(code, date.fromisoformat(day)))


def progress(code: str) -> list[Path]:
    return [write_progress(Store(), code).pdf]


def export(code: str, out: str) -> list[Path]:
    return [export_person(Store(), code, Path(out))]


JOBS: dict[str, Callable[..., object]] = {
    each.__name__: each for each in (recording_report, file, visit_report, detail, progress, export)
}


def outcome_of(request: str) -> str:
    arguments = json.loads(request)
    try:
        return json.dumps({"result": JOBS[arguments.pop("job")](**arguments)}, default=str)
    except Exception as error:
        return json.dumps({"error": str(explained(error))})


if __name__ == "__main__":
    print(outcome_of(sys.stdin.read()))

"""Filing recordings as a visit, and analysing a visit again."""

import dataclasses
import hashlib
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from emg_stream.clinic.person import check_date
from emg_stream.clinic.sides import side_of_file, split_side
from emg_stream.clinic.store import Arrival, Store, StoreError
from emg_stream.clinic.visit import Conditions, Entry, Results, Step, Visit
from emg_stream.clinic.visit_events import amended, conditions_in, steps_in
from emg_stream.formats import read_recording
from emg_stream.formats.bids.names import RECORDING
from emg_stream.formats.export import export_recording, writer_for
from emg_stream.formats.table import SUFFIXES
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.results import Event
from emg_stream.model.settings import Settings
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import part
from emg_stream.report.findings.examination import Examination, examine
from emg_stream.report.findings.windows import Progress
from emg_stream.report.visits.options import READING, options_of, restored
from emg_stream.report.visits.results import results_of, traces_of


@dataclass(frozen=True)
class Filed:
    visit: Visit
    new: int
    """How many recordings were added or replaced. With none, `visit` is the one that has the first."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Examined:
    found: Examination
    events: Sequence[Event]
    day: date | None


def _no_progress(share: float) -> None:
    """Stand in where nobody watches."""


def file_visit(
    store: Store,
    code: str,
    paths: Sequence[Path],
    day: date | None = None,
    *,
    note: str = "",
    conditions: Conditions | None = None,
    steps: Sequence[Step] = (),
    set_up: Mapping[str, Any] | None = None,
    settings: Settings | None = None,
    choices: Choices | None = None,
    replace: bool = False,
    progress: Progress = _no_progress,
) -> Filed:
    """Copy and analyse closed recordings, and file them all or none. The originals are never touched.

    Without `day`, the visit is on the day of the first recording, or today if that has no date. The fields
    that are set in `conditions` and `steps` win over the recordings' events. A recording that the person
    already has is passed over, unless `replace` is given; it then keeps what is not given anew.
    """
    if not paths:
        raise InputError("A visit needs a recording. Record something first.")
    code, day = store.person(code).code, day and check_date(day)
    options = options_of(settings or Settings(), choices or Choices())
    arrivals: dict[str, Arrival] = {}
    warnings: list[str] = []
    earlier: list[date] = []
    try:
        with store.staging(code) as draft:
            for number, path in enumerate(paths):
                copy, digest, kept = _copy(path, draft / str(number), options, warnings)
                filings = store.filings(digest)
                earlier += [filings[code]] if code in filings else []
                if digest in arrivals or (code in filings and not replace):
                    warnings.append(f"{path.name} is already filed for {code} on {filings.get(code, day)}.")
                    continue
                warnings += [f"{path.name} is also filed for {other}." for other in filings if other != code]
                examined = _examine(copy, kept, part(progress, number, len(paths)), path)
                day = day or filings.get(code) or _day_of(examined, path, warnings)
                warnings += examined.found.warnings
                before = _entry(store, code, filings[code], digest) if code in filings else None
                taken = amended(before.results.steps if before else steps_in(examined.events), steps)
                found = before.conditions if before else conditions_in(examined.events)
                found = found.model_copy(update=(conditions or Conditions()).model_dump(exclude_unset=True))
                arrivals[digest] = Arrival(
                    copy,
                    digest,
                    _with_side(found, examined.found, path, warnings),
                    kept,
                    _without_file_name(results_of(examined.found, taken), path),
                    traces_of(examined.found),
                )
            if day is None or not arrivals:
                return Filed(store.visit(code, earlier[0]), 0, tuple(warnings))
            new = store.file(code, day, list(arrivals.values()), note=note, set_up=set_up, replace=replace)
    except OSError as error:
        raise StoreError(
            f"Cannot copy the recording into {store.home}: {error.strerror or error}. "
            "Nothing was filed, and the recording is where it was. Check the free space."
        ) from None
    # Another program may have filed the same recording in the meantime.
    day = day if new else store.filings(next(iter(arrivals)))[code]
    return Filed(store.visit(code, day), len(new), tuple(warnings))


def analyse_again(store: Store, visit: Visit, progress: Progress = _no_progress) -> Visit:
    """Replace a visit's results by a fresh analysis of its own copies. Its steps and its note stay."""
    analysed = []
    for number, entry in enumerate(visit.entries):
        found = examine_entry(entry, part(progress, number, len(visit.entries)), fresh=True)
        analysed.append((entry, results_of(found, entry.results.steps), traces_of(found)))
    store.set_results(analysed)
    return store.visit(visit.code, visit.date)


def examine_entry(entry: Entry, progress: Progress = _no_progress, fresh: bool = False) -> Examination:
    fresh = fresh or entry.results.basis != "shown"
    options = entry.options | {"settings": entry.options["settings"] | {"fresh": fresh}}
    return _examine(entry.path, options, progress, entry.path).found


def _read(path: Path, settings: Settings) -> Recording:
    return read_recording(path, channels=settings.channels, rate_hz=settings.rate, unit=settings.unit)


def _examine(copy: Path, options: Mapping[str, Any], progress: Progress, original: Path) -> _Examined:
    """Examine the copy and not the original, which proves that it can be analysed again."""
    events: list[Event] = []
    days: list[date | None] = []

    def read() -> Recording:
        recording = _read(copy, settings)
        events.extend(recording.events)
        days.append(recording.started and recording.started.date())
        return recording

    def renamed(text: str) -> str:
        return text.replace(str(copy), str(original)).replace(copy.name, original.name)

    try:
        with restored(options) as (settings, choices):
            found = examine(read, settings, choices, progress)
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    return _Examined(dataclasses.replace(found, warnings=list(map(renamed, found.warnings))), events, days[0])


def _entry(store: Store, code: str, day: date, digest: str) -> Entry | None:
    return next((entry for entry in store.visit(code, day).entries if entry.digest == digest), None)


def _without_file_name(results: Results, path: Path) -> Results:
    """The name of a file may hold the name of the person, and results go into exports."""
    told = (
        each.replace(str(path), path.name).replace(path.name, "the recording") for each in results.warnings
    )
    return results.model_copy(update={"warnings": tuple(told)})


def _with_side(found: Conditions, examination: Examination, path: Path, warnings: list[str]) -> Conditions:
    sided = all(split_side(channel.name)[1] for channel in examination.channels)
    if found.side or sided or not (side := side_of_file(path.name)):
        return found
    warnings.append(f"{path.name} is filed as the {side} side, as its name says. --side gives another.")
    return found.model_copy(update={"side": side})


def _day_of(examined: _Examined, path: Path, warnings: list[str]) -> date:
    if examined.day is None:
        warnings.append(f"{path.name} has no date, so it is filed under today's. --date gives another.")
    return examined.day or date.today()


def _copy(
    path: Path, folder: Path, options: dict[str, Any], warnings: list[str]
) -> tuple[Path, str, dict[str, Any]]:
    """Return a copy that needs no other file, its digest, and the options with which to read it."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None
    folder.mkdir()
    name = path.name.lower()
    if RECORDING.fullmatch(path.name) or (
        name.endswith((".hea", ".dat")) and path.with_suffix(".hea").is_file()
    ):
        # These formats are spread over several files that name one another.
        copy = folder / "own-copy.csv"
        with restored(options) as (settings, _):
            warnings += export_recording(_read(path, settings), copy, writer_for(copy))[1]
        options = options | {"settings": {k: v for k, v in options["settings"].items() if k not in READING}}
    else:
        suffix = next((each for each in SUFFIXES if name.removesuffix(".gz").endswith(each)), "")
        copy = shutil.copyfile(path, folder / f"own-copy{suffix}{'.gz' * name.endswith('.gz')}")
    with copy.open("rb") as file:
        return copy, hashlib.file_digest(file, "sha256").hexdigest(), options

"""Adding a recording to a new or existing dataset."""

import os
import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from emg_stream.formats.bids import sidecars
from emg_stream.formats.bids.additions import Additions, adding_to
from emg_stream.formats.bids.names import DESCRIPTION
from emg_stream.formats.bids.place import Place
from emg_stream.formats.bids.tables import MISSING
from emg_stream.formats.edf.writer import Layout
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.saving import replacing
from emg_stream.model.units import MILLIVOLTS_PER


@dataclass(frozen=True)
class Stated:
    """What the user says about a recording."""

    task: str
    mains_hz: int | None = None
    placement: str = ""
    reference: str = ""
    keep_date: bool = False


def add_recording(recording: Recording, place: Place, stated: Stated) -> tuple[dict[Path, Signal], list[str]]:
    """Write a file for each rate. Return them, with notes for the user."""
    signals, root = recording.signals(), place.root
    notes, written = [*recording.warnings, *place.notes], {}
    started = recording.started if stated.keep_date else None
    if stated.keep_date and not started:
        notes.append("The recording has no date to keep.")
    if any(signal.info.unit not in MILLIVOLTS_PER for signal in signals):
        notes.append("The samples have no voltage unit, and MNE will take them for volts. --unit sets one.")
    with adding_to(root) as additions:
        if not (root / DESCRIPTION).exists():
            additions.write(root / DESCRIPTION, sidecars.description(root.resolve().name or "EMG"))
            additions.write(root / "README", sidecars.README)
        for signal in signals:
            rate = f"_recording-{signal.info.rate_hz:.0f}Hz" if len(signals) > 1 else ""
            layout = Layout(signal, recording.events, [_plain(name) for name in signal.info.channels])
            path = place.visit / "emg" / f"{place.stem}{rate}_emg.bdf"
            with replacing(additions.claim(path)) as draft:
                notes += layout.write(draft, started)
            _add_sidecars(additions, path, layout, stated)
            _list(additions, place, path, started)
            written[path] = signal
    return written, list(dict.fromkeys(notes))


def _plain(name: str) -> str:
    """A label stands in channels.tsv as in the BDF file, so it must be a harmless cell as it is."""
    name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    name = re.sub(r"^[^A-Za-z0-9(]+", "", name).replace('"', "'")
    return "" if name.strip() == MISSING else name


def _add_sidecars(additions: Additions, path: Path, layout: Layout, stated: Stated) -> None:
    texts = {
        "emg.json": sidecars.recording(
            layout, stated.task, stated.mains_hz, stated.placement, stated.reference
        ),
        "channels.tsv": sidecars.channels(layout),
    }
    if layout.annotations:
        texts |= {"events.tsv": sidecars.events(layout), "events.json": sidecars.events_explained(layout)}
    for ending, text in texts.items():
        additions.write(path.with_name(path.name.removesuffix("emg.bdf") + ending), text)


def _list(additions: Additions, place: Place, path: Path, started: datetime | None) -> None:
    """Enter the recording in the tables of people, sessions and files."""
    people = place.root / "participants.tsv"
    # These tables are optional, but one that exists must be complete.
    listed = [place.person] if people.exists() else _folders(place.root, "sub-")
    for person in listed:
        additions.add_row(people, {"participant_id": person})
    sessions = place.root / place.person / f"{place.person}_sessions.tsv"
    if place.session and sessions.exists():
        additions.add_row(sessions, {"session_id": place.session})
    scans = place.visit / "_".join(filter(None, (place.person, place.session, "scans.tsv")))
    if scans.exists() or os.listdir(place.visit) == ["emg"]:  # noqa: PTH208 (only the names are needed)
        when = f"{started:%Y-%m-%dT%H:%M:%S}" if started else MISSING
        others = [] if scans.exists() else sorted(path.parent.glob("*_emg.[eb]df"))
        for each in dict.fromkeys([*others, path]):
            row = {"filename": f"emg/{each.name}", "acq_time": when if each == path else MISSING}
            additions.add_row(scans, row)


def _folders(folder: Path, prefix: str) -> list[str]:
    return sorted(each.name for each in folder.glob(f"{prefix}*") if each.is_dir())

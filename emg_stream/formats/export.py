"""Writing a recording's raw signal and markers in another format."""

from collections.abc import Callable, Sequence
from datetime import datetime
from importlib import import_module
from pathlib import Path

from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.results import Event
from emg_stream.model.saving import replacing

Writer = Callable[[Path, Signal, Sequence[Event], datetime | None], list[str]]
"""Writes a signal, its events and its date to a file, and returns notes on what its format could not keep."""

WRITERS = {".csv": ("text.writer", "write_csv"), ".bdf": ("edf.writer", "write_bdf")}
"""Maps a file suffix to a module of this package and the name of the `Writer` in it."""


def writer_for(out: Path) -> Writer:
    if out.suffix.lower() not in WRITERS:
        raise InputError(
            f"Cannot tell the format from the name {out.name}. End it in {' or '.join(WRITERS)}."
        )
    module, function = WRITERS[out.suffix.lower()]
    return getattr(import_module(f"emg_stream.formats.{module}"), function)


def export_recording(recording: Recording, out: Path, write: Writer) -> tuple[Signal, list[str]]:
    """Write the largest group of channels that share a rate. Return it, with notes for the user."""
    signal, *others = recording.signals()
    with replacing(out) as draft:
        notes = [*recording.warnings, *write(draft, signal, recording.events, recording.started)]
    for rate_hz in (other.info.rate_hz for other in others):
        columns = ",".join(str(each.column) for each in recording.channels if each.rate_hz == rate_hz)
        notes.append(f"The channels at {rate_hz:g} Hz need a file of their own: add --channels {columns}.")
    return signal, notes

"""`emg-stream export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.overwriting import Overwrite, claim
from emg_stream.model.errors import InputError

if TYPE_CHECKING:
    from emg_stream.model.recording import Recording


def _bids(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="EMG-BIDS", show_default=False, **more)


def export(
    file: Annotated[Path, typer.Argument(help="A recording, or any file that `info` reads.", metavar="FILE")],
    out: Annotated[Path | None, typer.Option(help="The file to write.", metavar="FILE.csv|FILE.bdf")] = None,
    overwrite: Overwrite = False,
    channels: options.Channels = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    bids: Annotated[Path | None, _bids("A new or existing dataset to add it to.", metavar="DIR")] = None,
    person: Annotated[str | None, _bids("A code of letters and digits; no name.", metavar="CODE")] = None,
    task: Annotated[str | None, _bids("What the person did, such as hold.", metavar="NAME")] = None,
    session: Annotated[str | None, _bids("The visit, such as 01 or pre.", metavar="CODE")] = None,
    mains: Annotated[str | None, _bids("The mains frequency of the place.", metavar="50|60")] = None,
    placement: Annotated[
        str | None, _bids("How sensors were placed, such as SENIAM.", metavar="TEXT")
    ] = None,
    reference: Annotated[str | None, _bids("The reference, such as Bipolar.", metavar="TEXT")] = None,
    keep_date: Annotated[bool, _bids("Keep the date, which can identify a person.", "--keep-date")] = False,
) -> None:
    """Write a recording's raw signal and markers as CSV or BDF+, or add it to an EMG-BIDS dataset."""
    from emg_stream.cli.terminal.reading import read_interactively
    from emg_stream.model.settings import load_settings

    settings = load_settings(None, {"channels": channels, "rate": rate, "unit": unit, "mains": mains})
    if bids and not out:
        from emg_stream.formats.bids.place import find_place
        from emg_stream.formats.bids.writer import Stated, add_recording

        if person is None or task is None:
            raise InputError("--bids needs --person CODE and --task NAME, as in --person 01 --task hold.")
        if overwrite:
            raise InputError(
                "Nothing in a dataset is replaced: each export is a new run. Leave out --overwrite."
            )
        # This refuses bad arguments before a long read. The run that is free is looked up after it.
        find_place(bids, person, task, session)
        recording = read_interactively(file, settings)
        stated = Stated(task, _mains_hz(mains, recording), placement or "", reference or "", keep_date)
        written, notes = add_recording(recording, find_place(bids, person, task, session), stated)
    elif out and not bids:
        from emg_stream.formats.export import export_recording, writer_for

        if any((person, task, session, placement, reference)):
            raise InputError("--person, --task, --session, --placement and --reference go with --bids DIR.")
        write = writer_for(out)
        claim(out, overwrite, file)
        signal, notes = export_recording(read_interactively(file, settings), out, write)
        written = {out: signal}
    else:
        raise InputError("Give either --out FILE, or --bids DIR with --person CODE and --task NAME.")
    for note in notes:
        tell(f"Warning: {note}")
    for path, signal in written.items():
        tell(f"Wrote {path}: {signal.samples / signal.info.rate_hz:.1f} s at {signal.info.rate_hz:.7g} Hz.")


def _mains_hz(flag: str | None, recording: "Recording") -> int | None:
    """Return the frequency that the user gives now, or gave when recording."""
    stated = str(flag or recording.settings.get("mains"))
    return int(stated) if stated in ("50", "60") else None

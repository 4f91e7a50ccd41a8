"""`emg-stream export`."""

from pathlib import Path
from typing import Annotated

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.overwriting import Overwrite, claim
from emg_stream.model.errors import InputError
from emg_stream.model.saving import replacing


def export(
    file: Annotated[Path, typer.Argument(help="A recording, or any file that `info` reads.", metavar="FILE")],
    out: Annotated[Path, typer.Option(help="The file to write.", metavar="FILE.csv|FILE.bdf")],
    overwrite: Overwrite = False,
    channels: options.Channels = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
) -> None:
    """Write a recording's raw signal and markers as CSV or BDF+."""
    from emg_stream.cli.terminal.reading import read_interactively
    from emg_stream.model.settings import load_settings

    if out.suffix.lower() == ".csv":
        from emg_stream.formats.text.writer import write_csv as write
    elif out.suffix.lower() == ".bdf":
        from emg_stream.formats.edf.writer import write_bdf as write
    else:
        raise InputError(f"Cannot tell the format from the name {out.name}. End it in .csv or .bdf.")
    settings = load_settings(None, {"channels": channels, "rate": rate, "unit": unit})
    claim(out, overwrite, file)
    recording = read_interactively(file, settings)
    signal, *others = recording.signals()
    with replacing(out) as draft:
        notes = [*recording.warnings, *write(draft, signal, recording.events)]
    for rate_hz in (other.info.rate_hz for other in others):
        columns = ",".join(str(each.column) for each in recording.channels if each.rate_hz == rate_hz)
        notes.append(f"The channels at {rate_hz:g} Hz need a file of their own: add --channels {columns}.")
    for note in notes:
        tell(f"Warning: {note}")
    info = signal.info
    tell(f"Wrote {out}: {len(signal.data) / info.rate_hz:.1f} s at {info.rate_hz:.7g} Hz.")

"""`emg-stream export`."""

from pathlib import Path
from typing import Annotated

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.overwriting import Overwrite, claim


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
    from emg_stream.formats.export import export_recording, writer_for
    from emg_stream.model.settings import load_settings

    write = writer_for(out)
    settings = load_settings(None, {"channels": channels, "rate": rate, "unit": unit})
    claim(out, overwrite, file)
    recording = read_interactively(file, settings)
    signal, notes = export_recording(recording, out, write)
    for note in notes:
        tell(f"Warning: {note}")
    info = signal.info
    tell(f"Wrote {out}: {len(signal.data) / info.rate_hz:.1f} s at {info.rate_hz:.7g} Hz.")

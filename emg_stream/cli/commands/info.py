"""`emg-stream info`: what a file holds."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.reading import read_with_progress
from emg_stream.model.text import counted, printable

if TYPE_CHECKING:
    from emg_stream.model.recording import Recording

_MOST_PER_REASON = 6


def info(
    file: Annotated[Path, Argument(help="A recording or an export.", show_default=False)],
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    channels: options.Channels = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    mains: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Show a file's EMG channels, what was left out, and why."""
    from emg_stream.formats.description import describe
    from emg_stream.model.settings import load_settings

    # --mains is accepted, like everywhere that a signal is read, though nothing is filtered here.
    settings = load_settings(None, {"channels": channels or None, "rate": rate, "unit": unit, "mains": mains})
    recording = read_with_progress(file, settings, settings.channels)
    facts = describe(recording)
    if as_json:
        print(json.dumps(facts, allow_nan=False))
    else:
        _print_tables(recording, facts)
    for warning in facts["warnings"]:
        tell(f"Warning: {warning}")


def _print_tables(recording: "Recording", facts: dict[str, Any]) -> None:
    channels = counted(len(recording.channels), "EMG channel")
    markers = f", {counted(len(recording.events), 'event')}" if recording.events else ""
    _print(f"{recording.path.name}: {recording.format}, {channels}{markers}")
    shown = {"rate_hz": ".7g", "unit": "", "samples": "", "missing": "", "duration_s": ".2f", "rms": ".4g"}
    rows = [
        [
            str(own["column"]),
            channel.name,
            *("?" if own[k] is None else format(own[k], f) for k, f in shown.items()),
        ]
        for channel, own in zip(recording.channels, facts["channels"], strict=True)
    ]
    if rows:
        _print_rows([["Column", "Name", "Rate (Hz)", "Unit", "Samples", "Missing", "Seconds", "RMS"], *rows])
    if len({channel.rate_hz for channel in recording.channels}) > 1:
        _print("")
        _print("Rates differ: `analyze` takes each channel at its own, and `run` plays one rate at a time.")
    by_reason: dict[str, list[str]] = {}
    for column in recording.left_out:
        by_reason.setdefault(column.reason, []).append(f"{column.column:>6}  {column.name}")
    for reason, names in by_reason.items():
        _print("")
        _print(f"Left out, {reason}:")
        for name in names[:_MOST_PER_REASON]:
            _print(name)
        if len(names) > _MOST_PER_REASON:
            _print(f"{'':8}and {len(names) - _MOST_PER_REASON} more; --json lists all")


def _print_rows(rows: list[list[str]]) -> None:
    from rich.cells import cell_len

    widths = [max(map(cell_len, cells)) for cells in zip(*rows, strict=True)]
    _print("")
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        _print("  ".join(row[at] + pad if at == 1 else pad + row[at] for at, pad in enumerate(pads)))


def _print(line: str) -> None:
    """Print a line without control characters, because names from a file could drive the terminal."""
    print(printable(line))

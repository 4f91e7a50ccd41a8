"""`emg-stream streams`."""

import json
from dataclasses import asdict
from typing import Annotated

from typer import Option

from emg_stream.cli.messages import tell
from emg_stream.model.text import printable


def streams(
    wait: Annotated[float, Option(min=0.1, max=60, metavar="S", help="How long to search.")] = 1.5,
    as_json: Annotated[bool, Option("--json", help="Print a JSON list.")] = False,
) -> None:
    """List the Lab Streaming Layer streams that are visible from this computer."""
    from emg_stream.sources.lsl import visible_streams

    found = visible_streams(wait if wait > 0 else 0)
    if as_json:
        print(json.dumps([asdict(stream) for stream in found]))
    elif found:
        rows = [("Name", "Type", "Channels", "Rate", "Host")]
        for stream in found:
            rate = f"{stream.rate_hz:.7g} Hz" if stream.rate_hz else "irregular"
            rows.append((stream.name, stream.type, str(stream.channel_count), rate, stream.host))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
            print(printable(line).rstrip())
        tell("Read one with `emg-stream run lsl://NAME`.")
    else:
        tell(f"No LSL stream is visible after {wait:g} s. Start the sending program, and check the firewall.")

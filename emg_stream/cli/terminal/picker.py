"""Asking at a terminal which columns of a file are EMG."""

import sys
from collections.abc import Callable, Sequence

from emg_stream.cli.messages import tell
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording


def pick_channels(recording: Recording, read_again: Callable[[Sequence[str]], Recording]) -> Recording:
    """List the columns, and read the ones that the user names. Enter keeps those marked."""
    lines = {c.column: f"* {c.column:>3}  {c.name}" for c in recording.channels}
    lines |= {c.column: f"  {c.column:>3}  {c.name}  ({c.reason})" for c in recording.left_out}
    tell(f"{recording.path.name} does not say which columns are EMG.")
    for column in sorted(lines):
        tell(lines[column])
    while True:
        tell("Type numbers, names or a pattern, such as 1,3-5, or press Enter for those marked *.")
        answer = sys.stdin.readline().strip()
        if not answer:
            return recording
        try:
            picked = read_again([answer])
        except InputError as error:
            tell(str(error))
        else:
            numbers = ",".join(str(channel.column) for channel in picked.channels)
            tell(f"Next time, --channels {numbers} skips this question.")
            return picked

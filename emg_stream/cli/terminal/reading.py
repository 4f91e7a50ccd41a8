"""Reading a file for a command, with a progress bar and a picker where there is a terminal."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emg_stream.formats import read_recording

if TYPE_CHECKING:
    from emg_stream.model.recording import Recording
    from emg_stream.model.settings import Settings

_LONG_READ_S = 0.7


def read_interactively(path: Path, settings: "Settings") -> "Recording":
    """Read a file with the user's settings, and ask where it does not settle which columns are EMG.

    Nothing is asked unless stdin and stderr are terminals. The caller prints the warnings.
    """
    recording = read_with_progress(path, settings, settings.channels)
    # Without a sample rate the command is about to fail, so asking for channels would be pointless.
    usable = all(channel.rate_hz for channel in recording.channels)
    if recording.ambiguous and usable and _is_terminal(sys.stdin) and _is_terminal(sys.stderr):
        from emg_stream.cli.terminal.picker import pick_channels

        return pick_channels(recording, lambda channels: read_with_progress(path, settings, channels))
    return recording


def read_with_progress(path: Path, settings: "Settings", channels: Sequence[str]) -> "Recording":
    with _progress_bar() as progress:
        return read_recording(
            path, channels=channels, rate_hz=settings.rate, unit=settings.unit, progress=progress
        )


def _is_terminal(stream: Any) -> bool:
    # A program started without a console has None for its streams.
    return stream is not None and stream.isatty()


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """Show a bar once a read has turned out to be long."""
    due = time.monotonic() + _LONG_READ_S
    bar: Any = None

    def report(share: float) -> None:
        nonlocal bar
        if bar is None and share < 1 and time.monotonic() > due and _is_terminal(sys.stderr):
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task("Reading", total=1)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)

    with ExitStack() as stack:
        yield report

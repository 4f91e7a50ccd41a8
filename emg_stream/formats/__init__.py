"""Readers of recorded files."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emg_stream.recording import Recording


def read_recording(
    path: str | PathLike[str],
    *,
    channels: Sequence[str] = (),
    rate_hz: float | None = None,
    unit: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Recording":
    """Read the raw EMG channels of a file."""
    from emg_stream.formats.simple import read_simple

    return read_simple(Path(path), channels, rate_hz, unit)

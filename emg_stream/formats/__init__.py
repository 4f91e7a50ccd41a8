"""Readers and writers of recorded files."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emg_stream.model.recording import Recording


def read_recording(
    path: str | PathLike[str],
    *,
    channels: Sequence[str] = (),
    rate_hz: float | None = None,
    unit: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Recording":
    """Read the raw EMG of a vendor's export, a table, a workbook, or a binary file such as C3D or MATLAB.

    `channels` holds names, column numbers, ranges or patterns, and can force a column that is left out.
    `rate_hz` and `unit` replace the file's own. `progress` is called with the share read so far.
    Raises `InputError` for a file that cannot be read. What is doubtful is in `Recording.warnings`.
    """
    from emg_stream.formats.reader import read

    return read(Path(path), channels, rate_hz, unit, progress)

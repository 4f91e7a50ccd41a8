"""Reading a file for a command."""

from pathlib import Path

from emg_stream.formats import read_recording
from emg_stream.recording import Recording
from emg_stream.settings import Settings


def read_interactively(path: Path, settings: Settings) -> Recording:
    """Read a file with the user's settings. The caller prints its warnings."""
    return read_recording(path, channels=settings.channels, rate_hz=settings.rate, unit=settings.unit)

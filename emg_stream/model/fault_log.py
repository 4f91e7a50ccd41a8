"""The log of the window, and of faults that nobody foresaw."""

import re
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO

from emg_stream.model.places import own_folder
from emg_stream.model.version import __version__

_LARGEST_BYTES = 1 << 20
_HEADING = re.compile(r"(== \d{4}-\d\d-\d\d) [\d:]+( emg-stream [\w.+]+: \w+)")
_CRASH = re.compile(r"(Fatal Python error|Windows fatal exception): [A-Za-z ]+")
_FRAME = re.compile(
    r'\s*File "(.*[\\/](?=emg_stream[\\/])|.*site-packages[\\/])([\w\\/]+\.py)", line (\d+).*'
)


def log_path() -> Path:
    return own_folder("log") / "emg-stream.log"


def open_log() -> TextIO:
    """Open the log for adding to it. A log of over 1 MB is first set aside, in place of the one before."""
    path = log_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    # Windows refuses this while another window has the log open.
    with suppress(OSError):
        if path.stat().st_size > _LARGEST_BYTES:
            path.replace(path.with_suffix(".old.log"))
    return path.open("a", buffering=1, encoding="utf-8", errors="backslashreplace")


def log_fault(error: BaseException) -> str:
    """Log an error with its traceback. Return a sentence that says where, or "" if there is no log."""
    heading = f"== {datetime.now():%Y-%m-%d %H:%M:%S} emg-stream {__version__}: {type(error).__name__}\n"
    try:
        with open_log() as log:
            log.write(heading + "".join(traceback.format_exception(error)))
    except OSError:
        return ""
    return f"The details are in {log_path()}."


def faults_without_data(most_lines: int = 300) -> list[str]:
    """Return each logged fault's day, kind and lines of code.

    Messages and folders can name a patient, so only what is known to be harmless is taken.
    """
    try:
        text = log_path().read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    kept = []
    for line in text.splitlines():
        if heading := _HEADING.fullmatch(line):
            kept.append(heading[1] + heading[2])
        elif crash := _CRASH.fullmatch(line):
            kept.append(crash[0])
        elif frame := _FRAME.fullmatch(line):
            kept.append(f"  {frame[2]} line {frame[3]}")
    return kept[-most_lines:]

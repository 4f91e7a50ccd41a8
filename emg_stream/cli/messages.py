"""Messages for the user, which go to stderr."""

import io
import os
import sys

from emg_stream.model.text import printable


def tell(message: str) -> None:
    """Print one line."""
    print(printable(message), file=sys.stderr, flush=True)


def prepare_streams() -> None:
    """Make stdout and stderr able to carry any name."""
    # Windows gives a pipe or a file a legacy code page. Its console takes Unicode already.
    legacy = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if legacy else None, errors="backslashreplace")

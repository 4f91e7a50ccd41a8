"""Messages for the user, which go to stderr."""

import sys

from emg_stream.model.text import printable


def tell(message: str) -> None:
    """Print one line."""
    print(printable(message), file=sys.stderr, flush=True)

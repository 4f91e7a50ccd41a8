"""Messages for the user, which go to stderr."""

import sys


def tell(message: str) -> None:
    """Print one line. Control characters, which a file could use to drive the terminal, become spaces."""
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr, flush=True)

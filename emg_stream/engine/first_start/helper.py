"""A program that fills numba's cache. It reads one `Job` a line, and answers each with a line of dots."""

import gc
import json
import os
import sys


def main() -> None:
    # The compiler makes millions of objects, and nearly all of them stay.
    gc.set_threshold(200_000)
    # numba would set up the terminal's colours anew for each type that it tries and rejects.
    sys.modules["colorama"] = None  # type: ignore[assignment]

    from emg_stream.engine.first_start.compiler_watch import before_compiling
    from emg_stream.engine.first_start.rehearsal import Job, rehearse

    with before_compiling(lambda: _answer(b".")):
        for line in sys.stdin:
            part, grid, features = json.loads(line)
            rehearse(Job(part, grid, tuple(features)))
            _answer(b"\n")


def _answer(sign: bytes) -> None:
    """Writing fails once the program that asked has gone, however it ended. Then this one ends too."""
    try:
        os.write(1, sign)
    except OSError:
        os._exit(0)

"""Waiting for a thread that may be slow, or stuck."""

import threading
import time
from collections.abc import Callable


def join_while_progressing(
    thread: threading.Thread, progress: Callable[[], int], patience_s: float, hurry: threading.Event
) -> bool:
    """Return whether `thread` ended. Give up once `progress` stands still for `patience_s`.

    With `hurry` set, as after Ctrl-C, a tenth of that is enough.
    """
    seen, since = progress(), time.perf_counter()
    while thread.is_alive() and time.perf_counter() - since < patience_s / (10 if hurry.is_set() else 1):
        thread.join(0.05)
        if (now := progress()) != seen:
            seen, since = now, time.perf_counter()
    return not thread.is_alive()

"""Process-wide set-up for live commands: signal handlers, thread switching and loading the numba kernels."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from emg_stream.cli.messages import tell
from emg_stream.engine.session import warm_up
from emg_stream.model.settings import Settings

SWITCH_INTERVAL_S = 0.0005
"""Python's default switch interval would let another thread hold up acquisition for 5 ms at a time."""
_SLOW_START_S = 4.0
_INTERRUPTED = 130


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` on Ctrl-C or a request to terminate.

    No KeyboardInterrupt is raised inside the block, so none can cut a clean-up short.
    """
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP") if hasattr(signal, name)
    ]
    # Under nohup, a hang-up is meant to be ignored.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    # A signal handler can interrupt code that holds a lock, and would deadlock if it needed that lock. So the
    # action runs on a new thread, started with `_thread` because `threading` takes locks itself.
    before = {n: signal.signal(n, lambda *_: _thread.start_new_thread(action, ())) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def load_kernels(settings: Settings) -> None:
    """Load the numba kernels, and tell a user at a terminal if they take long enough to be compiling.

    Call this before anything is opened, because Ctrl-C here exits without cleaning up.
    """
    timer = threading.Timer(_SLOW_START_S, tell, ["Compiling for this computer: up to half a minute, once."])
    timer.daemon = True
    if sys.stderr.isatty():
        timer.start()
    # Exit at once on Ctrl-C, because numba would swallow a KeyboardInterrupt or print its traceback.
    with on_interrupt(lambda: os._exit(_INTERRUPTED)):
        warm_up(settings.grid, settings.features)
    timer.cancel()

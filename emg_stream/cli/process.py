"""What a live command sets for its whole process: signals, thread switching and the kernels' warm-up."""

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
"""Python's default lets another thread keep the acquisition thread waiting for 5 ms at a time."""
_SLOW_START_S = 4.0
_INTERRUPTED = 130


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` on Ctrl-C or a request to terminate, so that no exception cuts a clean-up short."""
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP") if hasattr(signal, name)
    ]
    # Under nohup, a hang-up is meant to be ignored.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    # On a bare thread: a handler can interrupt the holder of any lock, and would wait for it for ever.
    before = {n: signal.signal(n, lambda *_: _thread.start_new_thread(action, ())) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def load_kernels(settings: Settings) -> None:
    """Warm up before anything is open, and say so if that takes a compilation."""
    timer = threading.Timer(_SLOW_START_S, tell, ["Compiling for this computer: up to half a minute, once."])
    timer.daemon = True
    if sys.stderr.isatty():
        timer.start()
    # The compiler would swallow a KeyboardInterrupt, or print its traceback.
    with on_interrupt(lambda: os._exit(_INTERRUPTED)):
        warm_up(settings.grid, settings.features)
    timer.cancel()

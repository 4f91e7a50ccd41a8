"""Process-wide set-up for live commands: signal handlers, thread switching and loading the numba kernels."""

import _thread
import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from emg_stream.engine.first_start.kernels import prepare_kernels
from emg_stream.model.settings import Settings

SWITCH_INTERVAL_S = 0.001 if sys.platform == "win32" else 0.0005
"""Windows waits in whole milliseconds, so less would become zero, and every waiting thread would spin."""
_INTERRUPTED = 130
_CTRL_CLOSE_EVENT = 2
_CLOSING_S = 5.0
_on_closing: list[Callable[[], None]] = []


def switch_threads_quickly() -> None:
    """By default, Python would let another thread hold up acquisition for 5 ms at a time."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    if sys.platform == "win32":
        # Otherwise this process's waits are rounded up to the system's tick of 15.6 ms.
        ctypes.windll.winmm.timeBeginPeriod(1)


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` on Ctrl-C, on a request to terminate, or when the terminal is closed.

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
    _watch_console()
    _on_closing.append(action)
    try:
        yield
    finally:
        _on_closing.remove(action)
        for number, handler in before.items():
            signal.signal(number, handler)


@cache
def _watch_console() -> object:
    """Give the files time to close when a console's window is closed. The cache keeps the callback alive.

    Windows ends the process as soon as its handler returns, which Python's own does at once. The handler is
    never removed, because that would wait for it to return.
    """
    if sys.platform != "win32":
        return None

    def handle(event: int) -> bool:
        if event < _CTRL_CLOSE_EVENT or not _on_closing:
            return False
        _on_closing[-1]()
        time.sleep(_CLOSING_S)
        return True

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def load_kernels(settings: Settings) -> None:
    """Load the numba kernels from their cache, and begin to compile those that it lacks.

    Call this before anything is opened, because Ctrl-C here exits without cleaning up.
    """
    # Exit at once on Ctrl-C, because numba would swallow a KeyboardInterrupt or print its traceback.
    with on_interrupt(lambda: os._exit(_INTERRUPTED)):
        prepare_kernels(settings, window=not settings.headless)

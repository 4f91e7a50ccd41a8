"""Learns from numba when a function is not in its cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action, self._thread = action, threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            self._action()

    def on_end(self, _: event.Event) -> None:
        """The end is of no interest."""


@contextmanager
def before_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` whenever this thread is about to compile a function. By raising, it prevents that."""
    with event.install_listener("numba:compile", _Listener(action)):
        yield

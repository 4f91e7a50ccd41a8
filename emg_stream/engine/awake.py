"""Keeps the computer from falling asleep while a person is wired to it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def kept_awake(screen: bool) -> Iterator[None]:
    """Hold off sleep, and with `screen` the screen saver too. Where that cannot be done, nothing happens."""
    over = threading.Event()

    def hold() -> None:
        with suppress(Exception):
            from wakepy import keep

            with (keep.presenting if screen else keep.running)(on_fail="pass"):
                over.wait()

    # The system may be slow to answer, and Windows ties the request to the thread that made it.
    threading.Thread(target=hold, name="keep awake", daemon=True).start()
    try:
        yield
    finally:
        over.set()

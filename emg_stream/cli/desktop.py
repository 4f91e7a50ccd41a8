"""`emg-stream-app`: the window, opened on its start view, for use without a terminal."""

import faulthandler
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from emg_stream.cli.messages import prepare_streams, tell
from emg_stream.cli.system.notice import last_words, show_notice, stderr_is_read
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.fault_log import log_fault, log_path, open_log
from emg_stream.model.version import __version__

_USAGE = """\
Usage: emg-stream-app [--help] [--version]

Opens the window of emg-stream, in which you choose a source, calibrate, train and record.
For a source, a file or any setting on the command line, see `emg-stream run --help`."""


def main() -> None:
    prepare_streams()
    if arguments := sys.argv[1:]:
        sys.exit(_answer(arguments))
    if stderr_is_read():
        sys.exit(_run(lambda message: None))
    crashed = "emg-stream has stopped unexpectedly. A recording keeps all but its last second."
    with last_words(f"{crashed} {_keep_log()}") as leave:
        status = _run(leave)
    sys.exit(status)


def make_shortcuts() -> None:
    """`emg-stream shortcut`, for a double click."""
    from emg_stream.cli.system.shortcuts import add_shortcuts

    try:
        show_notice("\n".join(f"Made {path}" for path in add_shortcuts()), trouble=False)
    except Exception as error:
        show_notice(_explain(error))
        sys.exit(1)


def _answer(arguments: list[str]) -> int:
    """Answer a command line without opening the window, and return the exit status."""
    if "--help" in arguments or "-h" in arguments:
        text, status = _USAGE, 0
    elif arguments == ["--version"]:
        text, status = f"emg-stream {__version__}", 0
    else:
        text, status = f"Error: emg-stream-app does not take {arguments[0]!r}.\n\n{_USAGE}", 2
    if stream := sys.stderr if status else sys.stdout:
        print(text, file=stream)
    else:
        show_notice(text, trouble=bool(status))
    return status


def _keep_log() -> str:
    """Send to the log what a console would have shown, and return a sentence that says where it is."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # Windows gives a program without a console no standard streams, and libraries write to them.
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115, PTH123
    with suppress(OSError):
        log = open_log()
        faulthandler.enable(log)
        if not os.path.isfile(sys.stderr.fileno()):  # noqa: PTH113 (a Path cannot hold a descriptor)
            sys.stderr = log
            os.dup2(log.fileno(), 2)
        return f"The details are in {log_path()}."
    return ""


def _run(leave: Callable[[str], None]) -> int:
    """Show the window and return the exit status. `leave` takes the message of a failure."""
    try:
        _show()
    except Exception as error:
        message = _explain(error)
        tell(f"Error: {message}")
        leave(message)
        return error.exit_status if isinstance(error, EmgStreamError) else 1
    return 0


def _explain(error: Exception) -> str:
    where = log_fault(error)
    known = isinstance(error, EmgStreamError)
    text = (
        str(error) if known else f"An unexpected fault ({type(error).__name__}: {error}). Please report this."
    )
    return text if where in text else f"{text} {where}"


def _show() -> None:
    from emg_stream.dashboard.availability import why_no_window

    if reason := why_no_window():
        raise InputError(f"{reason} `emg-stream run --headless` works without a window.")

    from emg_stream.cli.process import on_interrupt, switch_threads_quickly
    from emg_stream.dashboard.app import show_dashboard
    from emg_stream.model.settings import Settings

    switch_threads_quickly()
    interrupted = threading.Event()
    with on_interrupt(interrupted.set):
        show_dashboard(None, Settings(), None, lambda session: None, interrupted)


if __name__ == "__main__":
    main()

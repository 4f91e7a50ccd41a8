"""`emg-stream-app`: the window, opened on its start view, for use without a terminal."""

import os
import sys
import threading

from emg_stream.cli.messages import tell
from emg_stream.model.errors import EmgStreamError, InputError


def main() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # Windows gives a program without a console no standard streams, and libraries write to them.
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115, PTH123
    try:
        _show()
    except EmgStreamError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_status)


def _show() -> None:
    from emg_stream.dashboard.availability import why_no_window

    if reason := why_no_window():
        raise InputError(f"{reason} `emg-stream run --headless` works without a window.")

    from emg_stream.cli.process import SWITCH_INTERVAL_S, on_interrupt
    from emg_stream.dashboard.app import show_dashboard
    from emg_stream.model.settings import Settings

    sys.setswitchinterval(SWITCH_INTERVAL_S)
    interrupted = threading.Event()
    with on_interrupt(interrupted.set):
        show_dashboard(None, Settings(), None, lambda session: None, interrupted)


if __name__ == "__main__":
    main()

"""Carries out a run: wires the standard streams, and ends it cleanly on Ctrl-C."""

import gc
import os
import sys
import threading
from contextlib import suppress
from dataclasses import replace

from emg_stream.cli.messages import tell
from emg_stream.cli.process import SWITCH_INTERVAL_S, load_kernels, on_interrupt
from emg_stream.cli.terminal.reading import read_interactively
from emg_stream.engine.consumers import Route
from emg_stream.engine.session import Session
from emg_stream.engine.wiring import check_outputs, load_calibration, wired_session
from emg_stream.model.results import Event, Fast, Health, Slow
from emg_stream.model.settings import Settings
from emg_stream.outputs.event_log import EventLog
from emg_stream.outputs.stdout import ReaderGoneError
from emg_stream.sources.opening import find_feed

_JSON_LINES = Route("JSON output", advice="Check the program that reads standard output.")
_TABLE = Route("terminal table", (Fast, Slow, Health), display=True, period_s=0.25, patience_s=3.0)
_MESSAGES = replace(_TABLE, name="message log", wants=(Event,), period_s=None)


class Console:
    """The standard streams of a process, over one session or several."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._log = EventLog(tell, trouble_only=settings.jsonl or not settings.headless)
        self._sessions: list[Session] = []

    def attach(self, session: Session) -> None:
        self._sessions = [each for each in self._sessions if each.hub.failures or not each.wait(0)] + [
            session
        ]
        session.hub.add(_MESSAGES, self._log)
        if self._settings.jsonl:
            from emg_stream.outputs.jsonl import JsonLines

            session.hub.add(_JSON_LINES, JsonLines(sys.stdout))
        elif self._settings.headless:
            from emg_stream.outputs.terminal import TerminalTable

            session.hub.add(_TABLE, TerminalTable(sys.stdout, messages_on_terminal=sys.stderr.isatty()))

    def finish(self) -> int:
        """Tell what went wrong and is not told yet, and return the exit status."""
        failures = [failure for session in self._sessions for failure in session.hub.failures]
        real = [failure for failure in failures if not isinstance(failure, ReaderGoneError)]
        status = real[0].exit_status if real else 0
        stuck = any(session.stuck for session in self._sessions)
        untold = [f"Error: {failure}" for failure in real if str(failure) not in self._log.told_errors]
        teller = threading.Thread(target=lambda: list(map(tell, untold)), daemon=True)
        teller.start()
        teller.join(1.0 if stuck else None)
        if stuck or len(real) < len(failures):
            # A normal exit would flush standard output, and hang or complain.
            os._exit(status)
        return status


def run_with(settings: Settings) -> int:
    """Run to the end, and return the exit status."""
    check_outputs(settings)
    profile = load_calibration(settings)
    console = Console(settings)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    feed = find_feed(settings, read_interactively)
    load_kernels(settings)
    if not settings.headless:
        from emg_stream.dashboard.app import show_dashboard

        interrupted = threading.Event()
        with on_interrupt(interrupted.set):
            show_dashboard(feed, settings, profile, console.attach, interrupted)
        return console.finish()
    with wired_session(feed, settings, profile) as session, on_interrupt(session.stop):
        console.attach(session)
        # Collections then pass over the libraries' objects, which would stall a frame by tens of ms.
        gc.freeze()
        session.begin()
        _listen_to_keyboard(session, hint=not settings.jsonl)
        only_stdout = not (settings.record or settings.lsl_out)
        while not session.wait(0.2):
            if only_stdout and any(isinstance(failure, ReaderGoneError) for failure in session.hub.failures):
                session.stop()
        feed.close()
    return console.finish()


def _listen_to_keyboard(session: Session, hint: bool) -> None:
    """At a terminal, a typed line is a marker, and "reset" resets the baseline."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform != "win32":
        with suppress(OSError):
            if os.tcgetpgrp(0) != os.getpgrp():
                return  # A background job that reads its terminal is suspended.

    def listen() -> None:
        with (
            suppress(OSError, ValueError),
            open(0, encoding=sys.stdin.encoding, errors="replace", closefd=False) as keys,
        ):
            for line in keys:
                if line.strip().lower() == "reset":
                    session.reset_baseline()
                else:
                    session.mark(line.strip() or "marker")

    if hint:
        tell('Enter sets a marker, with any text typed before it. "reset" resets the baseline. Ctrl-C stops.')
    threading.Thread(target=listen, name="keyboard", daemon=True).start()

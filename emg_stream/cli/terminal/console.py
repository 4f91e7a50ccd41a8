"""The standard streams during a run: results and messages go out, and typed markers come in."""

import os
import sys
import threading
from contextlib import suppress
from dataclasses import replace

from emg_stream.cli.messages import tell
from emg_stream.engine.consumers import Route
from emg_stream.engine.first_start.kernels import Kernels
from emg_stream.engine.session import Session
from emg_stream.model.results import Event, Fast, Health, Slow
from emg_stream.model.settings import Settings
from emg_stream.outputs.event_log import EventLog
from emg_stream.outputs.stdout import ReaderGoneError

_JSON_LINES = Route("JSON output", advice="Check the program that reads standard output.")
_TABLE = Route("terminal table", (Fast, Slow, Health), display=True, period_s=0.25, patience_s=3.0)
_COMPILING = (
    "Compiling the analysis for this computer, once. The features come within seconds, and the verdict "
    "within about a minute. No signal is lost meanwhile."
)
_MESSAGES = replace(_TABLE, name="message log", wants=(Event,), period_s=None)


class Console:
    """Writes the results and messages of one or more sessions to stdout and stderr."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._log = EventLog(tell, trouble_only=settings.jsonl or not settings.headless)
        self._sessions: list[Session] = []
        self._told_of_compiling = False

    def attach(self, session: Session) -> None:
        self._sessions = [each for each in self._sessions if each.hub.failures or not each.wait(0)] + [
            session
        ]
        session.hub.add(_MESSAGES, self._log)
        if not (session.kernels.slow.is_set() or self._told_of_compiling):
            self._told_of_compiling = True
            threading.Thread(target=_tell_of_compiling, args=(session.kernels,), daemon=True).start()
        if self._settings.jsonl:
            from emg_stream.outputs.jsonl import JsonLines

            session.hub.add(_JSON_LINES, JsonLines(sys.stdout))
        elif self._settings.headless:
            from emg_stream.outputs.terminal import TerminalTable

            session.hub.add(_TABLE, TerminalTable(sys.stdout, messages_on_terminal=sys.stderr.isatty()))

    def finish(self) -> int:
        """Print the failures that have not been printed yet, and return the exit status."""
        failures = [failure for session in self._sessions for failure in session.hub.failures]
        real = [failure for failure in failures if not isinstance(failure, ReaderGoneError)]
        status = real[0].exit_status if real else 0
        stuck = any(session.stuck for session in self._sessions)
        untold = [f"Error: {failure}" for failure in real if str(failure) not in self._log.told_errors]
        teller = threading.Thread(target=lambda: list(map(tell, untold)), daemon=True)
        teller.start()
        teller.join(1.0 if stuck else None)
        if stuck or len(real) < len(failures):
            # A normal exit flushes stdout, which hangs if its reader is stuck and fails if it has gone.
            os._exit(status)
        return status


def _tell_of_compiling(kernels: Kernels) -> None:
    with suppress(OSError, ValueError):
        tell(_COMPILING)
        kernels.wait()
        tell("The analysis is compiled.")


def listen_to_keyboard(session: Session, hint: bool) -> None:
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

"""Guides the user through a calibration at a terminal."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from rich.console import Console
from rich.control import Control
from rich.live import Live
from rich.text import Text

from emg_stream.analysis.calibration.course import Calibration, Phase
from emg_stream.cli.messages import tell
from emg_stream.engine.calibration import CalibrationRun
from emg_stream.model.text import printable
from emg_stream.outputs.event_log import EventLog

_BAR = 24
_MOST_SHOWN = 16
_STYLES = {Phase.COUNTDOWN: "bold yellow", Phase.EFFORT: "bold reverse"}


def lead_through(run: CalibrationRun, interrupted: threading.Event) -> None:
    """Begin the run, and show its cues until it is done or interrupted."""
    calibration, guided, log = run.calibration, run.guided, EventLog(tell, trouble_only=True)
    console, entered = Console(stderr=True), threading.Event()
    if guided and sys.stdin is not None and sys.stdin.isatty():
        tell("Enter cuts a pause short. Ctrl-C finishes with the efforts made so far.")
        _on_enter(entered.set)
    elif not guided:
        tell("Looking through the file for its quietest second and its strongest half second.")
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    if guided and console.is_interactive:
        live.start()
    run.begin()
    told = None
    try:
        while not (calibration.done or interrupted.is_set()):
            for result in run.take():
                if guided and calibration.step != told and not calibration.done:
                    told = calibration.step
                    tell(f"{calibration.instruction} ({told.seconds:g} s)")
                log.write([result])
                calibration.feed([result])
            if entered.is_set():
                entered.clear()
                calibration.skip_pause()
                # The terminal echoed Enter and moved the cursor down. Move it back up, or the next redraw
                # would leave the top line of the live display behind.
                console.control(Control.move(y=-1) if live.is_started else Control())
            if live.is_started:
                live.update(_picture(calibration), refresh=True)
            interrupted.wait(0.1)
    finally:
        if live.is_started:
            live.stop()


def _on_enter(action: Callable[[], None]) -> None:
    def listen() -> None:
        with suppress(OSError, ValueError), open(0, "rb", buffering=0, closefd=False) as keys:
            while keys.read(256):
                action()

    threading.Thread(target=listen, name="keyboard", daemon=True).start()


def _picture(calibration: Calibration) -> Text:
    info, cue = calibration.info, f" {calibration.instruction}  {math.ceil(calibration.seconds_left)} s "
    lines = [Text(cue, _STYLES.get(calibration.phase, "bold"))]
    names = [printable(name)[:24] for name in info.channels[:_MOST_SHOWN]]
    for name, level, best in zip(names, calibration.level, calibration.best, strict=False):
        filled = round(_BAR * min(1.0, level / best)) if level >= 0 and best > 0 else 0
        now, most = (f"{value:.4g}" if math.isfinite(value) else "-" for value in (level, best))
        bar = "#" * filled + "." * (_BAR - filled)
        lines.append(
            Text(f"{name:<{max(map(len, names))}} {bar} {now:>9}  best {most} {info.unit or 'a.u.'}")
        )
    return Text("\n", no_wrap=True, overflow="ellipsis").join(lines)

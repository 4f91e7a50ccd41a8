"""Leads through a calibration at a terminal."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.control import Control
from rich.live import Live
from rich.text import Text

from emg_stream.analysis.calibration.course import UNGUIDED, Calibration, Phase, guided_steps
from emg_stream.cli.messages import tell
from emg_stream.cli.process import load_kernels, on_interrupt
from emg_stream.cli.terminal.reading import read_interactively
from emg_stream.engine.consumers import Route
from emg_stream.engine.session import Session
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.profile import Profile, save_profile
from emg_stream.model.results import Event, Raw
from emg_stream.model.settings import Settings
from emg_stream.outputs.event_log import EventLog
from emg_stream.outputs.stdout import printable
from emg_stream.sources.opening import find_feed

_ROUTE = Route("calibration", (Raw, Event), budget_bytes=64 << 20)
_BAR = 24
_MOST_SHOWN = 16
_STYLES = {Phase.COUNTDOWN: "bold yellow", Phase.EFFORT: "bold reverse"}


def calibrate_to(out: Path, settings: Settings, efforts: int, pause_s: float) -> None:
    """A live source and the demo are guided. A file is searched whole, since it cannot follow cues."""
    guided = settings.source == "demo" or "://" in settings.source
    # A settings file that is shared with `run` must not loop the source or cut it short.
    settings = settings.changed(loop=False, duration=None)
    if not guided and "speed" not in settings.given():
        settings = settings.changed(speed="max")
    feed = find_feed(settings, read_interactively)
    load_kernels(settings)
    interrupted = threading.Event()
    with feed:
        session = Session(feed, settings)
        calibration = Calibration(
            session.start, guided_steps(efforts, pause_s=pause_s) if guided else UNGUIDED
        )
        with on_interrupt(interrupted.set):
            try:
                _follow(session, calibration, interrupted, guided)
            finally:
                session.close()
    if not calibration.done and not calibration.can_skip:
        raise EmgStreamError("The calibration was stopped before an effort was over. Nothing was saved.")
    calibration.skip_remaining()
    if calibration.problems():
        session.raise_failure()
    profile = calibration.profile()
    save_profile(profile, out)
    _summarise(profile, out)


def _follow(session: Session, calibration: Calibration, interrupted: threading.Event, guided: bool) -> None:
    mailbox, log = session.hub.add(_ROUTE).mailbox, EventLog(tell, trouble_only=True)
    console, entered = Console(stderr=True), threading.Event()
    if guided and sys.stdin is not None and sys.stdin.isatty():
        tell("Enter cuts a pause short. Ctrl-C finishes with the efforts made so far.")
        _on_enter(entered.set)
    elif not guided:
        tell("Looking through the file for its quietest second and its strongest half second.")
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    if guided and console.is_interactive:
        live.start()
    session.begin()
    told = None
    try:
        while not (calibration.done or interrupted.is_set()):
            for result in mailbox.take():
                if guided and calibration.step != told and not calibration.done:
                    told = calibration.step
                    tell(f"{calibration.instruction} ({told.seconds:g} s)")
                log.write([result])
                calibration.feed([result])
            if entered.is_set():
                entered.clear()
                calibration.skip_pause()
                # The terminal echoed the line break, which would leave the picture's top line behind.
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


def _summarise(profile: Profile, out: Path) -> None:
    unit = profile.unit or "a.u."
    for each in profile.channels:
        tell(f"{each.name}: rest {each.noise_rms:.3g} {unit}, MVC {each.mvc_rms:.3g} {unit}")
    tell(f"Saved {out}. Use it with --profile.")

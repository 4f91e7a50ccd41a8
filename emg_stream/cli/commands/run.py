"""`emg-stream run`."""

import gc
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell

if TYPE_CHECKING:
    from emg_stream.model.settings import Settings


def _output(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Outputs", show_default=False, **more)


def _course(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Course of the run", show_default=False, **more)


def run(
    source: Annotated[
        str | None,
        typer.Argument(help="demo (the default), a file, or an address such as trigno://HOST or lsl://NAME."),
    ] = None,
    headless: Annotated[bool | None, _output("A table in the terminal, no window.", "--headless")] = None,
    jsonl: Annotated[bool | None, _output("One JSON object per line on stdout.", "--jsonl")] = None,
    lsl_out: Annotated[
        bool | None, _output("Publish LSL streams, which anyone on the network can read.", "--lsl-out")
    ] = None,
    lsl_prefix: Annotated[str | None, _output("Start of their names. Default: emg-stream.")] = None,
    lsl_wait: Annotated[float | None, _output("Wait this long for a reader of them.", metavar="S")] = None,
    record: Annotated[Path | None, _output("Record to a new file.", metavar="FILE.xdf")] = None,
    screenshot: Annotated[Path | None, _output("Save the window at the end.", metavar="FILE.png")] = None,
    speed: Annotated[str | None, _course("Replay speed.", metavar="X|max")] = None,
    loop: Annotated[bool | None, _course("Replay over and over.", "--loop")] = None,
    fresh: Annotated[bool | None, _course("Analyse a recording anew, not as shown live.", "--fresh")] = None,
    duration: Annotated[float | None, _course("Stop after this much signal.", metavar="S")] = None,
    markers: Annotated[str | None, _course("Take markers from this LSL stream.", metavar="NAME")] = None,
    channels: options.Channels = None,
    names: options.Names = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    mains: options.Mains = None,
    config: options.Config = None,
    features: options.Features = None,
    profile: options.ProfileFile = None,
    heartbeat: options.Heartbeat = None,
    grid: options.Grid = None,
    layout: options.Layout = None,
    velocity_channels: options.VelocityChannels = None,
    band: options.Band = None,
    fast_window_ms: options.FastWindow = None,
    slow_window_ms: options.SlowWindow = None,
) -> None:
    """Analyse a signal live, and show, publish or record the results."""
    flags = {name: value for name, value in locals().items() if name != "config"}

    # Importing the libraries creates many long-lived objects. Collect garbage less often, because each
    # collection would scan them all again.
    gc.set_threshold(50_000)

    from emg_stream.model.errors import InputError
    from emg_stream.model.settings import load_settings

    settings = load_settings(config, flags)
    if not settings.headless:
        from emg_stream.dashboard.availability import why_no_window

        if reason := why_no_window():
            if settings.screenshot:
                raise InputError(f"--screenshot needs a window. {reason}")
            tell(f"{reason} Using the terminal instead.")
            settings = settings.changed(headless=True)
    elif settings.screenshot:
        raise InputError("--screenshot saves the window, and --headless has none. Leave one of them out.")
    raise typer.Exit(_run_to_end(settings))


def _run_to_end(settings: "Settings") -> int:
    """Run to the end, and return the exit status."""
    from emg_stream.cli.process import load_kernels, on_interrupt, switch_threads_quickly
    from emg_stream.cli.terminal.console import Console, listen_to_keyboard
    from emg_stream.cli.terminal.reading import read_interactively
    from emg_stream.engine.wiring import check_outputs, load_calibration, wired_session
    from emg_stream.outputs.stdout import ReaderGoneError
    from emg_stream.sources.opening import find_feed

    check_outputs(settings)
    profile = load_calibration(settings)
    console = Console(settings)
    switch_threads_quickly()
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
        # Make the garbage collector skip the libraries' objects. Scanning them would stall a frame for tens
        # of milliseconds.
        gc.freeze()
        session.begin()
        listen_to_keyboard(session, hint=not settings.jsonl)
        only_stdout = not (settings.record or settings.lsl_out)
        while not session.wait(0.2):
            if only_stdout and any(isinstance(failure, ReaderGoneError) for failure in session.hub.failures):
                session.stop()
        feed.close()
    return console.finish()

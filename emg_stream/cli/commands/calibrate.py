"""`emg-stream calibrate`."""

import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.overwriting import Overwrite, claim

_NOT_SETTINGS = ("out", "overwrite", "efforts", "pause", "config")


def _course(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Course of the calibration", **more)


def calibrate(
    out: Annotated[Path, typer.Option(help="The profile to write.", metavar="FILE.json")],
    source: Annotated[
        str | None, typer.Argument(help="demo (the default), trigno://HOST:PORT, lsl://NAME or a file.")
    ] = None,
    overwrite: Overwrite = False,
    efforts: Annotated[int, _course("Maximal efforts.", min=1, max=3, metavar="N")] = 3,
    pause: Annotated[float, _course("Recovery between them.", min=0, max=600, metavar="S")] = 30,
    speed: Annotated[str | None, _course("Replay speed; a file's default is max.", metavar="X|max")] = None,
    channels: options.Channels = None,
    names: options.Names = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    mains: options.Mains = None,
    config: options.Config = None,
    band: options.Band = None,
) -> None:
    """Measure each muscle's rest and maximal effort, so that --profile can give amplitude in %MVC."""
    flags = {name: value for name, value in locals().items() if name not in _NOT_SETTINGS}

    from emg_stream.model.settings import load_settings

    settings = load_settings(config, flags)
    claim(out, overwrite, Path(settings.source))

    from emg_stream.cli.process import load_kernels, on_interrupt
    from emg_stream.cli.terminal.calibration_guide import lead_through
    from emg_stream.cli.terminal.reading import read_interactively
    from emg_stream.engine.calibration import CalibrationRun, calibration_settings
    from emg_stream.model.profile import save_profile
    from emg_stream.sources.opening import find_feed

    settings = calibration_settings(settings)
    feed = find_feed(settings, read_interactively)
    load_kernels(settings.changed(headless=True))
    interrupted = threading.Event()
    with feed:
        run = CalibrationRun(feed, settings, efforts, pause)
        if not run.kernels.fast.is_set():
            tell("Compiling the analysis for this computer, once. The calibration begins within seconds.")
        with on_interrupt(interrupted.set), closing(run):
            lead_through(run, interrupted)
    profile = run.profile()
    save_profile(profile, out)
    shown = profile.unit or "a.u."
    for each in profile.channels:
        tell(f"{each.name}: rest {each.noise_rms:.3g} {shown}, MVC {each.mvc_rms:.3g} {shown}")
    tell(f"Saved {out}. Use it with --profile.")

"""`emg-stream calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from emg_stream.cli import options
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

    from emg_stream.cli.terminal.calibration_guide import calibrate_to

    calibrate_to(out, settings, efforts, pause)

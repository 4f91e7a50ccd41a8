"""Flags that several commands share.

A flag that was not given is None, so that the value from a settings file can apply.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option


def _signal(help: str, **more: Any) -> Any:
    return Option(help=help, rich_help_panel="Signal", show_default=False, **more)


def _analysis(help: str, **more: Any) -> Any:
    return Option(help=help, rich_help_panel="Analysis", show_default=False, **more)


Channels = Annotated[
    list[str] | None, _signal("Channels by name, number, range or pattern, such as biceps,3-5,'EMG*'.")
]
Names = Annotated[list[str] | None, _signal("New names for the chosen channels, such as biceps,triceps.")]
Rate = Annotated[
    float | None, _signal("Sample rate, where the source has none or a wrong one.", metavar="HZ")
]
Unit = Annotated[str | None, _signal("Unit of the source's values: V, mV, uV or counts.", metavar="U")]
Mains = Annotated[str | None, _signal("Mains notch. Default: auto.", metavar="50|60|auto|off")]

Config = Annotated[Path | None, _analysis("Settings file; flags win over it.", metavar="FILE.toml")]
Features = Annotated[
    list[str] | None, _analysis("Feature keys or presets: basic, standard, extended, fatigue, all.")
]
ProfileFile = Annotated[Path | None, _analysis("Calibration from `calibrate`; adds %MVC.", metavar="FILE")]
Grid = Annotated[bool | None, _analysis("The channels are one electrode grid: add global values.")]
Band = Annotated[str | None, _analysis("Band-pass and analysis band. Default: 20-450.", metavar="LOW-HIGH")]
FastWindow = Annotated[float | None, _analysis("Window of the fast lane. Default: 250.", metavar="MS")]
SlowWindow = Annotated[float | None, _analysis("Window of the slow lane. Default: 1000.", metavar="MS")]
Heartbeat = Annotated[
    str | None, _analysis("Remove a heartbeat from the spectra. Default: auto.", metavar="auto|off")
]
VelocityChannels = Annotated[
    str | None,
    _analysis("Electrodes for conduction velocity, such as 29-34. Default: chosen.", metavar="FIRST-LAST"),
]
Layout = Annotated[
    str | None,
    _analysis("Electrode grid, such as GR08MM1305 or 8x1:5mm.", metavar="NAME|ROWSxCOLUMNS:Nmm|FILE"),
]

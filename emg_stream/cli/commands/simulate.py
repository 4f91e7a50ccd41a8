"""`emg-stream simulate`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from emg_stream.cli.messages import tell
from emg_stream.cli.options import Channels, Rate, Unit

if TYPE_CHECKING:
    from emg_stream.model.recording import Signal
    from emg_stream.model.settings import Settings


def _testing(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Testing a client", show_default=False)


def simulate(
    file: Annotated[
        Path | None, Argument(help="A recording to serve. Default: the synthetic signal.")
    ] = None,
    port: Annotated[
        int, Option(help="Command port; the four above it carry data. 0 finds a free one.")
    ] = 50040,
    sensors: Annotated[int, Option(min=1, max=16, help="Channels of the synthetic signal.")] = 4,
    loop: Annotated[bool, Option("--loop", help="Play the signal again and again.")] = False,
    duration: Annotated[float | None, Option(help="Seconds of signal after each START.", metavar="S")] = None,
    channels: Channels = None,
    rate: Rate = None,
    unit: Unit = None,
    sensor: Annotated[
        list[str] | None, _testing("Pair sensors, such as 1:quattro,7:rms.", "SLOT:KIND")
    ] = None,
    quirk: Annotated[list[str] | None, _testing("Behave otherwise, such as burst=4.", "NAME[=VALUE]")] = None,
    fault: Annotated[list[str] | None, _testing("Fail once, such as drop@10+1.5.", "KIND@AT[+S]")] = None,
    show: Annotated[
        bool,
        Option("--list", help="List the sensors, quirks and faults.", rich_help_panel="Testing a client"),
    ] = False,
) -> None:
    """Be a Trigno server on 127.0.0.1, for trying things without the hardware. Ctrl-C ends it."""
    from emg_stream.model.settings import load_settings
    from emg_stream.sources.trigno.simulator import Fault, Quirks, Simulator
    from emg_stream.sources.trigno.simulator.rig import parse_sensors

    if show:
        _list_options()
        return
    settings = load_settings(None, {"channels": channels, "rate": rate, "unit": unit, "duration": duration})
    quirks, faults = Quirks.parse(quirk or []), [Fault.parse(text) for text in fault or []]
    kinds = parse_sensors(sensor) if sensor else None
    with suppress(KeyboardInterrupt):
        signal = _read(file, settings) if file else _synthesise(sensors, settings)
        simulator = Simulator(
            signal, port, loop=loop, duration=duration, sensors=kinds, quirks=quirks, faults=faults
        )
        simulator.warm_up()
        with simulator:
            rig = simulator.rig
            for note in rig.notes:
                tell(note)
            tell(
                f"Serving {signal.info.source} ({rig.seconds:.1f} s at {rig.rate_hz:.7g} Hz) "
                f"on trigno://127.0.0.1:{simulator.port} until Ctrl-C."
            )
            simulator.wait()


def _read(file: Path, settings: "Settings") -> "Signal":
    from emg_stream.cli.terminal.reading import read_interactively

    recording = read_interactively(file, settings)
    signal, *others = recording.signals()
    for warning in recording.warnings:
        tell(f"Warning: {warning}")
    if others:
        names = ", ".join(name for other in others for name in other.info.channels)
        tell(f"Left out for their other rate: {names}. Choose them with --channels.")
    return signal


def _synthesise(count: int, settings: "Settings") -> "Signal":
    from emg_stream.sources.trigno.simulator.demo import synthetic_sensors

    signal = synthetic_sensors(count, settings)
    rate_hz = signal.info.rate_hz
    if settings.rate and abs(rate_hz - settings.rate) > 0.5:
        tell(f"No Trigno sensor runs at {settings.rate:.7g} Hz, so the signal is made at {rate_hz:.7g} Hz.")
    return signal


def _list_options() -> None:
    from emg_stream.sources.trigno.simulator.options import FAULTS, Quirks
    from emg_stream.sources.trigno.simulator.rig import SENSOR_KINDS

    quirks = {
        f"{name.replace('_', '-')}={field.default}": field.description
        for name, field in Quirks.model_fields.items()
    }
    kinds = {name: sensor.title for name, sensor in SENSOR_KINDS.items()}
    for heading, rows in (("--sensor", kinds), ("--quirk, with defaults", quirks), ("--fault", FAULTS)):
        print(heading, *(f"  {name:32}{text}" for name, text in rows.items()), sep="\n")

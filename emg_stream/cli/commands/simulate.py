"""`emg-stream simulate`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from emg_stream.cli.messages import tell
from emg_stream.cli.options import Channels, Rate, Unit
from emg_stream.model.errors import InputError

if TYPE_CHECKING:
    from emg_stream.model.recording import Signal
    from emg_stream.model.settings import Settings


def _testing(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Testing a client", show_default=False)


def simulate(
    file: Annotated[
        Path | None, Argument(help="A recording to serve. Default: the synthetic signal.")
    ] = None,
    device: Annotated[
        str, Option(help="The scheme of the device, such as quattrocento or bitalino.", metavar="NAME")
    ] = "trigno",
    port: Annotated[
        int | None,
        Option(
            min=0,
            max=65535,
            help="Default: the device's own, 50040 for a Trigno, whose data ports are the four above it. "
            "0 finds a free one.",
        ),
    ] = None,
    sensors: Annotated[int, Option(min=1, max=16, help="Channels of the synthetic signal.")] = 4,
    loop: Annotated[bool, Option("--loop", help="Play the signal again and again.")] = False,
    duration: Annotated[float | None, Option(help="Seconds of signal after each START.", metavar="S")] = None,
    channels: Channels = None,
    rate: Rate = None,
    unit: Unit = None,
    sensor: Annotated[
        list[str] | None, _testing("Pair Trigno sensors, such as 1:quattro,7:rms.", "SLOT:KIND")
    ] = None,
    quirk: Annotated[list[str] | None, _testing("Behave otherwise, such as burst=4.", "NAME[=VALUE]")] = None,
    fault: Annotated[list[str] | None, _testing("Fail once, such as drop@10+1.5.", "KIND@AT[+S]")] = None,
    show: Annotated[
        bool,
        Option("--list", help="List the sensors, quirks and faults.", rich_help_panel="Testing a client"),
    ] = False,
) -> None:
    """Be a Trigno server, or another device, on 127.0.0.1, for trying things without it. Ctrl-C ends it."""
    from emg_stream.model.settings import load_settings
    from emg_stream.sources.simulation.options import Fault

    name = device.lower().removesuffix("://")
    simulator_type, is_trigno = _simulator_type(name), name == "trigno"
    if show:
        _list_options(simulator_type, is_trigno)
        return
    settings = load_settings(None, {"channels": channels, "rate": rate, "unit": unit, "duration": duration})
    faults = [Fault.parse(text) for text in fault or []]
    if lacking := [each.kind for each in faults if each.kind not in simulator_type.fault_kinds]:
        raise InputError(
            f"This device has no --fault {lacking[0]}. Use: {', '.join(simulator_type.fault_kinds)}."
        )
    if sensor and not is_trigno:
        raise InputError("--sensor is for a Trigno. Leave it out.")
    port = simulator_type.usual_port if port is None else port
    options: dict[str, Any] = {"loop": loop, "duration": duration, "faults": faults}
    options["quirks"] = simulator_type.quirk_type.parse(quirk or [])
    if sensor:
        from emg_stream.sources.trigno.simulator.rig import parse_sensors

        options["sensors"] = parse_sensors(sensor)
    with suppress(KeyboardInterrupt):
        signal = _read(file, settings) if file else _synthesise(sensors, settings, is_trigno)
        simulator = simulator_type(signal, port, **options)
        seconds, rate_hz, notes = len(signal.data) / signal.info.rate_hz, signal.info.rate_hz, []
        if is_trigno:
            simulator.warm_up()
            seconds, rate_hz, notes = simulator.rig.seconds, simulator.rig.rate_hz, simulator.rig.notes
        with simulator:
            for note in notes:
                tell(note)
            tell(
                f"Serving {signal.info.source} ({seconds:.1f} s at {rate_hz:.7g} Hz) "
                f"on {simulator.address} until Ctrl-C."
            )
            simulator.wait()


def _simulator_type(name: str) -> Any:
    from emg_stream.sources.schemes import BUILT_IN

    if name in BUILT_IN and (load := BUILT_IN[name].simulator):
        return load()
    known = ", ".join(name for name, scheme in BUILT_IN.items() if scheme.simulator)
    raise InputError(
        f'There is no simulator "{name}". Use one of: {known}. '
        "The sources delsys://simulated and brainflow://synthetic need none."
    )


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


def _synthesise(count: int, settings: "Settings", is_trigno: bool) -> "Signal":
    from emg_stream.sources.simulation.demo import synthetic_channels
    from emg_stream.sources.trigno.protocol import FRAME_S
    from emg_stream.sources.trigno.simulator.rig import nearest_frame

    if not is_trigno:
        return synthetic_channels(count, settings.rate or 2000.0, settings)
    rate_hz = nearest_frame(settings.rate or 1925.926) / FRAME_S
    if settings.rate and abs(rate_hz - settings.rate) > 0.5:
        tell(f"No Trigno sensor runs at {settings.rate:.7g} Hz, so the signal is made at {rate_hz:.7g} Hz.")
    return synthetic_channels(count, rate_hz, settings)


def _list_options(simulator_type: Any, is_trigno: bool) -> None:
    from emg_stream.sources.simulation.options import FAULTS
    from emg_stream.sources.trigno.simulator.rig import SENSOR_KINDS

    lists = {"--sensor": {name: sensor.title for name, sensor in SENSOR_KINDS.items()}} if is_trigno else {}
    lists["--quirk, with defaults"] = {
        f"{name.replace('_', '-')}={field.default}": field.description
        for name, field in simulator_type.quirk_type.model_fields.items()
    }
    lists["--fault"] = {kind: FAULTS[kind] for kind in simulator_type.fault_kinds}
    for heading, rows in lists.items():
        print(heading, *(f"  {name:32}{text}" for name, text in rows.items()), sep="\n")

"""A look at a Trigno server that changes nothing on it."""

from contextlib import closing

from emg_stream.model.text import counted
from emg_stream.sources.trigno.commands import CommandPort
from emg_stream.sources.trigno.protocol import DEFAULT_PORT
from emg_stream.sources.trigno.sensors import Sensor, find_sensors
from emg_stream.sources.trigno.session import port_rate


def describe_server(host: str, port: int = DEFAULT_PORT) -> list[str]:
    """Return lines about the server's version, settings and sensors, or raise `SourceError`."""
    # QUIT is not sent, because it would end another program's acquisition.
    with closing(CommandPort(host, port)) as commands:
        lines = [commands.greet()]
        if commands.ask("MASTER?") == "NO":
            lines.append("Another program is connected and in control.")
        rate_hz = port_rate(commands)
        lines.append(f"EMG port rate: {rate_hz:.7g} Hz" if rate_hz else "EMG port rate: not told; use --rate")
        if commands.ask("BACKWARDS COMPATIBILITY?") == "YES":
            lines.append("Backwards compatibility is on; a run turns it off while it lasts.")
        return lines + ([_describe(sensor) for sensor in find_sensors(commands)] or ["No sensor is paired."])


def _describe(sensor: Sensor) -> str:
    if sensor.problem:
        return f"{sensor.problem}."
    facts = (
        counted(sensor.width, "EMG channel"),
        f"{sensor.native_hz:.7g} Hz" if sensor.native_hz else "",
        "" if sensor.mode is None else f"mode {sensor.mode}",
        sensor.serial,
    )
    return f"{sensor.title}: {', '.join(filter(None, facts))}"

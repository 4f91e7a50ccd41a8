"""A look at a Trigno server that changes nothing on it."""

from collections.abc import Collection
from contextlib import closing

from emg_stream.model.errors import SourceError
from emg_stream.model.text import counted
from emg_stream.sources.trigno.commands import CommandPort
from emg_stream.sources.trigno.protocol import DEFAULT_PORT, EMG, LEGACY_EMG
from emg_stream.sources.trigno.sensors import Sensor, find_sensors
from emg_stream.sources.trigno.session import port_rate


def describe_server(host: str, port: int = DEFAULT_PORT, emg_types: Collection[str] = ()) -> list[str]:
    """Return lines about the server's version, settings and sensors, or raise `SourceError`."""
    # QUIT is not sent, because it would end another program's acquisition.
    with closing(CommandPort(host, port)) as commands:
        lines = [commands.greet()]
        commands.probe()
        if commands.old:
            lines.append(f"An older server: its EMG is expected on port {port + LEGACY_EMG}.")
        if commands.ask("MASTER?") == "NO":
            lines.append("Another program is connected and in control.")
        rate_hz = port_rate(commands, LEGACY_EMG if commands.old else EMG)
        untold = "not told; a run measures it" if commands.old else "not told; use --rate"
        lines.append(f"EMG port rate: {f'{rate_hz:.7g} Hz' if rate_hz else untold}")
        if not commands.old and commands.ask("BACKWARDS COMPATIBILITY?") == "YES":
            lines.append("Backwards compatibility is on; a run turns it off while it lasts.")
        if commands.old and commands.ask("SENSOR 1 PAIRED?") is None:
            if not any(commands.answered.values()):
                raise SourceError(
                    f"The Trigno server at {commands.where} answers no question. "
                    "Restart the Trigno Control Utility."
                )
            return [*lines, "It does not tell its sensors, so choose their slots with --channels."]
        sensors = find_sensors(commands, emg_types)
        return lines + ([_describe(sensor) for sensor in sensors] or ["No sensor is paired."])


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

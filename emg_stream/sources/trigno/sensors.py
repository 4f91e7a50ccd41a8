"""Which sensors a Trigno server has, where their columns are, and which of them give raw EMG."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.selection import select_channels
from emg_stream.sources.trigno.commands import CommandPort
from emg_stream.sources.trigno.protocol import COLUMNS, FRAME_S, SLOTS

_EMG_TYPES = {
    0: "legacy", 3: "standard", 9: "mini head", 11: "IM", 12: "DR", 14: "Avanti", 16: "Quattro",
    17: "Galileo", 18: "snap lead", 19: "spring contact", 24: "Mini", 27: "Duo",
}  # fmt: skip
"""By type number. A server may give a letter instead, with A for 0."""
_RMS_MODES = frozenset((*range(68, 84), *range(173, 189), *range(245, 262)))
_SLOWEST_RAW_HZ = 500


@dataclass(frozen=True)
class Sensor:
    """A paired sensor. An inactive one has no details, because the server makes them up."""

    slot: int
    active: bool = False
    type: str = ""
    serial: str = ""
    mode: int | None = None
    native_hz: float | None = None
    column: int = 0
    width: int = 1
    declared: bool = False
    """The user says that its type is an EMG sensor's."""

    @property
    def model(self) -> str | None:
        """The name of an EMG sensor's type; None for any other."""
        return _EMG_TYPES.get(_type_number(self.type)) or (
            f"type {self.type[:20]}" if self.declared else None
        )

    @property
    def title(self) -> str:
        return f"Sensor {self.slot}" + (f" ({self.model})" if self.model else "")

    @property
    def names(self) -> list[str]:
        letters = [chr(ord("A") + i) for i in range(self.width)] if self.width > 1 else [""]
        return [f"Sensor {self.slot}{letter}" for letter in letters]

    @property
    def problem(self) -> str | None:
        """Why this sensor cannot be used, and what to do about it."""
        if not self.active:
            return f"{self.title} is paired but not active: switch it on, or charge it"
        if self.type and not self.model:
            return (
                f"{self.title} is not an EMG sensor that we know (type {self.type[:20]}): if it is one, add "
                f"?emg_types={self.type[:20]} to the address"
            )
        if not self.width:
            return f"{self.title} is in a mode without EMG: set a raw EMG mode in the Trigno Control Utility"
        if self.mode in _RMS_MODES or 0 < (self.native_hz or 0) < _SLOWEST_RAW_HZ:
            return (
                f"{self.title} is in mode {self.mode}, which sends an RMS envelope with no spectrum: "
                "set a raw EMG mode in the Trigno Control Utility"
            )
        return None


@dataclass(frozen=True)
class Channel:
    name: str
    column: int
    sensor: Sensor


def _type_number(text: str) -> int:
    return int(text[:9]) if text.isdecimal() else ord(text) - ord("A") if len(text) == 1 else -1


def _same_type(one: str, other: str) -> bool:
    return one == other or _type_number(one) == _type_number(other) >= 0


def find_sensors(port: CommandPort, emg_types: Collection[str] = ()) -> list[Sensor]:
    """Ask for every paired sensor, in slot order, with columns counted from 0."""
    sensors: list[Sensor] = []
    for slot in range(1, SLOTS + 1):
        paired = port.ask(f"SENSOR {slot} PAIRED?")
        if paired is None and slot == 1 and port.old:
            return [Sensor(each, active=True, column=each - 1) for each in range(1, SLOTS + 1)]
        if paired == "YES":
            active = port.ask(f"SENSOR {slot} ACTIVE?") != "NO"
            sensor = _describe(port, slot) if active else Sensor(slot)
            sensor = replace(sensor, declared=any(_same_type(sensor.type, each) for each in emg_types))
            if not any(_is_same_device(sensor, other) for other in sensors):
                sensors.append(sensor)
    return _count_columns_from_zero(sensors, port.where)


def choose_channels(sensors: Sequence[Sensor], wanted: Sequence[str]) -> tuple[list[Channel], list[str]]:
    """Return the channels to read, and the problem of each sensor that is left out unasked."""
    channels = [Channel(name, s.column + i, s) for s in sensors for i, name in enumerate(s.names)]
    if not any(sensor.active for sensor in sensors):
        slots = ", ".join(str(sensor.slot) for sensor in sensors)
        raise SourceError(
            f"No Trigno sensor is active (paired: {slots or 'none'}). Take the sensors out of the base, "
            "switch them on, and pair them in the Trigno Control Utility."
        )
    if wanted:
        names, slot_of = [c.name for c in channels], [c.sensor.slot for c in channels]
        channels = [channels[i] for i in select_channels(names, slot_of, wanted)]
    usable = [channel for channel in channels if not channel.sensor.problem]
    problems = list(dict.fromkeys(problem for c in channels if (problem := c.sensor.problem)))
    if problems and (wanted or not usable):
        only_off = all(not c.sensor.active for c in channels if c.sensor.problem)
        raise (SourceError if only_off else InputError)(". ".join(problems) + ".")
    return usable, problems


def _describe(port: CommandPort, slot: int) -> Sensor:
    def number(question: str) -> float | None:
        return port.ask_number(f"SENSOR {slot} {question}?")

    start = number("STARTINDEX")
    if start is None and port.old:
        # Each question that such a server ignores costs a wait.
        return Sensor(slot, active=True, type=port.ask(f"SENSOR {slot} TYPE?") or "", column=slot)
    mode, width = number("MODE"), number("EMGCHANNELCOUNT")
    native_hz = None
    if width != 0:
        native_hz = number("CHANNEL 1 RATE") or (number("CHANNEL 1 SAMPLES") or 0) / FRAME_S or None
    return Sensor(
        slot,
        active=True,
        type=port.ask(f"SENSOR {slot} TYPE?") or "",
        serial=port.ask(f"SENSOR {slot} SERIAL?") or "",
        mode=None if mode is None else int(mode),
        native_hz=native_hz,
        column=slot if start is None else int(start),
        width=1 if width is None else int(width),
    )


def _is_same_device(one: Sensor, other: Sensor) -> bool:
    """A sensor that takes several slots might answer in each of them."""
    return one.active and one.width > 1 and replace(other, slot=one.slot) == one


def _count_columns_from_zero(sensors: list[Sensor], where: str) -> list[Sensor]:
    # Real servers count STARTINDEX from 1 and the guide from 0. Nothing can displace the first
    # paired sensor from the column of its slot, so its answer tells which.
    placed = [sensor for sensor in sensors if sensor.active and sensor.width]
    first_tells = bool(placed) and placed[0] is sensors[0] and placed[0].column == placed[0].slot - 1
    base = 0 if first_tells or any(sensor.column == 0 for sensor in placed) else 1
    taken: set[int] = set()
    for sensor in placed:
        columns = range(sensor.column - base, sensor.column - base + sensor.width)
        if columns.stop > COLUMNS or taken.intersection(columns):
            raise SourceError(
                f"The Trigno server at {where} puts {sensor.title} in a column that is taken or does not "
                "exist. Pair the sensors again in the Trigno Control Utility."
            )
        taken.update(columns)
    return [replace(s, column=s.column - base) if s in placed else s for s in sensors]

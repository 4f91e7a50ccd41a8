"""What every reader takes and returns: all columns of a file, before any is chosen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, IntEnum
from typing import Any

from emg_stream.model.errors import InputError
from emg_stream.model.profile import Profile
from emg_stream.model.recording import Live
from emg_stream.model.results import Event
from emg_stream.model.selection import select_channels
from emg_stream.model.stream import Floats
from emg_stream.model.time_axis import TimeAxis

UNMARKED = "nothing marks it as EMG, unlike other columns"
"""The weakest reason to leave a column out."""


class Evidence(IntEnum):
    """The strongest sign that a column holds EMG. A higher value is a stronger sign."""

    NONE = 0
    NUMBERED = 1
    VOLTAGE = 2
    MUSCLE = 3
    STATED = 4


class Axis(Enum):
    """Columns that say where a row is, and not what was measured."""

    TIME = "time"
    COUNTER = "counter"


@dataclass(eq=False)
class Column:
    """A column of a table or a channel of a binary file. Readers fill it in step by step."""

    name: str
    index: int
    unit: str | None = None
    rate_hz: float | None = None
    evidence: Evidence = Evidence.NONE
    presumed: bool = False
    """The evidence is that of its stream or device, which covers counters and triggers too."""
    left_out: str | None = None
    """Why it is not raw EMG."""
    axis: Axis | None = None
    tick_s: float | None = None
    """The unit of a time column, where the file states it."""
    rate_rounding: float = 0.0
    """The share by which a rate from the header may be off, given its few digits."""
    named: bool = True
    values: Floats | None = None
    """None where the column was not read."""
    finite: bool = False
    """The reader has seen that every value is an ordinary number, which spares a pass over them all."""
    absent: int = 0
    """How many of the values are NaN that was inserted for rows missing from the file."""
    cuts: tuple[tuple[int, int], ...] = ()
    """The parts of long gaps that are not among the values, as in `TimeAxis`."""
    notes: list[str] = field(default_factory=list)
    """Warnings that matter only if the column is chosen."""
    rate_notes: list[str] = field(default_factory=list)
    """Warnings about the rate. They are like `notes`, but are dropped if the user gives --rate."""
    unit_notes: list[str] = field(default_factory=list)
    """Warnings about the unit. They are like `notes`, but are dropped if the user gives --unit."""


@dataclass
class Survey:
    """Everything that a reader found in one file."""

    format: str
    columns: list[Column]
    warnings: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    many_devices: bool = False
    """True if the format records all kinds of devices, so that a voltage unit is weak evidence of EMG."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    profile: Profile | None = None
    started: datetime | None = None
    """When the first sample was taken, where the file says so beyond doubt."""
    sampled_together: bool = True
    """False where the channels come from separate wireless sensors."""
    axis: TimeAxis = field(default_factory=TimeAxis)
    live: Live | None = None


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    channels: Sequence[str] = ()
    progress: Callable[[float], None] = lambda share: None

    def chosen(self, columns: Sequence[Column]) -> list[Column]:
        """Return the columns to use. A left-out column matches only where no EMG channel does."""
        if not self.channels:
            return [column for column in columns if not column.left_out]
        emg = [column for column in columns if column.left_out in (None, UNMARKED)]
        names = {column.name.casefold() for column in columns}
        chosen: list[Column] = []
        for item in self.channels:
            for part in [item] if item.strip().casefold() in names else item.split(","):
                try:
                    chosen += _matching(emg, part)
                except InputError:
                    chosen += _matching(columns, part)
        return list(dict.fromkeys(chosen))

    def worth_reading(self, columns: Sequence[Column]) -> list[Column]:
        """Return the columns that may be EMG, and those that the user forces."""
        forced = set(self.chosen(columns))
        return [column for column in columns if not column.left_out or column in forced]


def _matching(columns: Sequence[Column], item: str) -> list[Column]:
    positions = select_channels([c.name for c in columns], [c.index for c in columns], [item])
    return [columns[position] for position in positions]

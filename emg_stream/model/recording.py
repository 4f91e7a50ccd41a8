"""A file's EMG channels as the file has them, and as signals ready for analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emg_stream.model.errors import InputError
from emg_stream.model.profile import Profile
from emg_stream.model.results import Event
from emg_stream.model.selection import unique_names
from emg_stream.model.shown import Shown
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.time_axis import TimeAxis
from emg_stream.model.units import common_scale


@dataclass(frozen=True)
class Channel:
    """One raw EMG channel in the file's own unit. A gap is NaN."""

    name: str
    column: int
    rate_hz: float | None
    unit: str | None
    values: Floats
    named: bool = True
    """False where the file has no header, and the name is made from the column."""
    absent: int = 0
    """How many of the values are NaN that was inserted for rows missing from the file."""


@dataclass(frozen=True)
class LeftOut:
    """A column that is not raw EMG, and why."""

    name: str
    column: int
    reason: str


class Stretch(NamedTuple):
    """The samples from `start` up to `stop`. `data` is None where every channel lacks them."""

    start: int
    stop: int
    data: Floats | None


@dataclass(frozen=True)
class Signal:
    """Channels of one rate as samples × channels, in mV wherever the unit is known."""

    info: StreamInfo
    data: Floats
    axis: TimeAxis = field(default_factory=TimeAxis)
    """Gives each row's time. Row / rate does so too, unless a recording has a gap of over five minutes."""

    @property
    def samples(self) -> int:
        """The length of the time axis, with every gap."""
        return len(self.data) + self.axis.left_out

    def stretches(self) -> list[Stretch]:
        """Return the whole time axis in order, as stretches of signal and the gaps between them."""
        # Testing one channel first spares a mask as large as the signal.
        lost = np.isnan(self.data[:, 0])
        for column in self.data.T[1:]:
            lost[lost] = np.isnan(column[lost])
        rows = [0, *(np.flatnonzero(np.diff(lost)) + 1).tolist(), len(lost)] if len(lost) else []
        edges = self.axis.sample_of(np.array(rows, dtype=np.int64)).tolist()
        return [
            Stretch(start, stop, None if lost[first] else self.data[first:last])
            for (first, last), (start, stop) in zip(pairwise(rows), pairwise(edges), strict=True)
        ]


@dataclass(frozen=True)
class Live:
    """The run that one of our own recordings comes from, with all its channels."""

    info: StreamInfo
    shown: Shown | None
    format_version: int


@dataclass(frozen=True)
class Recording:
    """What was read from a file."""

    path: Path
    format: str
    channels: tuple[Channel, ...]
    left_out: tuple[LeftOut, ...] = ()
    warnings: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    """Markers and, in our own recordings, baseline resets, gaps and noted events such as a task's."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The analysis settings that one of our own recordings was made with."""
    profile: Profile | None = None
    ambiguous: bool = False
    """The file does not settle which columns are EMG, and the user has not chosen."""
    started: datetime | None = None
    """When the first sample was taken, on the wall clock of the place. It may carry a time zone."""
    sampled_together: bool = True
    """As in `StreamInfo`."""
    axis: TimeAxis = field(default_factory=TimeAxis)
    """Where long gaps are left out of every channel's values."""
    live: Live | None = None

    def shown(self) -> Shown | None:
        """Return what the run showed for these channels, if this is one of our own recordings.

        There is nothing to return if the file was read at another rate than it was recorded at.
        """
        live = self.live
        if live is None or live.shown is None or any(c.rate_hz != live.info.rate_hz for c in self.channels):
            return None
        names = unique_names([channel.name for channel in self.channels])
        return live.shown.of_channels([channel.column for channel in self.channels], names)

    def signals(self) -> list[Signal]:
        """Group the channels by rate, the largest group first. Refuses a file with no EMG or no rate."""
        if not self.channels:
            raise InputError(
                f"{self.path.name} holds no raw EMG. See why with `emg-stream info`; "
                "--channels forces a column."
            )
        groups: dict[float, list[Channel]] = {}
        for channel in self.channels:
            if channel.rate_hz is None:
                raise InputError(f"{self.path.name} has no trustworthy sample rate. Give it with --rate HZ.")
            groups.setdefault(channel.rate_hz, []).append(channel)
        ordered = sorted(groups.items(), key=lambda group: (-len(group[1]), -group[0]))
        return [self._signal(rate_hz, channels) for rate_hz, channels in ordered]

    def _signal(self, rate_hz: float, channels: list[Channel]) -> Signal:
        unit, factors = common_scale([channel.unit for channel in channels])
        data = np.full((max(len(channel.values) for channel in channels), len(channels)), np.nan)
        for position, (channel, factor) in enumerate(zip(channels, factors, strict=True)):
            np.multiply(channel.values, factor, out=data[: len(channel.values), position])
        names = unique_names([channel.name for channel in channels])
        envelope = self.live is not None and self.live.info.envelope
        together = self.sampled_together and (self.live is None or self.live.info.sampled_together)
        return Signal(StreamInfo(rate_hz, names, unit, self.path.name, envelope, together), data, self.axis)

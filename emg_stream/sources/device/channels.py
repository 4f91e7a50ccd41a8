"""For devices that list their channels and send each one's samples separately."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from emg_stream.model.errors import InputError
from emg_stream.model.selection import unique_names
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.units import MILLIVOLTS_PER, common_scale, parse_unit
from emg_stream.sources.device.base import Device

_PATIENCE_S = 1.0
_RAW_HZ = 900


@dataclass(frozen=True)
class Channel:
    key: Any
    """What the device's data calls it."""
    name: str
    number: int
    """What --channels calls it besides its name."""
    rate_hz: float
    unit: str
    emg: bool


class ChannelDevice(Device):
    """Chooses channels of one rate, and joins their samples into rows.

    A loss in all channels is a gap. A loss in some is NaN in those, with a warning, and the rest go on.
    """

    def _pick(self, offered: Sequence[Channel]) -> tuple[list[Channel], StreamInfo]:
        names = unique_names([channel.name for channel in offered])
        usual = () if self.address.channels else self._usual(offered, names)
        positions = self._choose(names, usual, [channel.number for channel in offered])
        chosen = [offered[position] for position in positions]
        self._names = tuple(names[position] for position in positions)
        if not all(_same_rate(channel, chosen[0]) for channel in chosen):
            rates = ", ".join(f"{channel.name} at {channel.rate_hz:.7g} Hz" for channel in chosen[:12])
            raise InputError(f"The channels have different rates ({rates}). Choose one rate with --channels.")
        # `Device` applies --unit, which replaces what the channels state.
        stated = [None if self.address.unit else parse_unit(channel.unit) for channel in chosen]
        unit, factors = common_scale(stated)
        self._factors, self._rate_hz = np.array(factors), chosen[0].rate_hz
        self._buffers = [np.empty(0) for _ in chosen]
        self._skipped = [0] * len(chosen)
        """How many of a channel's coming samples belong to rows that have gone out without them."""
        self._silent: set[int] = set()
        self._returned: set[int] = set()
        self._missing = Counter[str]()
        self._untold = 0
        return chosen, StreamInfo(self._rate_hz, self._names, unit, sampled_together=False)

    def _usual(self, offered: Sequence[Channel], names: Sequence[str]) -> list[int]:
        voltages = [
            position
            for position, channel in enumerate(offered)
            if self.address.unit or parse_unit(channel.unit) in MILLIVOLTS_PER
        ]
        emg = [position for position, channel in enumerate(offered) if channel.emg]
        usual = [position for position in emg if position in voltages] or emg or voltages
        if not usual:
            listed = ", ".join(f"{channel.name} ({channel.unit or 'no unit'})" for channel in offered[:12])
            raise InputError(
                f"{self.name} has no channel in volts, only {listed}. Choose with --channels and give --unit."
            )
        groups = [[other for other in usual if _same_rate(offered[other], offered[each])] for each in usual]
        best = max(groups, key=lambda group: (min(offered[group[0]].rate_hz, _RAW_HZ), len(group)))
        if others := [f"{names[i]} ({offered[i].rate_hz:.7g} Hz)" for i in usual if i not in best]:
            self.warn(
                f"Left out, as a run has one rate: {', '.join(others)}. Give all sensors the same mode, or "
                "choose with --channels."
            )
        return best

    def _add(self, column: int, values: Floats, missing: int | None) -> None:
        """Take a channel's next samples, and how many are `missing` before them if the device tells."""
        if missing is None and column in self._silent:
            self._returned.add(column)
            self._skipped[column] = 0
        self._silent.discard(column)
        values = np.concatenate([np.full(missing or 0, np.nan), values])
        skipped = min(self._skipped[column], len(values))
        self._skipped[column] -= skipped
        self._buffers[column] = np.concatenate([self._buffers[column], values[skipped:]])

    def _join(self, arrival: float | None = None) -> Floats:
        """Deliver the rows that are complete, and return them."""
        self._align()
        count = min(map(len, self._buffers))
        rows = np.stack([buffer[:count] for buffer in self._buffers], axis=1) * self._factors
        self._buffers = [buffer[count:] for buffer in self._buffers]
        absent = ~np.isfinite(rows)
        rows[absent] = np.nan
        lost = absent.all(axis=1)
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(lost)) + 1, count] if count else []):
            if lost[start]:
                self.lose(int(stop - start), arrival)
            else:
                self.deliver(rows[start:stop], arrival)
        self._tell_of(absent[~lost])
        return rows

    def _align(self) -> None:
        lengths = [len(buffer) for column, buffer in enumerate(self._buffers) if column not in self._returned]
        longest = max(lengths, default=0)
        for column, buffer in enumerate(self._buffers):
            short = longest - len(buffer)
            if column in self._returned:
                # Its samples carry no number, and the newest ones of all channels are from the same moment.
                self._buffers[column] = np.concatenate(
                    [np.full(max(short, 0), np.nan), buffer[max(-short, 0) :]]
                )
            elif column in self._silent or short > _PATIENCE_S * self._rate_hz:
                self._silent.add(column)
                self._skipped[column] += short
                self._buffers[column] = np.concatenate([buffer, np.full(short, np.nan)])
        self._returned.clear()

    def _tell_of(self, absent: np.ndarray) -> None:
        """Warn of losses in single channels: when they end, at most once a second, and when they last."""
        self._missing += Counter(dict(zip(self._names, absent.sum(axis=0).tolist(), strict=True)))
        self._untold -= len(absent)
        if self._missing and len(absent) and self._untold <= 0 and (self._silent or not absent[-1].any()):
            losses = ", ".join(f"{count} samples of {name}" for name, count in self._missing.items())
            self.warn(
                f"Missing while the other channels go on: {losses}. Check the sensor's range and charge."
            )
            self._missing.clear()
            self._untold = round(self._rate_hz * (30 if self._silent else 1))


def _same_rate(one: Channel, other: Channel) -> bool:
    return abs(one.rate_hz / other.rate_hz - 1) < 1e-5

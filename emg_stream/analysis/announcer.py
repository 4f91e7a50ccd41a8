"""Puts changes of the verdict into words."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.ticks import MISSING
from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.results import Event
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import LEVEL_WORDS, QUALITY_ADVICE

_QUIET_S = 30.0
"""A fault is announced again only after it has been away this long."""
_FAULTS = tuple(QUALITY_ADVICE.items())
_DROPOUT = list(QUALITY_ADVICE).index("dropout")
_BASELINE, _LEVEL = len(_FAULTS), len(_FAULTS) + 1
"""A piece of news is one of these, or else a place in `_FAULTS`."""


class Announcer:
    """Makes the "quality", "heartbeat", "baseline" and "fatigue" events."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._fault_seen = np.full((len(names), len(_FAULTS)), -np.inf)
        self._news = np.empty((len(names) * (_LEVEL + 1), 2), np.int64)
        self.forget_baselines()

    def forget_baselines(self) -> None:
        self._known, self._level = np.zeros(len(self._names), dtype=bool), np.zeros(len(self._names))

    def news(self, t: float, values: dict[str, Floats], ticks: Floats) -> list[Event]:
        count = _notice(
            t, ticks, values["quality"], values["mdf_baseline"], values["fatigue_level"],
            self._fault_seen, self._known, self._level, self._news,
        )  # fmt: skip
        return [self._tell(t, channel, kind, values) for channel, kind in self._news[:count].tolist()]

    def new_work(self, t: float, channel: int) -> Event:
        self._level[channel] = 0
        return self._event(t, "baseline", channel, "The work has changed, so a new comparison begins.")

    def heartbeat(self, t: float, channel: int) -> Event:
        words = "A heartbeat was found. From now on it is taken out of the spectra and the verdict."
        return self._event(t, "heartbeat", channel, words)

    def _event(self, t: float, kind: str, channel: int, words: str, **details: object) -> Event:
        name = self._names[channel]
        return Event(t, kind, f"{name}: {words}", {"channel": name, **details})

    def _tell(self, t: float, channel: int, kind: int, values: dict[str, Floats]) -> Event:
        if kind == _BASELINE:
            words = f"Baseline set at a median frequency of {values['mdf_baseline'][channel]:.0f} Hz."
            return self._event(t, "baseline", channel, words)
        if kind == _LEVEL:
            level = int(self._level[channel])
            slowing, interval = values["slowing_pct"].item(channel), values["slowing_pct_ci"].item(channel)
            low, high = round(slowing - interval), round(slowing + interval)
            figure = f"The slowing is {round(slowing)}%, with an interval of {low} to {high}."
            return self._event(
                t, "fatigue", channel, f"Level {level}, {LEVEL_WORDS[level]}. {figure}", level=level
            )
        return self._event(t, "quality", channel, _FAULTS[kind][1], fault=_FAULTS[kind][0])


@lean_kernel
def _notice(
    t: float,
    ticks: Floats,
    flags: Floats,
    baselines: Floats,
    levels: Floats,
    fault_seen: Floats,
    known: NDArray[np.bool_],
    told_levels: Floats,
    news: NDArray[np.int64],
) -> int:
    """Fill `news` with rows of a channel and a kind, and return their number."""
    count, channels, gap = 0, len(flags), False
    # Samples that every channel lacks are a gap of the source, which has its own event with its reason.
    for tick in range(len(ticks) if channels > 1 else 0):
        lacking = 0
        while lacking < ticks.shape[2] and ticks[tick, MISSING, lacking] != 0:
            lacking += 1
        gap |= lacking == ticks.shape[2]
    for channel in range(channels):
        if gap:
            fault_seen[channel, _DROPOUT] = t
        for bit in range(fault_seen.shape[1] if flags[channel] else 0):
            if int(flags[channel]) >> bit & 1:
                if fault_seen[channel, bit] < t - _QUIET_S:
                    news[count, 0], news[count, 1], count = channel, bit, count + 1
                fault_seen[channel, bit] = t
    for channel in range(channels):
        before, known[channel] = known[channel], np.isfinite(baselines[channel])
        if known[channel] and not before:
            news[count, 0], news[count, 1], count = channel, _BASELINE, count + 1
    for channel in range(channels):
        if abs(levels[channel] - told_levels[channel]) > 0:
            told_levels[channel] = levels[channel]
            news[count, 0], news[count, 1], count = channel, _LEVEL, count + 1
    return count

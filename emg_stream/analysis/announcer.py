"""Puts changes of the verdict into words."""

from collections.abc import Sequence

import numpy as np

from emg_stream.analysis.lanes.ticks import MISSING
from emg_stream.model.results import Event
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import LEVEL_WORDS, QUALITY_ADVICE

_QUIET_S = 30.0
"""A fault is announced again only after it has been away this long."""
_FAULTS = tuple(QUALITY_ADVICE.items())
_DROPOUT = list(QUALITY_ADVICE).index("dropout")
_BITS = 1 << np.arange(len(_FAULTS))


class Announcer:
    """Makes the "quality", "heartbeat", "baseline" and "fatigue" events."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._fault_seen = np.full((len(names), len(_FAULTS)), -np.inf)
        self.forget_baselines()

    def forget_baselines(self) -> None:
        self._known, self._level = np.zeros(len(self._names), dtype=bool), np.zeros(len(self._names))

    def news(self, t: float, values: dict[str, Floats], ticks: Floats) -> list[Event]:
        # Samples that every channel lacks are a gap of the source, which has its own event with its reason.
        if len(self._names) > 1 and ticks[:, MISSING].all(axis=1).any():
            self._fault_seen[:, _DROPOUT] = t
        return [*self._faults(t, values["quality"]), *self._baselines(t, values), *self._levels(t, values)]

    def new_work(self, t: float, channel: int) -> Event:
        self._level[channel] = 0
        return self._event(t, "baseline", channel, "The work has changed, so a new comparison begins.")

    def heartbeat(self, t: float, channel: int) -> Event:
        words = "A heartbeat was found. From now on it is taken out of the spectra and the verdict."
        return self._event(t, "heartbeat", channel, words)

    def _event(self, t: float, kind: str, channel: int, words: str, **details: object) -> Event:
        name = self._names[channel]
        return Event(t, kind, f"{name}: {words}", {"channel": name, **details})

    def _faults(self, t: float, flags: Floats) -> list[Event]:
        if not flags.any():
            return []
        raised = flags.astype(np.int64)[:, None] & _BITS > 0
        new = np.argwhere(raised & (self._fault_seen < t - _QUIET_S))
        self._fault_seen[raised] = t
        return [
            self._event(t, "quality", channel, _FAULTS[bit][1], fault=_FAULTS[bit][0]) for channel, bit in new
        ]

    def _baselines(self, t: float, values: dict[str, Floats]) -> list[Event]:
        mdf = values["mdf_baseline"]
        before, self._known = self._known, np.isfinite(mdf)
        return [
            self._event(
                t, "baseline", channel, f"Baseline set at a median frequency of {mdf[channel]:.0f} Hz."
            )
            for channel in (self._known > before).nonzero()[0].tolist()
        ]

    def _levels(self, t: float, values: dict[str, Floats]) -> list[Event]:
        events, levels = [], values["fatigue_level"]
        for channel in (np.abs(levels - self._level) > 0).nonzero()[0].tolist():
            level = self._level[channel] = int(levels[channel])
            slowing, interval = values["slowing_pct"][channel], values["slowing_pct_ci"][channel]
            low, high = round(slowing - interval), round(slowing + interval)
            figure = f"The slowing is {round(slowing)}%, with an interval of {low} to {high}."
            words = f"Level {level}, {LEVEL_WORDS[level]}. {figure}"
            events.append(self._event(t, "fatigue", channel, words, level=level))
        return events

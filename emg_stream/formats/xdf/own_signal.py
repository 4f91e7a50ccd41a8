"""Gathers the raw stream of one of our own recordings. A gap takes no memory while it is read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats import limits
from emg_stream.formats.survey import Column
from emg_stream.formats.xdf.samples import Samples
from emg_stream.model.time_axis import LONGEST_FILLED_S, SETTLED_S, TimeAxis

LONGEST_S = 1e11
"""A time beyond this comes from damaged bytes."""


class StoredSignal:
    """Samples count from the file's first one."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._channels, self._rate_hz = channels, rate_hz
        self._parts: list[tuple[int, NDArray[Any]]] = []
        self._present_end = self._rows = 0
        self._last_stamp = np.nan
        self.axis = TimeAxis()
        self.length = 0
        self.first_stamp = np.nan
        self.anchor: tuple[int, float] | None = None
        """A recent sample's end, and its stamp."""
        self.lost_place = False

    def move_to(self, sample: int) -> None:
        """The next sample is this one."""
        self.length, self.lost_place = max(self.length, sample), False

    def add(self, samples: Samples) -> None:
        stamps, values = samples.stamps, samples.values
        if len(values):
            # The stamps tell how long a damaged stretch was.
            if self.lost_place and 0 < (seconds := stamps[0] - self._last_stamp) < LONGEST_S / 100:
                self.length += max(0, round(seconds * self._rate_hz) - 1)
            self.first_stamp = self.first_stamp if self.anchor else float(stamps[0])
            self.anchor, self._last_stamp = (self.length + 1, float(stamps[0])), stamps[-1]
            self._keep(values)
            self.length += len(values)
        self.lost_place = not samples.whole

    def holds(self, ends: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return which windows end before the part of a long gap that is left out."""
        held = ends <= self._present_end + LONGEST_FILLED_S * self._rate_hz
        return (
            held & (self.axis.sample_of(self.axis.row_of(ends - 1)) == ends - 1) if self.axis.cuts else held
        )

    def fill(self, columns: list[Column], scale: float) -> None:
        self._pass_gap(self.length)
        values, chosen = np.full((len(columns), self._rows), np.nan), [column.index for column in columns]
        while self._parts:
            first, part = self._parts.pop()
            values[:, first : first + len(part)] = part.T[chosen]
        if scale != 1:
            values *= scale
        for column, each in zip(columns, values, strict=True):
            column.values = each

    def _keep(self, values: NDArray[Any]) -> None:
        first = 0
        if np.isnan(values[[0, -1], 0]).any():
            if not len(present := np.flatnonzero(~np.isnan(values).all(axis=1))):
                return
            first, values = int(present[0]), values[present[0] : present[-1] + 1]
        self._pass_gap(self.length + first)
        self._parts.append((self._rows, values))
        self._rows, self._present_end = self._rows + len(values), self._present_end + len(values)

    def _pass_gap(self, until: int) -> None:
        missing, self._present_end = until - self._present_end, until
        if missing > LONGEST_FILLED_S * self._rate_hz:
            kept = max(1, round(SETTLED_S * self._rate_hz))
            self.axis, missing = TimeAxis((*self.axis.cuts, (self._rows + kept, missing - kept))), kept
        self._rows += missing
        limits.check(self._rows * self._channels, limits.SAMPLES, "samples")

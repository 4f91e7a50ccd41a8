"""A run's results as muscles: each grid becomes one channel, and ordinary sensors stay what they are."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from emg_stream.model.grid_values import GRID_COLUMNS
from emg_stream.model.grids import Grid
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import Event, Fast, Raw, Repetition, Result, Slow, Start, WorkSet
from emg_stream.model.stream import Floats


class Muscles:
    """Converts the results of one run, in their order. Without a grid it changes nothing.

    Grid number n of `start.grids` is muscle number n, and the ordinary sensors follow.
    """

    def __init__(self, start: Start) -> None:
        self.channels_start, self.grids = start, start.grids
        names = start.info.channels
        on_grids = {channel for grid in self.grids for channel in grid.channels.tolist()}
        self.sensors = [channel for channel in range(len(names)) if channel not in on_grids]
        """The channels that lie on no grid."""
        self.names = (*(grid.name for grid in self.grids), *(names[channel] for channel in self.sensors))
        self._electrodes = {names[channel] for channel in on_grids}
        self.leave_out([grid.leave_out for grid in self.grids])
        self.start = start
        """The `Start` of the converted results. Its slow lane has `GRID_COLUMNS` too, NaN for a sensor."""
        if self.grids:
            self.start = replace(
                start,
                info=replace(start.info, channels=self.names),
                profile=start.profile and self._pooled_profile(start.profile),
                slow=replace(start.slow, columns=start.slow.columns + GRID_COLUMNS),
            )

    def convert(self, results: Iterable[Result]) -> Iterator[Result]:
        """Yield the results by muscle. What concerns a single electrode is left out."""
        for result in results:
            if not self.grids:
                yield result
            elif isinstance(result, Start):
                yield self.start
            elif isinstance(result, Fast):
                yield Fast(result.end, self.pooled(result.values), result.overall)
            elif isinstance(result, Slow):
                yield self._slow(result)
            elif isinstance(result, Raw):
                yield replace(result, data=self.samples(result.data))
            elif _channel_of(result) not in self._electrodes:
                yield result

    def samples(self, data: Floats) -> Floats:
        """Return samples × muscles. A grid shows its good electrode that is nearest to its middle.

        Averaging the electrodes would cancel the potentials, which reach each at another time.
        """
        return data[:, self._shown + self.sensors] if self.grids else data

    def pooled(self, values: Floats) -> Floats:
        """Replace the last axis, of channels, by one of muscles. A grid has the median of its good ones."""
        if not self.grids:
            return values
        medians = [_median(values[..., good]) for good in self._good]
        return np.concatenate([*medians, values[..., self.sensors]], axis=-1)

    def leave_out(self, left_out: list[tuple[int, ...]]) -> None:
        """Say which channels of each grid are bad. `convert` does so with every slow window."""
        self._left_out = left_out
        self._good = [_good(grid, bad) for grid, bad in zip(self.grids, left_out, strict=True)]
        self._shown = [good[0] for good in self._good]

    def _slow(self, slow: Slow) -> Slow:
        states, sensors = slow.grids, self.sensors
        if (left_out := [state.left_out for state in states]) != self._left_out:
            self.leave_out(left_out)
        values = {}
        for column in self.start.slow.columns:
            row = values[column.key] = np.full(len(self.names), np.nan)
            row[: len(states)] = [state.values[column.key] for state in states]
            if sensors and column.key in slow.values:
                row[len(states) :] = slow.values[column.key][sensors]
        return replace(
            slow,
            values=values,
            spectrum=np.vstack([*(state.spectrum for state in states), slow.spectrum[sensors]]),
            baseline_spectrum=np.vstack(
                [*(state.baseline_spectrum for state in states), slow.baseline_spectrum[sensors]]
            ),
        )

    def _pooled_profile(self, profile: Profile) -> Profile:
        fitted = profile.fit(self.channels_start.info)
        levels = np.array([(each.noise_rms, each.mvc_rms) for each in fitted]).T
        noise, mvc = self.pooled(np.where(np.isnan(levels[1]), np.nan, levels)).tolist()
        channels = [
            ChannelCalibration(name=name, noise_rms=noise[n], mvc_rms=mvc[n])
            for n, name in enumerate(self.names)
            if mvc[n] > 0
        ]
        failed = tuple(name for n, name in enumerate(self.names) if not mvc[n] > 0)
        return profile.model_copy(update={"channels": tuple(channels), "uncalibrated": failed})


def _channel_of(result: Result) -> str | None:
    if isinstance(result, Event):
        return name if isinstance(name := result.details.get("channel"), str) else None
    return result.channel if isinstance(result, Repetition | WorkSet) else None


def _good(grid: Grid, left_out: Collection[int]) -> list[int]:
    """Return the good channels from the middle of the grid outwards, or all of them if none is good."""
    rows, columns = np.indices(grid.places.shape)
    distance = np.hypot(rows - rows.mean(), columns - columns.mean())
    outwards = [c for c in grid.places.ravel()[distance.argsort(axis=None, kind="stable")].tolist() if c >= 0]
    return [channel for channel in outwards if channel not in left_out] or outwards


def _median(values: Floats) -> Floats:
    """Return the median of the known values along the last axis, which stays with length 1."""
    ordered, known = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, index, axis=-1) for index in ((known - 1) // 2, known // 2))
    return (low + high) / 2

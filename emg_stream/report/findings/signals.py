"""From a recording to the signals that are analysed, without a second copy of the samples."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import as_strided

from emg_stream.model.errors import InputError
from emg_stream.model.recording import Channel, Recording, Signal
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.time_axis import TimeAxis
from emg_stream.model.units import common_scale
from emg_stream.sources.opening import renamed


def hollow(recording: Recording) -> tuple[Recording, list[Channel]]:
    """Return the recording without its samples, and its channels with them, for `take_signals`."""
    empty = tuple(replace(channel, values=np.empty(0)) for channel in recording.channels)
    return replace(recording, channels=empty), list(recording.channels)


def take_signals(recording: Recording, channels: list[Channel], names: tuple[str, ...]) -> list[Signal]:
    """Return what `Recording.signals` would, under the user's names, from the two parts of `hollow`.

    It empties `channels`, and reuses or frees their memory as it goes.
    """
    signals = recording.signals()
    together = tuple(name for each in signals for name in each.info.channels)
    final = iter(renamed(replace(signals[0].info, channels=together), names).channels)
    groups = [[channel for channel in channels if channel.rate_hz == each.info.rate_hz] for each in signals]
    channels.clear()
    return [
        replace(
            each,
            info=replace(each.info, channels=tuple(next(final) for _ in each.info.channels)),
            data=_matrix(group),
        )
        for each, group in zip(signals, groups, strict=True)
    ]


def _matrix(channels: list[Channel]) -> Floats:
    _, factors = common_scale([channel.unit for channel in channels])
    if (data := _view([channel.values for channel in channels])) is None:
        # In this order each column's memory is first touched when it is filled, just as its source is freed.
        data = np.empty((max(len(channel.values) for channel in channels), len(channels)), order="F")
        for column in data.T:
            values = channels.pop(0).values
            column[: len(values)], column[len(values) :] = values, np.nan
    for column, factor in zip(data.T, factors, strict=True):
        column *= factor
    return data


def _view(columns: list[Floats]) -> Floats | None:
    """Return the columns as one matrix without a copy, if they lie evenly spaced within one array."""
    first = columns[0]
    steps = set(np.diff([column.ctypes.data for column in columns]).tolist()) or {first.nbytes}
    alike = all(
        (column.shape, column.strides, column.dtype) == (first.shape, first.strides, np.dtype(np.float64))
        and column.base is first.base
        and column.flags.writeable
        for column in columns
    )
    if not alike or first.base is None or len(steps) > 1 or 0 in steps:
        return None
    return as_strided(first, (len(first), len(columns)), (first.strides[0], steps.pop()))


def cropped(signal: Signal, start: float | None, end: float | None) -> tuple[Signal, int]:
    """Return the part between two times, and the number of its first sample in the whole."""
    rate_hz, axis = signal.info.rate_hz, signal.axis
    lasts = signal.samples / rate_hz
    first, stop = (
        axis.row_of(round(min(t, lasts) * rate_hz)) for t in (start or 0, lasts if end is None else end)
    )
    if first >= stop:
        raise InputError(_nothing_in_range(signal.info, lasts, start))
    cuts = tuple((row - first, samples) for row, samples in axis.cuts if first < row <= stop)
    return replace(signal, data=signal.data[first:stop], axis=TimeAxis(cuts)), axis.sample_of(first)


def _nothing_in_range(info: StreamInfo, lasts: float, start: float | None) -> str:
    if not lasts:
        return f"Every sample of {info.source} is missing."
    if (start or 0) >= lasts:
        return f"The signal lasts {lasts:.1f} s, and --start is {start:g} s. Give an earlier time."
    return "There is no sample between --start and --end. Give a longer range."

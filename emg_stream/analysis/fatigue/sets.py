"""The figures of a finished set, from the blocks that lie in it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import FEWEST_BLOCKS
from emg_stream.analysis.fatigue.trend import student
from emg_stream.analysis.lanes.ticks import Records
from emg_stream.analysis.segments.repetitions import SetSpan
from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.results import WorkSet
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import REASON_CODES, reason_of

_MOST_POINTS = 512
"""A set of more blocks than this keeps every other one, so that hours of work take no more memory."""


class _Point(NamedTuple):
    t: float
    mdf: float
    log_hz: float
    work: int
    start_log_hz: float
    slowing_pct: float
    slowing_pct_ci: float
    level: float
    reason: float


_POINT = np.dtype([(name, "i8" if name == "work" else "f8") for name in _Point._fields])
_UNJUDGED = _Point(math.nan, math.nan, math.nan, 0, math.nan, math.nan, math.nan, math.nan, math.nan)


class SetLog:
    """Keeps each channel's blocks until the set that they belong to is over."""

    def __init__(self, channels: int) -> None:
        self._points, self._counts = np.zeros((channels, _MOST_POINTS), _POINT), np.zeros(channels, np.int64)
        self._first_sets: list[dict[int, int]] = [{} for _ in range(channels)]

    def add(self, blocks: Records, judged: Records, reasons: Floats) -> None:
        """`reasons` begins with a value for each block."""
        _add(blocks, judged, reasons, self._points, self._counts)

    def close(self, channel: int, span: SetSpan, reason: float) -> WorkSet:
        """`reason` says why the set has no level, if none of its blocks was judged."""
        kept = self._points[channel, : self._counts[channel]]
        points = [point for point in map(_Point._make, kept.tolist()) if span.start <= point.t <= span.end]
        later = kept[kept["t"] > span.end]
        kept[: len(later)], self._counts[channel] = later, len(later)
        judged = [point for point in points if point.work]
        last = _UNJUDGED._replace(reason=reason)
        if judged:
            # The light work of putting a weight down must not stand for the set, so its main work is taken.
            works = [point.work for point in judged]
            main = max(reversed(works), key=works.count)
            last = [point for point in judged if point.work == main][-1]
        first_set = self._first_sets[channel].setdefault(last.work, span.number) if last.work else span.number
        times = np.array([point.t for point in points])
        mdf = _line(times, np.array([point.mdf for point in points]), span)
        log_hz = _line(times, np.array([point.log_hz for point in points]), span)
        left = 0.0 if first_set == span.number else -100 * math.expm1(log_hz[0] - last.start_log_hz)
        if math.isnan(last.slowing_pct) and last.reason >= REASON_CODES["wait_1"]:
            last = last._replace(reason=REASON_CODES["brief"])
        return WorkSet(
            span.channel,
            span.number,
            span.start,
            span.end,
            work_s=span.end - span.start,
            repetitions=span.repetitions,
            rms=span.rms,
            mdf_initial=mdf[0],
            mdf_final=mdf[1],
            mdf_slope=60 * mdf[2],
            mdf_slope_ci=60 * mdf[3],
            set_slowing_pct=-100 * math.expm1(log_hz[1] - log_hz[0]) if mdf[3] >= 0 else math.nan,
            first_set=first_set,
            start_slowing_pct=left if judged else math.nan,
            slowing_pct=last.slowing_pct,
            slowing_pct_ci=last.slowing_pct_ci,
            fatigue_level=None if math.isnan(last.level) else int(last.level),
            fatigue_reason=reason_of(last.reason),
        )


@lean_kernel
def _add(
    blocks: Records, judged: Records, reasons: Floats, points: Records, counts: NDArray[np.int64]
) -> None:
    for place in range(len(blocks)):
        block, new = blocks[place], judged[place]
        own, count = points[block.channel], counts[block.channel]
        if count == _MOST_POINTS:
            count //= 2
            for row in range(count):
                own[row] = own[2 * row]
        point, counts[block.channel] = own[count], count + 1
        point.t, point.mdf, point.log_hz, point.work = block.t, block.mdf, block.log_hz, new.work
        point.start_log_hz, point.level, point.reason = new.start_log_hz, new.level, reasons[place]
        point.slowing_pct, point.slowing_pct_ci = new.slowing_pct, new.slowing_pct_ci


def _line(times: Floats, values: Floats, span: SetSpan) -> tuple[float, float, float, float]:
    """Return a line's values at both ends of a set, its slope and the half-width of the slope's interval.

    A set of too few blocks for a line has their mean at both ends.
    """
    mean = float(values.mean()) if len(values) else math.nan
    if len(times) < FEWEST_BLOCKS:
        return mean, mean, math.nan, math.nan
    middle = float(times.mean())
    apart = times - middle
    slope = float(apart @ values / (apart @ apart))
    misfit, freedom = values - mean - slope * apart, len(times) - 2
    interval = student.py_func(freedom) * math.sqrt(misfit @ misfit / freedom / (apart @ apart))
    return mean + slope * (span.start - middle), mean + slope * (span.end - middle), slope, interval

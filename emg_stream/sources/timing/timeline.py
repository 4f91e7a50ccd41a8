"""Puts samples that carry no counter on a true time axis: stamps, gaps and a check of the rate."""

from collections import deque
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf

from emg_stream.model.results import WARNING
from emg_stream.model.stream import Chunk, Delivery, Floats, Gap, Notice
from emg_stream.sources.timing.clock import ClockFit
from emg_stream.sources.timing.pace import Pace

LATE_S = 0.1
_LEAST_GAP_S = 0.022
_LEVEL_S = 0.004
_MOST_HELD_WINDOWS = 20
_NOT_LIVE = 2.5
"""A sender that is this many times too fast is playing a file: no mix-up of device rates is so large."""
_CLOCK_SET_S = 60.0
_REFIT_S = 10.0
"""Across a longer gap, the drift of the old fit would put the stamps off by milliseconds or more."""
_REASON = "the source dropped them unannounced"


@dataclass
class _Hold:
    """Late samples, kept until it is known whether a gap belongs before them."""

    floor: float
    chunks: list[tuple[Floats, float]] = field(default_factory=list)
    windows: int = 0


class Timeline:
    """Turns samples and their arrival times into deliveries, in `ready`. It reads no clock itself.

    Prompt samples pass at once. After a sudden delay, samples are held: if the stream catches up it was
    a late burst, and if it goes on at its usual pace the missing time is a gap, placed at the delay.

    `frame_s` is the device's frame, if it loses whole frames. `started` is a time before the first
    sample was measured, if one is known. A lasting delay under `least_gap_s` is not taken for a gap.
    """

    def __init__(
        self,
        rate_hz: float,
        frame_s: float | None = None,
        started: float = -inf,
        least_gap_s: float = _LEAST_GAP_S,
    ) -> None:
        self.ready: deque[Delivery] = deque()
        self.finds_gaps = True
        self._least_gap_s = least_gap_s
        self._rate_hz, self._frame_s, self._started = rate_hz, frame_s, started
        self._fit, self._pace = ClockFit(rate_hz), Pace(rate_hz)
        self._count = 0
        self._limit = inf
        self._hold: _Hold | None = None
        self._unreviewed: float | None = None
        self._arrival = -inf
        self._warned = False

    def add(self, data: Floats, arrival: float) -> None:
        """Take samples × channels whose last row came at `arrival`."""
        if self._unreviewed is not None:
            self.review()
        if arrival < self._arrival - _CLOCK_SET_S:
            self._follow_clock_back(self._arrival - arrival)
        self._unreviewed = self._arrival = arrival
        self._count = count = self._count + len(data)
        if self._hold is None:
            if arrival - count * self._pace.period < self._limit:
                self.ready.append(Chunk(data, self._fit.read(count, arrival)))
                return
            self._pace.end_window()
            self._hold = _Hold(min(self._pace.floors(4)))
        self._hold.chunks.append((data, arrival))

    def review(self) -> None:
        """Update the timing estimates from the last `add`. It is separate so as not to delay samples."""
        arrival, self._unreviewed = self._unreviewed, None
        if arrival is None:
            return
        new_window = self._pace.observe(self._count, arrival)
        if self._hold and (self._offset(arrival) < self._limit or not self._is_live()):
            self._caught_up(self._hold, arrival)
        elif self._hold and new_window:
            self._judge(self._hold, arrival)
        elif new_window:
            self._find_small_gap(arrival)
        if new_window:
            self._check_rate(arrival)
        if not self._warned and self._count > self._rate_hz * (_NOT_LIVE * (arrival - self._started) + 1):
            self._warn(self._count / max(arrival - self._started, 1e-3))
        if self._hold is None:
            self._fit.observe(self._count, arrival)
            self._limit = self._offset(arrival) + self._late() if self._is_live() else inf

    def skip(self, samples: int, reason: str) -> None:
        """Mark a gap that is known for certain."""
        self.finish()
        self._pace.forget()
        self._limit = inf
        self._add_gap(samples, reason)

    def finish(self) -> None:
        """Hand over whatever is held, because no more will come to decide on it."""
        self.review()
        if self._hold and self._hold.chunks:
            offsets = self._held_offsets(self._hold)
            span = self._hold.chunks[-1][1] - self._hold.chunks[0][1]
            half = len(offsets) // 2
            tolerance = _LEVEL_S + self._pace.jitter
            paced = span > LATE_S and abs(min(offsets[:half]) - min(offsets[half:])) < tolerance
            self._release(self._hold, min(offsets) if paced else -inf)
        self._hold = None

    def _offset(self, arrival: float) -> float:
        return arrival - self._count * self._pace.period

    def _late(self) -> float:
        return LATE_S + 4 * self._pace.jitter

    def _least_gap(self) -> float:
        return self._least_gap_s + 4 * self._pace.jitter

    def _is_live(self) -> bool:
        return self.finds_gaps and self._pace.period * self._rate_hz * _NOT_LIVE > 1

    def _caught_up(self, hold: _Hold, arrival: float) -> None:
        self._release(hold, -inf)
        if hold.windows > 2:
            # The arrivals of a long catch-up would look like too high a sample rate, so forget them.
            self._start_anew(arrival)

    def _judge(self, hold: _Hold, arrival: float) -> None:
        hold.windows += 1
        if hold.windows < 3:
            return
        floors = self._pace.floors(3)
        if max(floors) - min(floors) < _LEVEL_S * min(hold.windows, 5) + self._pace.jitter:
            level = min(*floors, self._offset(arrival))
        elif hold.windows % _MOST_HELD_WINDOWS:
            return
        elif floors[-1] < min(floors[:-1]):
            # The stream is still catching up, so nothing is lost so far. Deliver what is held, so that the
            # delay stays bounded, and keep watching.
            self._release(hold, -inf)
            self._hold = _Hold(hold.floor, windows=hold.windows)
            return
        else:
            level = min(floors[-1], self._offset(arrival))
        self._release(hold, level)
        self._start_anew(arrival)

    def _held_offsets(self, hold: _Hold) -> list[float]:
        count = self._count - sum(len(data) for data, _ in hold.chunks)
        return [arrival - (count := count + len(data)) * self._pace.period for data, arrival in hold.chunks]

    def _release(self, hold: _Hold, level: float) -> None:
        """Deliver what is held, with a gap at each step by which the floor rose towards `level`."""
        floors = list(accumulate(reversed(self._held_offsets(hold)), min, initial=level))[:0:-1]
        self._count -= sum(len(data) for data, _ in hold.chunks)
        explained = hold.floor
        for (data, arrival), floor in zip(hold.chunks, floors, strict=True):
            if floor - explained > self._least_gap():
                # The first arrivals after the last step may themselves be late. So that gap is sized from
                # `level`, which is well measured.
                explained += self._mark_gap((level if level - floor < self._late() else floor) - explained)
            self._count += len(data)
            self.ready.append(Chunk(data, self._fit.read(self._count, arrival)))
        self._hold = None

    def _find_small_gap(self, arrival: float) -> None:
        """Find a loss that was too short to make `add` hold samples back.

        The gap is marked where it is found, about 2 s after it happened.
        """
        floors = self._pace.floors(12)
        if len(floors) == 12 and self._is_live():
            before, after, since = min(floors[:4]), min(floors[4:8]), min(floors[8:])
            step = min(after, since, self._offset(arrival)) - before
            if step > self._least_gap() and abs(since - after) < _LEVEL_S + self._pace.jitter / 4:
                self._mark_gap(step)
                self._start_anew(arrival)

    def _mark_gap(self, seconds: float) -> float:
        period = self._pace.period
        frame = max(round((self._frame_s or 0) / period), 1)
        samples = max(round(seconds / period / frame), 1) * frame
        self._add_gap(samples, _REASON)
        return samples * period

    def _add_gap(self, samples: int, reason: str) -> None:
        self._count += samples
        self.ready.append(Gap(samples, reason))
        if samples * self._pace.period > _REFIT_S:
            self._fit.restart(1 / self._pace.period)

    def _follow_clock_back(self, seconds: float) -> None:
        """The clock was set back, which loses no sample. Stamps go back with it, to fit the markers'."""
        self.finish()
        self._fit, self._limit = ClockFit(1 / self._pace.period), inf
        self._started -= seconds
        self._pace.forget()

    def _start_anew(self, arrival: float) -> None:
        self._pace.forget()
        self._pace.observe(self._count, arrival)

    def _check_rate(self, arrival: float) -> None:
        period = self._pace.other_period()
        if period is None or (self._hold and period < self._pace.period):
            return
        if self._hold:
            self._release(self._hold, -inf)
        self._pace.period = period
        self._fit.restart(1 / period)
        self._start_anew(arrival)
        if not self._warned:
            self._warn(1 / period)

    def _warn(self, measured_hz: float) -> None:
        self._warned = True
        true_hz = float(f"{measured_hz:.4g}")
        if self._frame_s:
            framed_hz = round(measured_hz * self._frame_s) / self._frame_s
            if abs(framed_hz / measured_hz - 1) < 0.01 < abs(framed_hz / self._rate_hz - 1):
                true_hz = framed_hz
        error = self._rate_hz / true_hz - 1
        message = (
            f"The sample rate is taken as {self._rate_hz:.7g} Hz, but about {true_hz:.7g} samples arrive per "
            f"second. If the signal is live, every frequency is {abs(error):.1%} too "
            f"{'high' if error > 0 else 'low'}: run again with --rate {true_hz:.7g}."
        )
        self.ready.append(Notice(WARNING, message))

"""Groups one muscle's humps into repetitions, and its repetitions into sets.

A hump after a dip begins a new repetition if the dip is deep, or if it keeps the rhythm of the set. Otherwise
it is the lowering phase of the same repetition, or the wavering of a hold.
"""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from emg_stream.analysis.constants import (
    CLEAR,
    DEEP_DIP,
    FAINT,
    LOWERING,
    REST_S,
    RHYTHM,
    SET_GAP_S,
    SLOWEST_RHYTHM_S,
    STRONGEST_MEMORY_S,
    TICK_S,
    TONE,
)
from emg_stream.analysis.segments.humps import LEAP, NEXT_PEAK, ONSET, REST, Mark, Turn
from emg_stream.model.results import Repetition

_NEVER = Mark(-math.inf, 0, 0, 0, 0)
_DEPTH_OF_REST = math.log(2 * DEEP_DIP)


class SetSpan(NamedTuple):
    channel: str
    number: int
    start: float
    end: float
    repetitions: int
    rms: float


class _Stretch(NamedTuple):
    start: Mark
    end: Mark
    height: float


class _Dip(NamedTuple):
    end: Mark
    start: Mark
    depth: float
    """The logarithm of the lower hump beside it over the dip."""


class RepetitionCounter:
    """Call `take` with each of the muscle's turns, and `settle` after them and whenever `due` has passed."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.count = self.sets = 0
        self.due = math.inf
        self._start: Mark | None = None
        self._height = self._period = self._depth = 0.0
        self._counted_height = math.inf
        self._shallow: list[_Dip] = []
        self._last = _Stretch(_NEVER, _NEVER, 0.0)
        self._waiting: list[_Stretch] = []
        self._leaps: deque[Mark] = deque(maxlen=8)
        self._set: SetSpan | None = None

    def forget_height(self) -> None:
        self._last = self._last._replace(height=0.0)

    def take(self, turn: Turn) -> None:
        if turn.kind == LEAP:
            self._leaps.append(turn.start)
            return
        if turn.kind == ONSET:
            since_s = turn.start.t - self._last.start.t
            self._begin(turn.start, 0.0, since_s if self._in_set(turn.start) else 0.0, _DEPTH_OF_REST)
            return
        assert self._start is not None
        if self._set is None:
            # What came before the first repetition of a set, and is faint beside it, was only getting ready.
            kept = [each for each in self._waiting if each.height >= FAINT * turn.height]
            self._waiting, self._period = kept, self._period * (len(kept) == len(self._waiting))
        if turn.kind == REST:
            self._close(_Stretch(self._start, turn.end, self._height or turn.height))
            self._start = None
        elif turn.kind == NEXT_PEAK and turn.start.t > self._start.t:
            self._take_hump(self._start, turn)
        else:
            self._height = max(self._height, turn.height)

    def settle(self, t: float, floor: float) -> list[Repetition | SetSpan]:
        """Return what is certain at time `t`, for a muscle whose RMS at rest is `floor`."""
        found: list[Repetition | SetSpan] = []
        self.due = math.inf
        if self._waiting and self._set is None:
            wait_s, enough = self._patience(self._waiting[0].height, floor)
            self.due = self._waiting[0].end.t + wait_s
            if t < self.due and len(self._waiting) < enough:
                return found
        for stretch in self._waiting:
            if self._set is not None and stretch.start.t - self._set.end >= SET_GAP_S:
                found.append(self._end_set())
            found.append(self._report(stretch))
        self._waiting, self.due = [], math.inf
        if self._set is not None and not (self._start and self._start.t - self._set.end < SET_GAP_S):
            self.due = self._set.end + SET_GAP_S + REST_S
            if t >= self.due:
                found.append(self._end_set())
                self.due = math.inf
        return found

    def _patience(self, height: float, floor: float) -> tuple[float, int]:
        """Return how long the first repetition of a set waits to be counted, and for how many repetitions.

        It may be the weight being picked up, which only shows when far stronger work follows.
        """
        if height > FAINT * self._counted_height:
            return 0.0, 1
        if height > CLEAR * floor:
            return (SET_GAP_S if self._start else 4 * REST_S), 2
        return 2 * SET_GAP_S, 4

    def _in_set(self, start: Mark) -> bool:
        return start.t - self._last.end.t < SET_GAP_S

    def _begin(self, start: Mark, height: float, period: float, depth: float) -> None:
        """Open a repetition. The period grows slowly, because a missed repetition would double it."""
        if self._period and period:
            period = min((self._period + period) / 2, math.sqrt(RHYTHM) * self._period)
        self._start, self._height, self._period, self._depth, self._shallow = start, height, period, depth, []

    def _take_hump(self, start: Mark, turn: Turn) -> None:
        elapsed, height = turn.start.t - start.t, self._height
        dip = _Dip(turn.end, turn.start, math.log(max(min(height, turn.height) / max(turn.dip, 1e-300), 1.0)))
        rhythmic = elapsed < 2.5 * self._period
        if FAINT * turn.height > height and not (rhythmic and self._set):
            self._begin(turn.start, turn.height, 0.0, 0.0)
            return
        if rhythmic:
            on_time = elapsed * RHYTHM > self._period
            parts = turn.height > (FAINT if on_time else LOWERING) * height and (
                on_time or dip.depth > LOWERING * self._depth
            )
        else:
            # A long hold ends only where the muscle all but lets go.
            deep = dip.depth > math.log(DEEP_DIP) * (1 if elapsed < SET_GAP_S else 2)
            parts = turn.height > (FAINT if deep else LOWERING) * height and (
                deep or self._has_rhythm(start, dip)
            )
        if not parts:
            self._height = max(height, turn.height)
            return
        for each in self._shallow:
            if each.depth > LOWERING * dip.depth and each.start.t < dip.start.t:
                self._close(_Stretch(start, each.end, height))
                start = each.start
        self._close(_Stretch(start, dip.end, height))
        elapsed, self._period = dip.start.t - start.t, self._period * rhythmic
        depth = (self._depth + dip.depth) / 2 if rhythmic else dip.depth
        self._begin(dip.start, turn.height, elapsed * (rhythmic or elapsed < SET_GAP_S), depth)

    def _has_rhythm(self, start: Mark, dip: _Dip) -> bool:
        """Note a shallow dip, and return whether it is the third at a steady pace."""
        self._shallow = [*(each for each in self._shallow if each.start.t < dip.start.t), dip][-6:]
        times = [start.t, *(each.start.t for each in self._shallow)][-4:]
        periods = [later - earlier for earlier, later in pairwise(times)]
        if len(periods) < 3 or max(periods) > min(RHYTHM * min(periods), SLOWEST_RHYTHM_S):
            return False
        # The dips just before the rhythm were part of it, unless a hold came before them.
        if self._shallow[0].start.t - start.t > SET_GAP_S:
            del self._shallow[:-3]
        return True

    def _close(self, stretch: _Stretch) -> None:
        last, seconds = self._last, stretch.end.t - stretch.start.t
        if self._in_set(stretch.start):
            # A twitch just after a long hold is the weight being put down.
            faint = stretch.height < FAINT * last.height or seconds < (last.end.t - last.start.t) / 20
        else:
            fading = math.exp((last.end.t - stretch.start.t) / STRONGEST_MEMORY_S)
            faint = stretch.height < TONE * fading * last.height
        if not faint and seconds > 1.5 * TICK_S and stretch.end.ticks > stretch.start.ticks:
            self._last = stretch
            self._waiting.append(stretch)

    def _after_lead_in(self, stretch: _Stretch) -> Mark:
        """Return the start without the faint work of taking up the load, which runs into a hold with no dip.

        Faint work that outlasts what follows it was itself the task, and stays.
        """
        middle = (stretch.start.t + stretch.end.t) / 2
        leaps = (leap for leap in self._leaps if leap.t < middle and leap.ticks < stretch.end.ticks)
        return max([stretch.start, *leaps])

    def _report(self, stretch: _Stretch) -> Repetition:
        self._counted_height = stretch.height
        start, end, span = self._after_lead_in(stretch), stretch.end, self._set
        rms = math.sqrt(max(end.energy - start.energy, 0.0) / (end.ticks - start.ticks))
        mnf = (
            (end.moment - start.moment) / (end.weight - start.weight)
            if end.weight > start.weight
            else math.nan
        )
        if span is None:
            self.sets += 1
            span = SetSpan(self._name, self.sets, start.t, end.t, 0, 0.0)
        count, self.count = span.repetitions + 1, self.count + 1
        self._set = SetSpan(
            self._name, span.number, span.start, end.t, count, span.rms + (rms - span.rms) / count
        )
        return Repetition(self._name, start.t, end.t, rms, mnf, self.count, self.sets)

    def _end_set(self) -> SetSpan:
        span, self._set = self._set, None
        assert span is not None
        return span

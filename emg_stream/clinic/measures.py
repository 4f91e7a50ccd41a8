"""What the relax task and the reference contraction measure."""

from collections import deque
from typing import NamedTuple

import numpy as np

from emg_stream.clinic.task import Task

_DOUBT_S = 2.5
"""A sensor may have been dead for up to 2 s before the verdict says so."""
_EDGE = 0.2
"""The share at each end of a reference hold in which the effort is still rising or already falling."""
_ABOVE_REST = 2.0
_MOST_WINDOWS = 60_000
_RELEASED_S = 0.5


class Tally(NamedTuple):
    scored_s: float = 0.0
    under_s: float = 0.0
    streak_s: float = 0.0
    longest_s: float = 0.0
    area: float = 0.0
    """The integral of the effort over time."""
    release_s: float | None = None
    """When the effort first went under the line to stay there for `_RELEASED_S`."""


class Quiet:
    """The score of a relax task. A dying sensor looks relaxed, so the newest part can be taken back."""

    def __init__(self) -> None:
        self._tallies = deque([Tally()])

    @property
    def tally(self) -> Tally:
        return self._tallies[-1]

    def take(self, effort: float, line: float, hop_s: float) -> None:
        last, under = self.tally, effort <= line
        streak_s = (last.streak_s + hop_s) * under
        released = last.release_s is None and streak_s >= _RELEASED_S
        self._tallies.append(
            Tally(
                last.scored_s + hop_s,
                last.under_s + hop_s * under,
                streak_s,
                max(last.longest_s, streak_s),
                last.area + hop_s * effort,
                max(last.scored_s + hop_s - streak_s, 0) if released else last.release_s,
            )
        )
        if self.tally.scored_s - self._tallies[0].scored_s > _DOUBT_S:
            self._tallies.popleft()

    def take_back(self) -> float:
        """Forget the time that is in doubt, and return its length."""
        doubtful_s = self.tally.scored_s - self._tallies[0].scored_s
        self._tallies = deque([self._tallies[0]._replace(streak_s=0.0)])
        return doubtful_s


class Reference:
    """The mean RMS of the steady middle of each hold."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._held = deque[list[float]](maxlen=_MOST_WINDOWS)
        self._rested = deque[list[float]](maxlen=_MOST_WINDOWS)

    def take(self, elapsed: float, rms: list[float]) -> None:
        task = self._task
        into = elapsed % (task.work_s + task.rest_s) / task.work_s
        if elapsed < 0 or into > 1:
            self._rested.append(rms)
        elif _EDGE <= into <= 1 - _EDGE:
            self._held.append(rms)

    def sizes(self) -> tuple[float, ...]:
        """Return each muscle's RMS, or 0 for one that hardly worked, whose targets would be noise."""
        held, rest = np.mean(self._held, axis=0), np.percentile(self._rested, 25, axis=0)
        return tuple(np.where(held >= _ABOVE_REST * rest, held, 0.0).tolist())

"""One attempt at a task, and its score. It runs on signal time, and stands still without a signal."""

import math
import secrets
from collections import deque
from collections.abc import Callable

import numpy as np

from emg_stream.clinic.effort import Effort, RunSoFar
from emg_stream.clinic.task import Task
from emg_stream.clinic.task_events import (
    TASK_BEGIN,
    TASK_END,
    TASK_PAUSE,
    TASK_RESUME,
    TASK_SCORE,
    UNDER_WAY,
    Standing,
    State,
)
from emg_stream.model.results import Fast, Repetition, Result, Slow, fast_times
from emg_stream.model.verdict import LEVEL_WORDS, reason_of, signal_lost

LEAD_IN_S = 3.0
_SCORE_EVERY_S = 5.0
_BLIP_S = 0.5
"""Missing signal stops the clock at once, but counts as a pause only after this long."""
_STEADY_S = 0.5
"""The signal must be back for this long before a task goes on, so that a loose contact is one pause."""


class Training:
    """One attempt at a task, by one muscle or a pair. Only the first of `channels` is scored.

    `tell` is given the kind of each task event, and the standing then. Without `tell`, the attempt is a
    recorded one: it decides nothing, and is moved from state to state by `adopt`.
    """

    def __init__(
        self,
        task: Task,
        history: RunSoFar,
        channels: tuple[int, ...],
        tell: Callable[[str, Standing], None] | None,
    ) -> None:
        self.task, self.history, self.channels, self._tell = task, history, list(channels), tell
        self.effort = Effort(history, self.channels)
        self.calibrated, self.recorded = self.effort.calibrated, tell is None
        self.state: State = "ready"
        self._t = history.t
        self._lost = history.lost[self.channels]
        self._blank_s = self._steady_s = 0.0
        self._reset()

    @property
    def under_way(self) -> bool:
        return self.state in UNDER_WAY

    @property
    def standing(self) -> Standing:
        return Standing(
            attempt=self.attempt,
            task=self.task,
            muscles=tuple(self.history.names[channel] for channel in self.channels),
            calibrated=self.calibrated,
            state=self.state,
            reason=self.reason,
            elapsed_s=self.elapsed,
            in_target_s=self.in_target_s,
            scored_s=self.scored_s,
            repetitions=self.count,
        )

    @property
    def trouble(self) -> str:
        """Why there is no effort to show, or nothing while the signal is usable."""
        if self.history.outage:
            return self.history.outage
        for channel, lost, effort in zip(self.channels, self._lost, self.effort.now, strict=True):
            if lost or math.isnan(effort):
                code = self.history.verdict["fatigue_reason"][channel]
                reason = reason_of(code) if signal_lost(code) else "No signal from the sensor"
                return f"{self.history.names[channel]}: {reason}"
        return ""

    @property
    def target(self) -> float:
        if self.state != "running" or not self.calibrated:
            return math.nan
        return float(self.task.target_at(np.array(self.elapsed)))

    @property
    def miss(self) -> float:
        """How far the effort is above the band, or below it if negative. NaN without a target."""
        error = self.effort.now[0] - self.target
        return float(np.sign(error) * np.maximum(abs(error) - self.task.tolerance, 0))

    @property
    def balance(self) -> float:
        """The first muscle's share of the pair's effort. NaN at rest, where it would compare noise."""
        working = (self.history.verdict["active"][self.channels] == 1).any()
        total = self.effort.now.sum()
        paired = len(self.channels) == 2
        return float(self.effort.now[0] / total) if paired and working and total > 0 else math.nan

    def begin(self) -> None:
        """Begin a new attempt, or go on after a pause. A stray key press never wipes a running score."""
        if self.state == "paused":
            self._enter("running", TASK_RESUME)
        elif not self.under_way:
            self._reset()
            self._enter("running", TASK_BEGIN)

    def pause(self) -> None:
        if self.state in ("running", "no_signal"):
            self._enter("paused", TASK_PAUSE, "Paused by the operator")

    def stop(self, reason: str = "Stopped by the operator") -> None:
        if self.under_way:
            self._enter("stopped", TASK_END, reason)

    def note_score(self) -> None:
        if self.under_way and self._tell is not None:
            self._noted_s = self.elapsed
            self._tell(TASK_SCORE, self.standing)

    def adopt(self, standing: Standing) -> None:
        """Take over a stored state and score, so that the screen shows what the report does."""
        self.attempt, self.reason, self.elapsed = standing.attempt, standing.reason, standing.elapsed_s
        self.in_target_s, self.scored_s = standing.in_target_s, standing.scored_s
        self.state, self.count = standing.state, standing.repetitions

    def take(self, result: Result) -> None:
        if isinstance(result, Fast):
            self._take_fast(result)
        elif isinstance(result, Slow):
            self._take_slow(result)
        elif isinstance(result, Repetition) and result.channel == self.history.names[self.channels[0]]:
            # A repetition is reported a moment after its end, when the task may have been paused.
            ours = any(start < result.end and result.start < end for start, end in self._worked)
            self.count += ours and self.under_way

    def heed_outage(self) -> None:
        """Call this once `history` is up to date. No result says that none are coming."""
        if self.history.outage:
            self.effort.forget()
            self._steady_s = 0.0
            if self.state == "running":
                self._enter("no_signal", TASK_PAUSE, self.trouble)

    def _reset(self) -> None:
        self.attempt, self.reason = secrets.token_hex(6), ""
        self.elapsed = self._noted_s = 0.0 if self.task.mode == "band" else -LEAD_IN_S
        self.in_target_s = self.scored_s = 0.0
        self.count = 0
        self._worked = deque[list[float]](maxlen=8)
        """The latest stretches of signal time in which the task's clock ran."""

    def _enter(self, state: State, kind: str, reason: str = "") -> None:
        if self._tell is not None:
            self.state, self.reason = state, reason
            self._tell(kind, self.standing)

    def _take_slow(self, slow: Slow) -> None:
        self._lost = signal_lost(slow.values["fatigue_reason"][self.channels])
        levels = slow.values["fatigue_level"][self.channels]
        tired = levels >= (self.task.stop_level or math.inf)
        if self.state == "running" and tired.any():
            first = int(np.argmax(tired))
            name, level = self.history.names[self.channels[first]], int(levels[first])
            self._enter("fatigue", TASK_END, f"{name} reached fatigue level {level} ({LEVEL_WORDS[level]})")

    def _take_fast(self, fast: Fast) -> None:
        efforts, hop_s = self.effort.take(fast, self._lost), self.effort.hop_s
        usable = np.isfinite(efforts.sum(axis=1)).tolist()
        times = fast_times(fast, self.history.start)
        for t, effort, good in zip(times, efforts[:, 0].tolist(), usable, strict=True):
            self._t = t
            self._blank_s, self._steady_s = (
                (0.0, self._steady_s + hop_s) if good else (self._blank_s + hop_s, 0.0)
            )
            if self.state == "running" and good:
                self._work(effort, hop_s)
            elif self.state == "running" and self._blank_s >= _BLIP_S:
                self._enter("no_signal", TASK_PAUSE, self.trouble or "Samples are missing")
            elif self.state == "no_signal" and self._steady_s >= _STEADY_S:
                self._enter("running", TASK_RESUME)
        if self.elapsed >= self._noted_s + _SCORE_EVERY_S:
            self.note_score()

    def _work(self, effort: float, hop_s: float) -> None:
        target = self.target
        self.elapsed = min(self.elapsed + hop_s, self.task.seconds)
        if not math.isnan(target):
            self.scored_s += hop_s
            self.in_target_s += hop_s * (abs(effort - target) <= self.task.tolerance)
        if self.elapsed > 0:
            if not self._worked or self._t - self._worked[-1][1] > _BLIP_S:
                self._worked.append([self._t, self._t])
            self._worked[-1][1] = self._t
        if self.elapsed >= self.task.seconds and not self.recorded:
            # The last contraction is still going on, so it would be reported too late to count.
            self.count += bool(self.history.verdict["active"][self.channels[0]] == 1)
            self._enter("done", TASK_END, "Done")

"""One attempt at a task, and its score. It runs on signal time, and stands still without a signal."""

import math
import secrets
from collections import deque
from collections.abc import Callable

import numpy as np

from emg_stream.clinic.effort import Effort, RunSoFar
from emg_stream.clinic.measures import Quiet, Reference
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
BY_OPERATOR = "Stopped by the operator"
_SCORE_EVERY_S = 5.0
_BLIP_S = 0.5
"""Missing signal stops the clock at once, but counts as a pause only after this long."""
_STEADY_S = 0.5
"""The signal must be back for this long before a task goes on, so that a loose contact is one pause."""


class Training:
    """One attempt at a task, by one muscle or a pair. Only the first is scored, but both must relax.

    `tell` is given the kind of each task event, and the standing then. Without `tell`, the attempt is a
    recorded one: it decides nothing, and is moved from state to state by `adopt`.
    """

    def __init__(
        self,
        task: Task,
        history: RunSoFar,
        channels: tuple[int, ...],
        tell: Callable[[str, Standing], None] | None,
        reference: tuple[float, ...] = (),
    ) -> None:
        self.task, self.history, self.channels, self._tell = task, history, list(channels), tell
        self.effort, self.reference = Effort(history, self.channels, task.aim, reference), reference
        self.calibrated, self.recorded = self.effort.calibrated, tell is None
        self.state: State = "ready"
        self.mean: float | None
        self.release_s: float | None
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
            reference=self.reference,
            unit=self.history.start.info.unit,
            longest_s=self.longest_s,
            release_s=self.release_s,
            mean=self.mean,
            interrupted=self.interrupted,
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
        effort = self.effort.now.max() if self.task.mode == "relax" else self.effort.now[0]
        return float(effort - np.clip(effort, *self.task.band(self.target)))

    @property
    def can_pause(self) -> bool:
        """A rest in an endurance test would lengthen its time."""
        return self.state in ("running", "no_signal") and self.task.mode != "endurance"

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
        if self.can_pause:
            self._enter("paused", TASK_PAUSE, "Paused by the operator")

    def stop(self, reason: str = BY_OPERATOR) -> None:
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
        self.longest_s, self.mean, self.interrupted = standing.longest_s, standing.mean, standing.interrupted
        self.reference, self.release_s = standing.reference, standing.release_s

    def take(self, result: Result) -> None:
        if isinstance(result, Fast):
            self._take_fast(result)
        elif isinstance(result, Slow):
            self._take_slow(result)
        elif isinstance(result, Repetition) and result.channel == self.history.names[self.channels[0]]:
            # A repetition is reported a moment after its end, when the task may have been paused.
            ours = any(start < result.end and result.start < end for start, end in self._worked)
            self.count += ours and self.under_way
            if self.under_way and self.task.mode == "repetitions" and self.count >= self.task.repetitions:
                self._enter("done", TASK_END, "Done")

    def heed_outage(self) -> None:
        """Call this once `history` is up to date. No result says that none are coming."""
        if self.history.outage:
            self.effort.forget()
            self._steady_s = 0.0
            if self.state == "running":
                self._lose_signal(self.trouble)

    def _reset(self) -> None:
        self.attempt, self.reason = secrets.token_hex(6), ""
        self.elapsed = self._noted_s = 0.0 if self.task.mode == "band" else -LEAD_IN_S
        self.in_target_s = self.scored_s = 0.0
        self.count, self.interrupted = 0, False
        self.longest_s = 0.0
        self.mean = self.release_s = None
        self._quiet, self._measured = Quiet(), Reference(self.task)
        self._reached_s: float | None = None
        """The last time on the task's clock at which the effort was not under the band."""
        if self.task.mode == "reference":
            self.reference = ()
        self._worked = deque[list[float]](maxlen=8)
        """The latest stretches of signal time in which the task's clock ran."""

    def _enter(self, state: State, kind: str, reason: str = "") -> None:
        if self._tell is not None:
            self.state, self.reason = state, reason
            self._tell(kind, self.standing)

    def _lose_signal(self, reason: str) -> None:
        self.interrupted |= self.elapsed > 0
        self._enter("no_signal", TASK_PAUSE, reason)

    def _take_slow(self, slow: Slow) -> None:
        self._lost = signal_lost(slow.values["fatigue_reason"][self.channels])
        levels = slow.values["fatigue_level"][self.channels]
        tired = levels >= (self.task.stop_level or math.inf)
        if self.state == "running" and self.task.is_work and tired.any():
            first = int(np.argmax(tired))
            name, level = self.history.names[self.channels[first]], int(levels[first])
            self._enter("fatigue", TASK_END, f"{name} reached fatigue level {level} ({LEVEL_WORDS[level]})")

    def _take_fast(self, fast: Fast) -> None:
        efforts, hop_s = self.effort.take(fast, self._lost), self.effort.hop_s
        usable = np.isfinite(efforts.sum(axis=1)).tolist()
        times = fast_times(fast, self.history.start)
        for t, effort, good in zip(times, efforts.tolist(), usable, strict=True):
            self._t = t
            self._blank_s, self._steady_s = (
                (0.0, self._steady_s + hop_s) if good else (self._blank_s + hop_s, 0.0)
            )
            if not good and self.under_way and self.task.mode == "relax" and not self.recorded:
                self.elapsed -= self._quiet.take_back()
                self._score_quiet()
            if self.state == "running" and good:
                self._work(effort, hop_s)
            elif self.state == "running" and self._blank_s >= _BLIP_S:
                self._lose_signal(self.trouble or "Samples are missing")
            elif self.state == "no_signal" and self._steady_s >= _STEADY_S:
                self._enter("running", TASK_RESUME)
        if self.elapsed >= self._noted_s + _SCORE_EVERY_S:
            self.note_score()

    def _work(self, efforts: list[float], hop_s: float) -> None:
        target, mode = self.target, self.task.mode
        self.elapsed = min(self.elapsed + hop_s, self.task.seconds)
        if mode == "reference":
            self._measured.take(self.elapsed, efforts)
        elif mode == "relax" and not math.isnan(target) and not self.recorded:
            self._quiet.take(max(efforts), target, hop_s)
            self._score_quiet()
        elif not math.isnan(target) and mode != "relax":
            low, high = self.task.band(target)
            self.scored_s += hop_s
            self.in_target_s += hop_s * (low <= efforts[0] <= high)
            self._reached_s = self.elapsed if efforts[0] >= low else self._reached_s
        if self.elapsed > 0:
            if not self._worked or self._t - self._worked[-1][1] > _BLIP_S:
                self._worked.append([self._t, self._t])
            self._worked[-1][1] = self._t
        if not self.recorded:
            self._end_if_due()

    def _score_quiet(self) -> None:
        tally = self._quiet.tally
        self.scored_s, self.in_target_s, self.longest_s = tally.scored_s, tally.under_s, tally.longest_s
        self.mean = tally.area / tally.scored_s if tally.scored_s else None
        self.release_s = tally.release_s

    def _end_if_due(self) -> None:
        task, reached_s = self.task, self._reached_s
        if (
            task.mode == "endurance"
            and reached_s is not None
            and 0 < task.below_s <= self.elapsed - reached_s
        ):
            # The hold ended when the effort left the band, and not when that became certain.
            self.scored_s -= self.elapsed - reached_s
            self.elapsed = reached_s
            self._enter("done", TASK_END, f"Under the target for {task.below_s} s")
        elif self.elapsed >= task.seconds and task.mode == "reference":
            sizes = self._measured.sizes()
            if idle := [
                self.history.names[c] for c, size in zip(self.channels, sizes, strict=True) if not size
            ]:
                self._enter("stopped", TASK_END, f"{' and '.join(idle)} did not work clearly above rest")
            else:
                self.reference = sizes
                self._enter("done", TASK_END, "Done")
        elif self.elapsed >= task.seconds:
            # The last contraction is still going on, so it would be reported too late to count.
            self.count += bool(self.history.verdict["active"][self.channels[0]] == 1)
            self._enter("done", TASK_END, "Reached the time limit" if task.mode == "endurance" else "Done")

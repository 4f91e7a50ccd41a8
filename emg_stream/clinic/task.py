"""What the person is asked to do, and how well they do it. It runs on signal time and knows no Qt."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.series import Tape
from emg_stream.model.results import Fast, Result, Slow, fast_times
from emg_stream.model.stream import Floats

LEAD_IN_S = 3.0
TRAIL_S = 6.0
_SMOOTHING_S = 0.15

State = Literal["ready", "running", "done", "stop"]


class Task(BaseModel):
    """Targets are in %MVC."""

    model_config = ConfigDict(frozen=True)

    mode: Literal["band", "hold", "ramp", "intervals"] = "band"
    target: Annotated[int, Field(ge=1, le=100)] = 40
    tolerance: Annotated[int, Field(ge=1, le=50)] = 10
    work_s: Annotated[int, Field(ge=1, le=3600)] = 10
    rest_s: Annotated[int, Field(ge=1, le=3600)] = 10
    rounds: Annotated[int, Field(ge=1, le=99)] = 5
    stop_level: Annotated[int, Field(ge=0, le=3)] = 2
    """0 is never."""
    sound: bool = False

    @property
    def seconds(self) -> float:
        if self.mode == "band":
            return math.inf
        rounds = self.rounds if self.mode == "intervals" else 1
        return rounds * self.work_s + (rounds - 1) * self.rest_s

    def target_at(self, elapsed: Floats) -> Floats:
        """Return the target at each time since the start. It is NaN during rest."""
        working = (elapsed >= 0) & (elapsed < self.seconds)
        if self.mode == "intervals":
            working &= elapsed % (self.work_s + self.rest_s) < self.work_s
        return np.where(working, self.target * (elapsed / self.work_s if self.mode == "ramp" else 1), np.nan)

    def stretches(self) -> list[tuple[float, float, float]]:
        """Return the start, the end and the first target of each stretch of work."""
        if self.mode == "intervals":
            starts = [number * (self.work_s + self.rest_s) for number in range(self.rounds)]
            return [(start, start + self.work_s, self.target) for start in starts]
        return [(0, self.seconds, 0 if self.mode == "ramp" else self.target)]


class Training:
    """One attempt at a task, by a muscle and perhaps its partner. The first of `channels` is scored."""

    def __init__(self, task: Task, history: History, channels: tuple[int, ...]) -> None:
        self.task, self.history, self.channels = task, history, list(channels)
        self.calibrated = history.start.profile is not None
        self.hop_s = history.start.fast.hop / history.start.info.rate_hz
        self.trail = Tape(math.ceil(TRAIL_S / self.hop_s), len(channels))
        self.effort = np.full(len(channels), np.nan)
        """In %MVC, or without a calibration in the signal's unit."""
        self.t = history.t
        self.state: State
        self._count_before: float
        self._reset("running" if task.mode == "band" else "ready", 0.0)

    def begin(self) -> None:
        self._reset("running", 0.0 if self.task.mode == "band" else LEAD_IN_S)

    @property
    def elapsed(self) -> float:
        """Negative during the countdown."""
        return -LEAD_IN_S if self.state == "ready" else min(self.t, self._ended_t) - self._began_t

    @property
    def target(self) -> float:
        if self.state != "running" or not self.calibrated:
            return math.nan
        return float(self.task.target_at(np.array(self.elapsed)))

    @property
    def miss(self) -> float:
        """How far the effort is above the band, or below it if negative. NaN without a target."""
        error = self.effort[0] - self.target
        return float(np.sign(error) * np.maximum(abs(error) - self.task.tolerance, 0))

    @property
    def share_in_target(self) -> float:
        return self.in_target_s / self.scored_s if self.scored_s else math.nan

    @property
    def balance(self) -> float:
        """The first muscle's share of the pair's effort. NaN at rest, where it would compare noise."""
        working = (self.history.verdict["active"][self.channels] == 1).any()
        total = self.effort.sum()
        return (
            float(self.effort[0] / total) if len(self.channels) == 2 and working and total > 0 else math.nan
        )

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Fast):
                self._take_fast(result)
            elif isinstance(result, Slow) and self.state == "running":
                self.count = int(
                    np.nan_to_num(result.values["repetitions"][self.channels[0]]) - self._count_before
                )
                tired = result.values["fatigue_level"][self.channels] >= (self.task.stop_level or math.inf)
                if tired.any():
                    self.state, self._ended_t = "stop", self.t
                    self.tired = self.channels[int(np.argmax(tired))]

    def _reset(self, state: State, lead_in_s: float) -> None:
        self.state, self._began_t, self._ended_t = state, self.t + lead_in_s, math.inf
        self.in_target_s = self.scored_s = 0.0
        self.count, self.tired = 0, self.channels[0]
        self._count_before = np.nan_to_num(self.history.verdict["repetitions"][self.channels[0]])

    def _take_fast(self, fast: Fast) -> None:
        efforts = self.history.fast_values(fast, "rms_mvc" if self.calibrated else "rms")[:, self.channels]
        for row in efforts:
            # A bar that trembles cannot be steered, and the score must be of the bar that was seen.
            step = (row - self.effort) * min(1.0, self.hop_s / _SMOOTHING_S)
            row[:] = self.effort = np.where(np.isnan(self.effort), row, self.effort + step)
        self.trail.write(fast.end // self.history.start.fast.hop, efforts)
        times = np.array(fast_times(fast, self.history.start))
        self.t = times[-1]
        if self.state == "running" and self.calibrated:
            errors = np.abs(efforts[:, 0] - self.task.target_at(times - self._began_t))
            self.scored_s += self.hop_s * int(np.isfinite(errors).sum())
            self.in_target_s += self.hop_s * int((errors <= self.task.tolerance).sum())
        if self.state == "running" and self.elapsed >= self.task.seconds:
            self.state, self._ended_t = "done", self._began_t + self.task.seconds

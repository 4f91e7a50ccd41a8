"""One attempt at a task, and its score. It runs on signal time, so a replay scores the same."""

import math
from collections.abc import Iterable
from typing import Literal, Protocol

import numpy as np

from emg_stream.clinic.task import Task
from emg_stream.dsp.tape import Tape
from emg_stream.model.results import Fast, Result, Slow, Start, fast_times
from emg_stream.model.stream import Floats

LEAD_IN_S = 3.0
TRAIL_S = 6.0
_SMOOTHING_S = 0.15

State = Literal["ready", "running", "done", "stop"]


class RunSoFar(Protocol):
    """What a training needs to know of the run that it is part of."""

    start: Start
    names: tuple[str, ...]
    t: float
    peak: Floats
    verdict: dict[str, Floats]

    def fast_values(self, fast: Fast, key: str) -> Floats: ...


class Training:
    """One attempt at a task, by one muscle or a pair. Only the first of `channels` is scored."""

    def __init__(self, task: Task, history: RunSoFar, channels: tuple[int, ...]) -> None:
        self.task, self.history, self.channels = task, history, list(channels)
        self.calibrated = history.start.profile is not None
        self.hop_s = history.start.fast.hop / history.start.info.rate_hz
        self.trail = Tape(math.ceil(TRAIL_S / self.hop_s), len(channels))
        self.effort = np.full(len(channels), np.nan)
        """The smoothed effort of each muscle: in %MVC, or in the signal's unit if there is no calibration."""
        self.t = history.t
        self.state: State
        self._count_before: float
        self._reset("running" if task.mode == "band" else "ready", 0.0)

    def begin(self) -> None:
        self._reset("running", 0.0 if self.task.mode == "band" else LEAD_IN_S)

    @property
    def elapsed(self) -> float:
        """The seconds since the task began. The value is negative during the countdown."""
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
            # Smooth the effort, because a person cannot steer a bar that trembles. The score uses the same
            # smoothed value, so that it matches what the person saw.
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

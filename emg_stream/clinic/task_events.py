"""A task as it is stored among a run's events, and the summary of each attempt.

Every event holds the whole standing of its attempt. A recording that begins or breaks off in mid-task
therefore still tells what was asked and what was scored, and nobody has to score it a second time.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from emg_stream.clinic.task import Task
from emg_stream.model.results import Event
from emg_stream.model.text import counted

TASK_BEGIN = "task_begin"
TASK_PAUSE = "task_pause"
TASK_RESUME = "task_resume"
TASK_SCORE = "task_score"
"""The score so far. It is noted every few seconds, in case the recording breaks off."""
TASK_END = "task_end"
TASK_KINDS = (TASK_BEGIN, TASK_PAUSE, TASK_RESUME, TASK_SCORE, TASK_END)

State = Literal["ready", "running", "paused", "no_signal", "done", "stopped", "fatigue", "unfinished"]
"""The operator causes "paused" and "stopped". "fatigue" is the STOP cue."""
UNDER_WAY: tuple[State, ...] = ("running", "paused", "no_signal")
UNFINISHED = "The signal ended before the task did"

_Seconds = Annotated[float, Field(ge=0, le=1e9)]


class Standing(BaseModel):
    """The details of a task event."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    attempt: str
    """The same text in all events of one attempt."""
    task: Task
    muscles: Annotated[tuple[str, ...], Field(min_length=1, max_length=2)]
    """The scored muscle, and the one that it is paired with."""
    calibrated: bool
    """Whether the task's scale could be had. Without it there is no target, and so no time in target."""
    reference: tuple[Annotated[float, Field(gt=0)], ...] = ()
    """The RMS that counts as 100 % for each muscle, in `unit`. A reference task gives it as its result."""
    unit: str | None = None
    """The signal's own."""
    state: State
    reason: str = ""
    """Why the attempt is paused or over, in words."""
    elapsed_s: Annotated[float, Field(ge=-60, le=1e9)] = 0.0
    """The task's own clock, which stands still in a pause and is negative during the countdown."""
    in_target_s: _Seconds = 0.0
    scored_s: _Seconds = 0.0
    """The time for which there was both a target and a signal."""
    repetitions: Annotated[int, Field(ge=0)] = 0
    longest_s: _Seconds = 0.0
    """Of a relax task, the longest unbroken time under the line."""
    release_s: _Seconds | None = None
    """Of a relax task, the time until the effort first stayed under the line."""
    mean: float | None = None
    """Of a relax task, the mean effort on the task's scale."""
    interrupted: bool = False
    """Whether the clock ever stood still for want of a signal, so that the true time is longer."""

    @property
    def share_in_target(self) -> float:
        return self.in_target_s / self.scored_s if self.scored_s else math.nan

    @property
    def description(self) -> str:
        return f"{' and '.join(self.muscles)}: {self.task.describe(self.calibrated)}"

    @property
    def score(self) -> str:
        mode, count = self.task.mode, counted(self.repetitions, "repetition")
        share = f"({100 * self.share_in_target:.0f} %)"
        if mode == "reference":
            sizes = (
                f"{1000 * rms:.0f} µV" if self.unit == "mV" else f"{rms:.3g} {self.unit or 'a.u.'}"
                for rms in self.reference
            )
            return f"100 %RVC is {' and '.join(sizes)}" if self.reference else "no reference"
        if mode == "relax":
            if not self.scored_s or self.mean is None:
                return "no score"
            release = "" if self.release_s is None else f", let go in {self.release_s:.1f} s"
            return (
                f"{self.in_target_s:.1f} s under the line {share}, longest {self.longest_s:.1f} s, "
                f"mean {self.mean:.1f} {self.task.unit}{release}"
            )
        on_target = [f"{self.in_target_s:.1f} s in target {share}"] if self.scored_s else []
        if mode == "endurance":
            return ", ".join([f"held {'at least ' * self.capped}{max(self.elapsed_s, 0):.1f} s", *on_target])
        return ", ".join([*on_target, count])

    @property
    def capped(self) -> bool:
        """Whether an endurance test's time is only a lower bound of what the person could do."""
        return (
            self.interrupted or self.state in ("fatigue", "unfinished") or self.elapsed_s >= self.task.seconds
        )


@dataclass(frozen=True)
class Pause:
    start: float
    end: float
    reason: str


class TaskSummary(Standing):
    """One attempt as it ended. `start` and `end` are signal times."""

    start: float
    end: float
    pauses: tuple[Pause, ...]


def standing_in(event: Event) -> Standing | None:
    """Return what a task event holds, or None for any other event and for a damaged one."""
    if event.kind not in TASK_KINDS:
        return None
    try:
        return Standing.model_validate(dict(event.details))
    except ValidationError:
        return None


def task_summaries(events: Iterable[Event]) -> list[TaskSummary]:
    """Return each attempt at a task among a run's events, in order."""
    attempts: list[list[tuple[float, Standing]]] = []
    for event in events:
        if (standing := standing_in(event)) is None:
            continue
        if not attempts or event.kind == TASK_BEGIN or attempts[-1][-1][1].attempt != standing.attempt:
            attempts.append([])
        attempts[-1].append((event.t, standing))
    return [_summary(steps) for steps in attempts]


def _summary(steps: list[tuple[float, Standing]]) -> TaskSummary:
    end, last = steps[-1]
    changes = [step for n, step in enumerate(steps) if n == 0 or step[1].state != steps[n - 1][1].state]
    pauses = tuple(
        Pause(t, until, standing.reason)
        for (t, standing), (until, _) in zip(changes, [*changes[1:], steps[-1]], strict=True)
        if standing.state in ("paused", "no_signal")
    )
    ending = {"state": "unfinished", "reason": UNFINISHED} if last.state in UNDER_WAY else {}
    return TaskSummary.model_validate(
        dict(last) | ending | {"start": steps[0][0], "end": end, "pauses": pauses}
    )

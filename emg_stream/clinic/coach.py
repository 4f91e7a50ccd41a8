"""Leads the tasks of one run: it notes each as events, and plays back those of a recording."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from emg_stream.clinic.effort import RunSoFar
from emg_stream.clinic.task import Task
from emg_stream.clinic.task_events import (
    TASK_BEGIN,
    TASK_END,
    TASK_PAUSE,
    TASK_RESUME,
    TASK_SCORE,
    Standing,
    TaskSummary,
    standing_in,
    task_summaries,
)
from emg_stream.clinic.training import BY_OPERATOR, Training
from emg_stream.clinic.visit_events import VISIT_STEP
from emg_stream.model.results import End, Event, Fast, Repetition, Result, Slow

Note = Callable[[str, str, Mapping[str, Any]], None]
"""Puts an event with this kind, message and details into the run, as `Session.note` does."""


class Leader(Protocol):
    """What strings tasks together."""

    def advance(self) -> None:
        """Called after new results, and after the task was stopped."""

    def note_again(self) -> None:
        """Called when a recording begins or ends in mid-run."""


class Coach:
    def __init__(self, history: RunSoFar, note: Note) -> None:
        self._history, self._note = history, note
        self.training: Training | None = None
        self.leader: Leader | None = None
        self.references: dict[int, float] = {}
        """The RMS of each muscle's reference contraction. It holds for this run, whose sensors stay put."""
        self._own: set[str] = set()
        self._events: list[Event] = []

    @property
    def summaries(self) -> list[TaskSummary]:
        """Each attempt so far, from the same events as a recording of this run would hold."""
        return task_summaries(self._events)

    @property
    def under_way(self) -> bool:
        return self.training is not None and self.training.under_way

    def prepare(self, task: Task, channels: tuple[int, ...]) -> None:
        """Make `task` the one that is shown and begun next, unless another is under way."""
        if not self.under_way:
            sources = {"rvc": channels, "other": channels[1:] * 2}.get(task.aim, ())
            reference = tuple(self.references[each] for each in sources if each in self.references)
            self.training = Training(task, self._history, channels, self._tell, reference)

    def stop(self, reason: str = BY_OPERATOR) -> None:
        if self.training is not None:
            self.training.stop(reason)
        if self.leader is not None:
            self.leader.advance()

    def note_score(self) -> None:
        if self.training is not None:
            self.training.note_score()
        if self.leader is not None:
            self.leader.note_again()

    def take(self, results: Iterable[Result]) -> None:
        # Amplitudes and events come by different routes. In a fast replay one batch holds seconds of both.
        for result in sorted(results, key=self._time_of):
            if isinstance(result, Event):
                self._take_event(result)
            elif isinstance(result, End):
                self._finish()
            elif self.training is not None:
                self.training.take(result)
        if self.training is not None:
            self.training.heed_outage()
        if self.leader is not None:
            self.leader.advance()

    def _time_of(self, result: Result) -> float:
        if isinstance(result, Fast):
            return result.end / self._history.start.info.rate_hz
        if isinstance(result, Repetition):
            return result.end
        return result.t if isinstance(result, Slow | Event) else float("inf")

    def _tell(self, kind: str, standing: Standing) -> None:
        self._own.add(standing.attempt)
        message = {
            TASK_BEGIN: f"Task begun. {standing.description}.",
            TASK_PAUSE: f"Task paused. {standing.reason}.",
            TASK_RESUME: "Task resumed.",
            TASK_SCORE: f"Score so far: {standing.score}.",
            TASK_END: f"{'STOP' if standing.state == 'fatigue' else 'Task ended'}. {standing.reason}. "
            f"Score: {standing.score}.",
        }[kind]
        self._note(kind, message, standing.model_dump(mode="json"))
        task = standing.task
        if kind in (TASK_BEGIN, TASK_END) and not task.is_work:
            self._note(
                VISIT_STEP,
                "This task does not count as exercise.",
                {"attempt": standing.attempt, "step_kind": task.mode},
            )
        if task.mode == "reference" and standing.reference:
            channels = map(self._history.names.index, standing.muscles)
            self.references |= dict(zip(channels, standing.reference, strict=True))

    def _take_event(self, event: Event) -> None:
        if (standing := standing_in(event)) is None:
            return
        if event.kind == TASK_SCORE and self._events and self._events[-1].kind == TASK_SCORE:
            self._events.pop()
        self._events.append(event)
        training, names = self.training, self._history.names
        if standing.attempt in self._own or (training and training.under_way and not training.recorded):
            return
        if training is None or training.attempt != standing.attempt:
            if not set(standing.muscles) <= set(names):
                return
            channels = tuple(map(names.index, standing.muscles))
            training = Training(standing.task, self._history, channels, None, standing.reference)
        self.training = training
        training.adopt(standing)

    def _finish(self) -> None:
        """Nothing can be noted after the end, so the last stored score is the one that stands."""
        if (training := self.training) is None:
            return
        if stored := [each for each in self.summaries if each.attempt == training.attempt]:
            training.adopt(stored[-1])
        elif training.under_way:
            self.training = Training(
                training.task, self._history, tuple(training.channels), self._tell, training.reference
            )

"""How the events of a recording become a visit's conditions and steps.

The recording holds them itself, so that it loses nothing if it is filed later, after the store had failed.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from pydantic import ValidationError

from emg_stream.clinic.task_events import task_summaries
from emg_stream.clinic.visit import Conditions, Step
from emg_stream.model.results import Event

VISIT_CONDITIONS = "visit_conditions"
"""Its details are fields of `Conditions`. The last such event holds for the whole recording."""
VISIT_STEP = "visit_step"
"""Its details are `attempt` and any other fields of `Step`. Later events add to earlier ones.

An event has a `kind` of its own, so the step's is called `step_kind`.
"""


def conditions_in(events: Iterable[Event]) -> Conditions:
    found = Conditions()
    for event in events:
        if event.kind == VISIT_CONDITIONS:
            with suppress(ValidationError):
                found = Conditions.model_validate(dict(event.details))
    return found


def steps_in(events: Sequence[Event]) -> list[Step]:
    """Return a step for each attempt at a task, with what the protocol's events add to it."""
    steps = {
        task.attempt: Step(
            attempt=task.attempt,
            name=task.description,
            muscles=task.muscles,
            start=task.start,
            end=task.end,
            time_s=max(task.elapsed_s, 0),
            ended=task.reason,
            capped=task.state == "unfinished",
            score=task.score,
        )
        for task in task_summaries(events)
    }
    tasks = set(steps)
    for event in events:
        if event.kind == VISIT_STEP and isinstance(attempt := event.details.get("attempt"), str):
            # A step without a task lasts from its first event to its last.
            known = steps.get(attempt, Step(attempt=attempt, start=event.t))
            more = {"kind": event.details.get("step_kind", known.kind)}
            more |= {} if attempt in tasks else {"end": event.t}
            with suppress(ValidationError):
                steps[attempt] = Step.model_validate(dict(known) | dict(event.details) | more)
    return sorted(steps.values(), key=lambda step: step.start)


def amended(steps: Iterable[Step], changes: Iterable[Step]) -> list[Step]:
    """Lay the fields that were set in `changes` over the steps of the same attempts."""
    given = {each.attempt: each.model_dump(exclude_unset=True) for each in changes}
    return [step.model_copy(update=given.get(step.attempt, {})) for step in steps]

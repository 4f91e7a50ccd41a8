"""Leads one protocol through a run, step by step, and notes what a visit's report needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from emg_stream.clinic.coach import Coach, Note
from emg_stream.clinic.cues import Cue, cue_for, lack
from emg_stream.clinic.effort import RunSoFar
from emg_stream.clinic.protocols.protocol import Protocol, Step
from emg_stream.clinic.sides import split_side
from emg_stream.clinic.training import BY_OPERATOR, Training
from emg_stream.clinic.visit_events import VISIT_CONDITIONS, VISIT_STEP

ENDINGS = ("Exhaustion", "Pain", "Lost the position", "Stopped by the therapist")
"""What the operator can give as the reason. The last says nothing of what the person could have done."""
_OWN_KINDS = ("endurance", "repetitions", "relax", "reference")
Facts = dict[str, dict[str, Any]]
"""What was noted of each attempt, as the details of its step's events."""
Phase = Literal["waiting", "working", "rating", "resting", "finished"]


@dataclass(frozen=True)
class Plan:
    """A protocol as one person does it."""

    protocol: Protocol
    muscles: tuple[str, ...] = ()
    """The run's muscle for each of the protocol's, or an empty name where there is none."""
    load: str = ""


class Course:
    """A new step waits for the operator. Only the next set of a step begins by itself, after a rest."""

    def __init__(self, plan: Plan, coach: Coach, run: RunSoFar, note: Note, facts: Facts) -> None:
        """`facts` is added to. It keeps a rating that comes after the recording has closed."""
        self.plan, self._coach, self._run, self._note = plan, coach, run, note
        self.turns = [(step, number) for step in plan.protocol.step for number in range(1, step.sets + 1)]
        self.position, self.begun = 0, False
        self.phase: Phase = "waiting"
        self.facts, coach.leader = facts, self
        self._training: Training | None = None
        self._rest_ends = 0.0
        self._prepare()

    @property
    def step(self) -> Step:
        return self.turns[self.position][0]

    @property
    def title(self) -> str:
        step, number = self.turns[self.position]
        return step.name + f", set {number} of {step.sets}" * (step.sets > 1)

    @property
    def under_way(self) -> bool:
        return self.begun and self.phase != "finished"

    @property
    def problem(self) -> str:
        """Why the present step cannot begin. A partner is needed only where the target rests on it."""
        parts, given = self.plan.protocol.muscles_of(self.step), self._given()
        needed = zip(parts, given[: 2 if self.step.aim == "other" else 1], strict=False)
        return next((f'Choose a muscle for "{part}".' for part, name in needed if not name), "")

    def proceed(self) -> None:
        """Do what Enter means: begin the step, go on after a pause, or leave the rating."""
        if self.phase == "rating":
            self._next(rest=True)
        elif self.phase == "working" and self._training is not None:
            if self._training.state == "paused":
                self._training.begin()
        elif self.phase != "finished" and not self.problem and not self._coach.under_way:
            self._prepare()
            assert self._training is not None
            self.phase, self.begun = "working", True
            self._training.begin()
            step, parts = self.step, self.plan.protocol.muscles_of(self.step)
            self.facts[self._training.attempt] = {
                "name": step.name,
                "step_kind": step.mode if step.mode in _OWN_KINDS else "task",
                "load": self.plan.load,
                "side": "" if parts[1:] else split_side(parts[0])[1],
            }
            self.note_again()

    def skip(self) -> None:
        if self.phase in ("waiting", "resting"):
            self.begun = True
            self._next(rest=False)

    def rate(self, ended: str, exertion: int | None) -> None:
        """Note why the endurance test ended and how hard it felt. A later call corrects an earlier one."""
        if self.phase == "rating" and (training := self._training) is not None:
            capped = self._capped(training) or ended == ENDINGS[-1]
            ended = ended or training.reason
            felt = "" if exertion is None else f" Perceived exertion {exertion} of 10."
            self._tell(f"{self.title}: {ended}.{felt}", ended=ended, exertion=exertion, capped=capped)

    def note_again(self) -> None:
        """Note the protocol and the step, for a recording that lacks their beginning."""
        if self.phase == "working":
            protocol, load = self.plan.protocol, self.plan.load
            details = {
                "protocol": protocol.name,
                "load": load,
                "definition": protocol.model_dump(mode="json"),
            }
            self._note(VISIT_CONDITIONS, f"Protocol: {protocol.name}{', ' * bool(load)}{load}.", details)
            self._tell(f"Step: {self.title}.")

    def advance(self) -> None:
        training = self._training
        if self.phase == "resting" and self._run.t >= self._rest_ends:
            self.phase = "waiting"
            if self.turns[self.position][1] > 1:
                self.proceed()
        elif self.phase == "working" and training is not None and not training.under_way:
            if self.step.mode == "endurance" and training.elapsed > 0:
                self.phase = "rating"
                self.rate("", None)
            elif training.state == "done" or (self.step.mode, training.reason) == ("band", BY_OPERATOR):
                self._next(rest=True)
            else:
                self.phase = "finished" if training.state == "fatigue" else "waiting"

    def cue(self, training: Training, ended: bool) -> Cue:
        cue = cue_for(training, ended)
        if ended or self.phase == "working" or training.recorded:
            return cue
        if training.state == "fatigue":
            return replace(cue, note="")
        if self.phase == "rating":
            ask = "How hard was it, from 0 (no effort) to 10 (the most possible)?"
            return Cue("Rest", sound="done", instruction=f"{cue.instruction}\n{ask}")
        if self.phase == "finished":
            return Cue("✓ Finished", "good", self.plan.protocol.name, "done", cue.instruction)
        before = f"{training.reason}." if training.state == "stopped" else ""
        told = "\n".join(filter(None, (before, self.problem or lack(training), self.step.instruction)))
        if self.phase == "resting":
            return Cue(
                f"Rest: {math.ceil(self._rest_ends - self._run.t)}",
                "text",
                f"Next: {self.title}",
                "rest",
                told,
            )
        if training.trouble:
            return Cue("No signal", "warning", training.trouble, instruction=told)
        return Cue(self.title, note=f"Enter begins{' again' * bool(before)}", instruction=told)

    def _capped(self, training: Training) -> bool:
        cut_short = training.state == "stopped" and training.reason != BY_OPERATOR
        return training.standing.capped or cut_short

    def _given(self) -> Sequence[str]:
        given = dict(zip(self.plan.protocol.muscles, self.plan.muscles, strict=False))
        names = [given.get(part, "") for part in self.plan.protocol.muscles_of(self.step)]
        return [name if name in self._run.names else "" for name in names]

    def _prepare(self) -> None:
        channels = tuple(dict.fromkeys(self._run.names.index(name) for name in self._given() if name))
        self._coach.prepare(self.step.task, channels or (0,))
        self._training = self._coach.training

    def _next(self, rest: bool) -> None:
        rest_s = self.step.rest_after_s * rest
        if self.position + 1 == len(self.turns) or (self._training and self._training.state == "fatigue"):
            self.phase = "finished"
            return
        self.position += 1
        self.phase, self._rest_ends = "resting" if rest_s else "waiting", self._run.t + rest_s
        self._prepare()

    def _tell(self, message: str, **facts: Any) -> None:
        assert self._training is not None
        known = self.facts[self._training.attempt]
        known |= facts
        self._note(VISIT_STEP, message, {"attempt": self._training.attempt} | known)

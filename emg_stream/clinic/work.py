"""Each set of a visit, with what is known of the work that it belongs to."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from emg_stream.clinic.sides import Side, split_side
from emg_stream.clinic.visit import FAULT_WORDS, Entry, MuscleResult, SetResult, Step, Visit

_HOLD_S = 15
"""A set that is mostly contractions of this length is a hold, though a dip or a stir added to its count."""
_LEAST_USABLE_PCT = 50
_MUCH_PCT = 10


@dataclass(frozen=True)
class Work:
    """What must agree before two sets are compared."""

    muscle: str
    side: Side
    protocol: str
    load: str
    kind: Literal["hold", "repetitions"]
    step: str = ""
    """The name of the protocol's step."""

    @property
    def key(self) -> tuple[str, ...]:
        """The same for "5 kg" and "5KG"."""
        words = (self.muscle, self.side, self.protocol, self.load, self.kind, self.step)
        return tuple(re.sub(r"[\s_]", "", word.casefold()) for word in words)

    @property
    def title(self) -> str:
        what = self.step or ("holds" if self.kind == "hold" else "repetitions")
        words = (f"{self.muscle} {self.side}".strip(), self.protocol, what, self.load)
        return ", ".join(dict.fromkeys(filter(None, words)))


@dataclass(frozen=True)
class SetRow:
    date: date
    work: Work
    result: SetResult
    entry: Entry
    step: Step | None
    """The task or protocol step during which most of the set was done."""

    @property
    def is_work(self) -> bool:
        return self.step is None or self.step.kind not in ("relax", "reference")

    @property
    def test(self) -> Step | None:
        """The endurance test that the set belongs to, whose clock then gives the hold time."""
        return self.step if self.step and self.step.kind == "endurance" and self.step.time_s else None

    @property
    def _muscle(self) -> MuscleResult | None:
        return next((m for m in self.entry.results.muscles if m.channel == self.result.channel), None)

    @property
    def unit(self) -> str | None:
        return self._muscle.unit if self._muscle else None

    @property
    def faults(self) -> tuple[str, ...]:
        """In words, those that much of the muscle's recording had."""
        shares = self._muscle.faults if self._muscle else {}
        return tuple(FAULT_WORDS.get(key, key) for key, pct in shares.items() if pct >= _MUCH_PCT)

    @property
    def hold_s(self) -> float:
        return (self.test and self.test.time_s) or self.result.unbroken_s or self.result.work_s

    @property
    def lower_bound(self) -> bool:
        return self.test.capped if self.test else self.result.cut_off

    @property
    def spectrum_usable(self) -> bool:
        return (self.result.usable_pct or 0) >= _LEAST_USABLE_PCT


@dataclass(frozen=True)
class BareTest:
    """An endurance test in which a muscle has no set, as when its sensor failed. Its time still counts."""

    date: date
    work: Work
    channel: str
    entry: Entry
    test: Step


def tests_without_set(visits: Sequence[Visit]) -> list[BareTest]:
    covered = {(r.date, r.entry.id, r.test.attempt, r.result.channel) for r in set_rows(visits) if r.test}
    return [
        BareTest(visit.date, work_of(entry, channel, step, hold=True), channel, entry, step)
        for visit in visits
        for entry in visit.entries
        for step in entry.results.steps
        if step.kind == "endurance" and step.time_s
        for channel in step.muscles or [each.channel for each in entry.results.muscles]
        if (visit.date, entry.id, step.attempt, channel) not in covered
    ]


def set_rows(visits: Iterable[Visit]) -> list[SetRow]:
    return [
        _row(visit.date, entry, result)
        for visit in visits
        for entry in visit.entries
        for result in sorted(entry.results.sets, key=lambda each: each.start)
    ]


def work_of(entry: Entry, channel: str, step: Step | None, hold: bool) -> Work:
    (muscle, side), conditions = split_side(channel), entry.conditions
    return Work(
        muscle,
        side or (step.side if step else "") or conditions.side,
        conditions.protocol,
        (step and step.load) or conditions.load,
        "hold" if hold else "repetitions",
        step.name if step else "",
    )


def _row(day: date, entry: Entry, result: SetResult) -> SetRow:
    def shared_s(step: Step) -> float:
        return min(step.end, result.end) - max(step.start, result.start)

    steps = [step for step in entry.results.steps if not step.muscles or result.channel in step.muscles]
    step = max((each for each in steps if shared_s(each) > 0), key=shared_s, default=None)
    hold = (
        result.repetitions <= 1
        or result.work_s / result.repetitions >= _HOLD_S
        or result.longest_s >= max(_HOLD_S, result.work_s / 2)
    )
    if step and step.kind in ("endurance", "repetitions"):
        hold = step.kind == "endurance"
    return SetRow(day, work_of(entry, result.channel, step, hold), result, entry, step)

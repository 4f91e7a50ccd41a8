"""A person's change over visits, as plain data for the window and the pages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from emg_stream.clinic.variation import MeasureKey, Variation, Variations
from emg_stream.clinic.visit import Step, Visit
from emg_stream.clinic.work import SetRow, Work, set_rows, tests_without_set

Change = Literal["better", "worse", "higher", "lower", "ordinary", "unknown"]
_TITLES: dict[MeasureKey, tuple[str, str]] = {
    "hold_s": ("Hold time", "s"),
    "repetitions": ("Repetitions", ""),
    "mdf_initial": ("Initial MDF", "Hz"),
    "mdf_slope": ("MDF slope", "Hz/min"),
}
_BRIEF_S = 5
"""A shorter contraction outside a task is a stir, and no attempt at a hold."""
_LIKE_SPANS = 1.5
"""MDF does not fall in a straight line, so slopes of sets whose lengths differ by more are not compared."""


@dataclass(frozen=True)
class Point:
    date: date
    value: float
    lower_bound: bool = False
    """The person might have gone on: the test reached its limit, or the signal ended first."""
    span_s: float = 0.0
    """The length of the set that the value comes from."""
    ended: str = ""
    """Why the endurance test ended."""
    exertion: float | None = None
    faults: tuple[str, ...] = ()
    """The faults of the signal that a frequency was measured in spite of."""


@dataclass(frozen=True)
class Measure:
    """One measure of one kind of work, with a point for each visit that has it."""

    key: MeasureKey
    title: str
    unit: str
    points: tuple[Point, ...]
    variation: Variation | None
    band: tuple[float, float] | None
    """The range of ordinary variation around the first point. Repetitions have none by default."""
    change: Change
    """The last point against the first. Only hold time and repetitions are ever "better" or "worse"."""
    sentence: str


@dataclass(frozen=True)
class Series:
    work: Work
    measures: tuple[Measure, ...]
    """Hold time or repetitions, then initial MDF and slope where they are known."""
    with_velocity: tuple[SetRow, ...] = ()
    """The visits' sets that have a grid's conduction velocity. It is shown, and its change is not judged."""


@dataclass(frozen=True)
class Effort:
    """A hold time or a count of repetitions. An endurance test whose sensor failed has no set."""

    date: date
    work: Work
    amount: float
    lower_bound: bool
    row: SetRow | None
    step: Step | None

    @property
    def test(self) -> Step | None:
        return self.row.test if self.row else self.step


def progress_of(visits: Sequence[Visit], variations: Variations | None = None) -> list[Series]:
    """Return a series for each kind of work: a protocol's steps first, then those with most visits."""
    found = [_series(efforts, variations or Variations()) for efforts in best_efforts(visits)]
    return sorted(found, key=lambda s: (not s.work.step, -len(s.measures[0].points), s.work.key))


def best_efforts(visits: Sequence[Visit]) -> list[list[Effort]]:
    """Return each visit's best effort, by kind of work and then by date.

    The best needs no order among a visit's files, and a false start cannot spoil it.
    """
    best: dict[tuple[str, ...], dict[date, Effort]] = {}
    for effort in sorted(_efforts(visits), key=lambda e: (e.amount, e.row.result.work_s if e.row else 0)):
        best.setdefault(effort.work.key, {})[effort.date] = effort
    return [[days[day] for day in sorted(days)] for _, days in sorted(best.items())]


def _efforts(visits: Sequence[Visit]) -> Iterator[Effort]:
    for row in set_rows(visits):
        if row.is_work and (row.test or row.result.work_s >= _BRIEF_S):
            amount = row.hold_s if row.work.kind == "hold" else row.result.repetitions
            yield Effort(row.date, row.work, amount, row.lower_bound, row, row.step)
    for each in tests_without_set(visits):
        yield Effort(each.date, each.work, each.test.time_s or 0, each.test.capped, None, each.test)


def _series(efforts: list[Effort], variations: Variations) -> Series:
    work = efforts[-1].work
    points: dict[MeasureKey, list[Point]] = {
        "hold_s" if work.kind == "hold" else "repetitions": list(map(_lead_point, efforts))
    }
    rows = [each.row for each in efforts if each.row and each.row.spectrum_usable]
    for key in "mdf_initial", "mdf_slope":
        points[key] = [
            Point(row.date, value, span_s=row.result.work_s, faults=row.faults)
            for row in rows
            if (value := getattr(row.result, key)) is not None
        ]
    measures = (
        _measure(key, each, variations.of(key, work.muscle, work.protocol))
        for key, each in points.items()
        if each
    )
    with_velocity = (row for row in rows if row.result.conduction_velocity_initial is not None)
    return Series(work, tuple(measures), tuple(with_velocity))


def _lead_point(effort: Effort) -> Point:
    ended, exertion = effort.test.ended if effort.test else "", effort.step.exertion if effort.step else None
    return Point(effort.date, effort.amount, effort.lower_bound, ended=ended, exertion=exertion)


def _measure(key: MeasureKey, points: list[Point], variation: Variation | None) -> Measure:
    (title, unit), first, last = _TITLES[key], points[0], points[-1]
    band = variation.around(first.value) if variation else None

    def told(point: Point) -> str:
        number = str(round(point.value)).replace("-", "−")
        return f"{'at least ' * point.lower_bound}{number} {unit}".strip() + f" on {point.date}"

    change, words = _judge(key, first, last, band)
    values = told(first) if first is last else f"{told(first)}, {told(last)}"
    if faults := dict.fromkeys((*first.faults, *last.faults)):
        words += f" The signal had {' and '.join(faults)}, which can move it."
    return Measure(key, title, unit, tuple(points), variation, band, change, f"{title}: {values}. {words}")


def _judge(
    key: MeasureKey, first: Point, last: Point, band: tuple[float, float] | None
) -> tuple[Change, str]:
    if first is last:
        return "unknown", "There is no other visit to compare it with."
    if band is None:
        return "unknown", "Its ordinary variation is not known, so the change is not judged."
    rose, inside = last.value > first.value, band[0] <= last.value <= band[1]
    if (first.lower_bound and (rose or inside)) or (last.lower_bound and (not rose or inside)):
        return "unknown", "Cannot tell, because an effort may have lasted longer than was measured."
    if inside:
        return "ordinary", "Within ordinary variation."
    if key in ("hold_s", "repetitions"):
        return (
            ("better", "Better, beyond ordinary variation.")
            if rose
            else ("worse", "Worse, beyond ordinary variation.")
        )
    if key == "mdf_slope" and max(first.span_s, last.span_s) > _LIKE_SPANS * min(first.span_s, last.span_s):
        return "unknown", "Not compared, because the two sets differ too much in length."
    caution = "beyond ordinary variation. On its own this says nothing of recovery."
    return ("higher", f"Higher, {caution}") if rose else ("lower", f"Lower, {caution}")

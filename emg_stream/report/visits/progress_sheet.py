"""What the progress pages say."""

from collections.abc import Sequence
from datetime import date

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import Measure, Series
from emg_stream.clinic.visit import Visit
from emg_stream.model.text import counted
from emg_stream.report.pages.templating import UNKNOWN, fixed
from emg_stream.report.visits.pictures import series_picture
from emg_stream.report.visits.sheets.blocks import Block, Sheet, Table, Words

_CHANGES = {"better": "Better", "worse": "Worse", "ordinary": "Within ordinary variation"}
_MOST_COLUMNS = 7
_VELOCITY = {
    "conduction_velocity_initial": "Initial conduction velocity, m/s",
    "conduction_velocity_slope": "Velocity slope, m/s per min",
}
_VELOCITY_NOTE = "Conduction velocity moves with the grid’s place and direction, so its change is not judged."
_METHOD = (
    "Only the same muscle, side, protocol, step and load are compared. A visit counts by its best effort, "
    "and the last visit is judged against the first. The shaded band is the ordinary variation around the "
    "first visit: a value inside it is no evidence of change. Hold time is a test’s clock, or else the "
    "longest work without a rest. ▲ and ≥ mark an effort that a time limit or an end of the signal cut "
    "short. MDF is the median frequency; it also moves with the electrodes’ place and the skin’s temperature."
)


def progress_sheet(person: Person, visits: Sequence[Visit], found: Sequence[Series]) -> Sheet:
    days = " to ".join(dict.fromkeys(str(visit.date) for visit in (*visits[:1], *visits[-1:])))
    facts = f"{counted(len(visits), 'visit')}, {days}." if visits else "No visit has been filed yet."
    facts += f" Affected side: {person.affected}." if person.affected else ""
    top: list[Block] = [Words("EMG PROGRESS", "kind"), Words(person.title, "title"), Words(facts)]
    compared = [series for series in found if series.measures[0].points[1:]]
    if found:
        head = ("Work", "Measure", "Visits", "First", "Last", "Change")
        top += [Table(head, list(map(_overview, found)), (0, 1, 5)), Words(_METHOD, "small")]
    elif visits:
        top.append(Words("No hold or set of repetitions was found in them."))
    top += [Words(text, "strong") for text in _doubts(visits, compared)]
    sources = list(dict.fromkeys(m.variation.source for s in compared for m in s.measures if m.variation))
    notes = [
        Words(f"[{number}] {source[:1].upper()}{source[1:]}.", "small")
        for number, source in enumerate(sources, 1)
    ]
    if notes:
        caution = "Other people, muscles and tasks may vary more. A clinic can enter its own figures."
        notes = [Words("Where the bands come from", "heading"), *notes, Words(caution, "small")]
    return Sheet(
        f"Progress of {person.code}", [top, *(_section(series, sources) for series in compared), notes]
    )


def _doubts(visits: Sequence[Visit], compared: Sequence[Series]) -> list[str]:
    doubts = []
    if lacking := [s.work for s in compared if not s.work.side or not (s.work.load or s.work.protocol)]:
        unstated = ["side"] * any(not w.side for w in lacking) + ["load"] * any(
            not (w.load or w.protocol) for w in lacking
        )
        doubts.append(
            f"Where no {' or '.join(unstated)} is named, none was recorded. "
            "The comparison holds only if it stayed the same."
        )
    versions = sorted({entry.results.program_version for visit in visits for entry in visit.entries})
    if versions[1:]:
        doubts.append(
            f"Versions {' and '.join(versions)} of emg-stream made these results. "
            f"`emg-stream people reanalyze {visits[0].code}` puts them on one footing."
        )
    return doubts


def _value(measure: Measure, day: date) -> str:
    found = (point for point in measure.points if point.date == day)
    return next(("≥ " * point.lower_bound + fixed(point.value) for point in found), UNKNOWN)


def _overview(series: Series) -> list[str]:
    lead = series.measures[0]
    first, last = (f"{_value(lead, lead.points[n].date)} {lead.unit}".strip() for n in (0, -1))
    if not lead.points[1:]:
        return [series.work.title, lead.title, "1", first, UNKNOWN, f"Only on {lead.points[0].date}"]
    return [
        series.work.title,
        lead.title,
        str(len(lead.points)),
        first,
        last,
        _CHANGES.get(lead.change, "Cannot tell"),
    ]


def _section(series: Series, sources: list[str]) -> list[Block]:
    days = [point.date for point in series.measures[0].points]
    shown = [days[0], *days[1:][1 - _MOST_COLUMNS :]]
    rows = [
        [", ".join(filter(None, (m.title, m.unit))), *(_value(m, day) for day in shown), _band(m, sources)]
        for m in series.measures
    ]
    rows[1:1] = _circumstances(series.measures[0], shown)
    results = {row.date: row.result for row in series.with_velocity}
    rows += [
        [title, *(fixed(getattr(results.get(day), key, None), 2) for day in shown), "not known"]
        for key, title in _VELOCITY.items()
        if results
    ]
    blocks: list[Block] = [
        Words(series.work.title, "heading"),
        *(Words(m.sentence, "plain" if n else "strong") for n, m in enumerate(series.measures)),
        series_picture(series),
        Table(("", *map(str, shown), "Band"), rows),
    ]
    if results:
        blocks.append(Words(_VELOCITY_NOTE, "small"))
    if len(shown) < len(days):
        blocks.append(Words("The table has the first visit and the latest. progress.csv has all.", "small"))
    return blocks


def _circumstances(lead: Measure, days: Sequence[date]) -> list[list[str]]:
    """Return what a time must be read with: one that pain ended is not one that exhaustion ended."""
    points = [point for point in lead.points if point.date in days]
    rows = {
        "How it ended": [point.ended for point in points],
        "Exertion, 0 to 10": ["" if point.exertion is None else f"{point.exertion:g}" for point in points],
    }
    return [[title, *(cell or UNKNOWN for cell in cells), ""] for title, cells in rows.items() if any(cells)]


def _band(measure: Measure, sources: list[str]) -> str:
    if measure.variation is None or measure.band is None:
        return "not known"
    half = (measure.band[1] - measure.band[0]) / 2
    return f"± {round(half, 1):g} [{sources.index(measure.variation.source) + 1}]"

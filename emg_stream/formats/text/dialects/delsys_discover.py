"""Trigno Discover and the Delsys API's example program: a row of sensors over a row of channels."""

import re

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Column, Evidence, Survey
from emg_stream.formats.text.dialects.header import (
    DECIMAL,
    GROUPED,
    assume_unit,
    carried,
    date_and_time,
    last_row_with,
    padded,
    positive,
    search,
)
from emg_stream.formats.text.table.layout import Layout
from emg_stream.model.results import MARKER, Event

_FRAME_S = 0.0135
_RATE_IN_TITLE = re.compile(rf"(?i) ?\((-?{DECIMAL}) ?(?:hz)?\)$")
_CHANNEL = r"(?:EMG|EKG|ACC|GYRO|Analog|ORIENTATION)\b[\w ]*"


def recognise(layout: Layout) -> Survey | None:
    modes = last_row_with(layout, r"sensor mode:.*")
    discover = modes is not None or search(layout, r"Application:.*Discover")
    names = last_row_with(layout, rf"{_CHANNEL} ?\([^()]*\)" if discover else rf"{_CHANNEL} \(\d+[.,]\d+\)")
    if modes is not None and modes + 1 < len(layout.rows):
        names = modes + 1
    if names is None or not (discover or all(map(_RATE_IN_TITLE.search, filter(None, layout.rows[names])))):
        return None
    above = names - (2 if modes is not None else 1)
    has_sensors = above >= 0 and not layout.rows[above][0].endswith(":")
    sensors = carried(layout.rows[above] if has_sensors else [], layout)
    titles = padded(layout.rows[names], layout)
    rates = _rate_row(layout, names)
    columns = [_column(titles[at], at, sensors[at], rates[at]) for at in range(layout.width) if titles[at]]
    survey = Survey("delsys-discover" if discover else "delsys-api-demo", columns)
    date = search(layout, r"^Date/Time:\W*(.*\w)")
    survey.events, survey.started = _markers(layout, names), date_and_time(date[1]) if date else None
    return survey


def _rate_row(layout: Layout, names: int) -> list[float | None]:
    for row in layout.rows[names + 1 :]:
        rates = [
            re.fullmatch(rf"(?i)({GROUPED}|{DECIMAL}) ?hz", cell) for cell in padded(_rejoined(row), layout)
        ]
        if any(rates):
            return [positive(rate[1]) if rate else None for rate in rates]
    return [None] * layout.width


def _rejoined(row: list[str]) -> list[str]:
    """Rejoin a rate such as "1259,2593 Hz", which was split because the comma is also the separator."""
    return re.sub(r"(?<![^\t])(\d+)\t(\d+ ?Hz)", r"\1.\2", "\t".join(row)).split("\t")


def _column(title: str, at: int, sensor: str, rate_hz: float | None) -> Column:
    if stated := _RATE_IN_TITLE.search(title):
        title, rate_hz = title[: stated.start()], rate_hz or _unrounded(positive(stated[1]))
    column = describe(title, at, owner=sensor)
    column.rate_hz = rate_hz
    if column.evidence is not Evidence.STATED:
        column.left_out = column.left_out or "not an EMG channel of its sensor"
    elif not column.left_out:
        assume_unit(column, "mV", "Delsys")
    return column


def _unrounded(rate_hz: float | None) -> float | None:
    """Recover the exact rate from one that was rounded to whole hertz.

    Trigno sends a whole number of samples per 13.5 ms frame, so "1259Hz" is 17 per frame, or 1259.2593 Hz.
    """
    if not rate_hz or not rate_hz.is_integer():
        return rate_hz
    exact = round(rate_hz * _FRAME_S) / _FRAME_S
    return round(exact, 4) if abs(exact - rate_hz) < 1 else rate_hz


def _markers(layout: Layout, names: int) -> list[Event]:
    """Discover 2 puts a table of markers to the right of the first rows."""
    for row in layout.rows[names:]:
        titles = [cell.casefold() for cell in row]
        if "label" in titles and "time (s)" in titles:
            label, time = titles.index("label"), titles.index("time (s)")
            rows = [cells for cells in layout.sample if len(cells) > max(label, time) and cells[time]]
            texts = [cells[label] or cells[label - 1] for cells in rows]
            return [Event(positive(r[time]) or 0.0, MARKER, t) for r, t in zip(rows, texts, strict=True)]
    return []

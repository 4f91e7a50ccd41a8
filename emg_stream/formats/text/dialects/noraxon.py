"""Noraxon MR3: a two-row table of facts above the data, for one channel or a whole record."""

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Survey
from emg_stream.formats.text.dialects import plain
from emg_stream.formats.text.dialects.header import hertz, last_row_with
from emg_stream.formats.text.table.layout import Layout


def recognise(layout: Layout) -> Survey | None:
    at = last_row_with(layout, "begin[_ ]time")
    if at is None or at + 2 >= len(layout.rows):
        return None
    facts = {key.casefold(): value for key, value in zip(layout.rows[at], layout.rows[at + 1], strict=False)}
    columns = []
    for index, title in enumerate(plain.titles_of(layout)[0]):
        single = title.casefold() == "value"
        column = (
            describe(facts.get("name", title), index, facts.get("units", ""))
            if single
            else describe(title, index)
        )
        column.rate_hz = hertz(facts.get("frequency"))
        columns.append(column)
    return Survey("noraxon", columns)

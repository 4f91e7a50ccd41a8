"""ADInstruments LabChart text: "Key=" rows with one cell per channel, and no title over the time."""

import re

from emg_stream.formats.columns.names import describe
from emg_stream.formats.header_fields import rounding
from emg_stream.formats.survey import Survey
from emg_stream.formats.text.dialects.header import DECIMAL, positive, search
from emg_stream.formats.text.table.cells import Kind
from emg_stream.formats.text.table.layout import Layout


def recognise(layout: Layout) -> Survey | None:
    facts = {row[0].casefold(): row[1:] for row in layout.rows}
    titles = [title for title in facts.get("channeltitle=", []) if title]
    if not titles or len(titles) > layout.width:
        return None
    interval = search(layout, rf"^Interval=\W*({DECIMAL}) ?(m?)s")
    seconds = positive(interval[1]) if interval else None
    ranges = [re.sub(r"^[-\d.,\s]*", "", cell) for cell in facts.get("range=", [])]
    units = [unit.strip("*") for unit in facts.get("unitname=", [])]
    first = max(sum(kind in (Kind.NUMBER, Kind.CLOCK) for kind in layout.kinds) - len(titles), 0)
    columns = [describe("time", at) for at in range(first)]
    for at, title in enumerate(titles):
        unit = next(filter(None, [*units[at : at + 1], *ranges[at : at + 1]]), "")
        columns.append(describe(title, first + at, unit))
        if interval and seconds:
            columns[-1].rate_hz = float(f"{(1000 if interval[2] else 1) / seconds:.7g}")
            columns[-1].rate_rounding = min(rounding(interval[1]), 0.01)
    return Survey("labchart", columns[: layout.width], many_devices=True)

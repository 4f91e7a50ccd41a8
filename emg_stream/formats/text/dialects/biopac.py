"""Biopac AcqKnowledge text: the period, the number of channels, then a name line and a unit line each."""

import re

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Survey
from emg_stream.formats.text.dialects.header import DECIMAL, positive, search
from emg_stream.formats.text.table.cells import Kind
from emg_stream.formats.text.table.layout import Layout


def recognise(layout: Layout) -> Survey | None:
    period = search(layout, rf"^({DECIMAL}) (m?)sec/sample")
    lines = [line.strip('\t,;" ') for line in layout.lines]
    counts = ((at, re.fullmatch(r"(\d{1,3}) channels?", line)) for at, line in enumerate(lines))
    at, count = next(((at, int(found[1])) for at, found in counts if found), (0, 0))
    facts = lines[at + 1 : at + 1 + 2 * count]
    first = sum(kind is not Kind.BLANK for kind in layout.kinds) - count
    if not period or not count or len(facts) < 2 * count or first not in (0, 1):
        return None
    columns = [describe(facts[2 * n], first + n, facts[2 * n + 1]) for n in range(count)]
    seconds = positive(period[1])
    for column in columns:
        column.rate_hz = float(f"{(1000 if period[2] else 1) / seconds:.7g}") if seconds else None
    if first:
        columns.insert(0, describe("time", 0))
        # The time column is ignored: its unit depends on the graph's zoom, and the stated period is exact.
        columns[0].axis = None
    # The row under the titles "CH1, CH2" holds each channel's number of samples, and is not data.
    lengths = layout.sample[0][first : first + count]
    if "CH" in layout.lines[-1] and all(cell.isdigit() and len(cell) > 1 for cell in lengths):
        layout.header_numbers = 1
    return Survey("biopac", columns, many_devices=True)

"""The OpenBCI GUI: lines that begin with % give the rate, and the stamps only say when samples arrived."""

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Evidence, Survey
from emg_stream.formats.text.dialects import plain
from emg_stream.formats.text.dialects.header import assume_unit, search
from emg_stream.formats.text.table.layout import Layout


def recognise(layout: Layout) -> Survey | None:
    if not search(layout, r"^%OpenBCI"):
        return None
    columns = plain.columns_of(layout)
    titled = any(column.name.upper().startswith("EXG") for column in columns)
    stated = search(layout, r"Number of channels = (\d{1,2})")
    # Before version 5 there are no titles. The columns are then an index, the channels, three accelerations
    # and the stamps, so the table's width tells how many channels there are.
    count = int(stated[1]) if stated else 16 if layout.width > 16 else 8 if layout.width > 11 else 4
    for at, column in enumerate(columns):
        if not titled:
            rate_hz, column = column.rate_hz, describe("", at)
            column.rate_hz, columns[at] = rate_hz, column
        if column.name.upper().startswith("EXG") if titled else 1 <= at <= count:
            column.evidence = Evidence.STATED
            assume_unit(column, "uV", "OpenBCI")
        else:
            column.left_out = column.left_out or "not an electrode channel"
            column.axis = None if column.rate_hz else column.axis
    return Survey("openbci", columns)

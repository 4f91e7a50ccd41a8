"""Vicon Nexus: the rate alone on a line, then rows of devices, names and units."""

import re
from collections.abc import Iterator

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Evidence, Survey
from emg_stream.formats.text.dialects.header import carried, hertz, last_row_with, padded
from emg_stream.formats.text.table.layout import Layout

_EMG_MAKERS = re.compile(r"(?i)emg|delsys|trigno|noraxon|myon|cometa|zerowire")


def devices_may_follow(layout: Layout) -> bool:
    """True if this is another Nexus table, such as Trajectories, which the Devices table may follow."""
    other = last_row_with(layout, "Trajectories|Joints|Model Outputs|Segments")
    return other is not None and last_row_with(layout, "Devices") is None and recognise(layout) is not None


def from_devices_on(blocks: Iterator[bytes]) -> Iterator[bytes]:
    for block in blocks:
        if title := re.search(rb'(?im)^"?Devices\b', block):
            yield block[title.start() :]
            yield from blocks


def recognise(layout: Layout) -> Survey | None:
    at = last_row_with(layout, "Sub ?Frame")
    if at is None:
        return None
    above = [[cell for cell in row if cell] for row in layout.rows[max(at - 4, 0) : at]]
    rate_hz = next(filter(None, (hertz(row[0]) for row in reversed(above) if len(row) == 1)), None)
    devices = carried(layout.rows[at - 1] if at and not layout.rows[at - 1][0] else [], layout)
    titles = padded(layout.rows[at], layout)
    units = padded(layout.rows[-1] if at + 1 < len(layout.rows) else [], layout)
    columns = []
    for index, (device, title, unit) in enumerate(zip(devices, titles, units, strict=True)):
        column = describe(title, index, unit)
        if not column.left_out and _EMG_MAKERS.search(device):
            # An EMG maker's name and a voltage are not enough: "Imported Delsys Trigno Accelerometers" may be
            # in volts as well. So the device's name is judged too.
            column.left_out = describe(device, index, unit, about="EMG").left_out
            column.presumed, column.evidence = column.evidence < Evidence.MUSCLE, Evidence.STATED
        elif not column.left_out and column.evidence < Evidence.MUSCLE:
            column.left_out = describe(device, index, unit).left_out
        column.rate_hz = rate_hz
        columns.append(column)
    return Survey("vicon-nexus", columns, many_devices=True)

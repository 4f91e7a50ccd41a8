"""EMGworks and the Delsys File Utility: "X[s]" before each channel or group, and perhaps Label lines."""

import re

from emg_stream.formats.columns.names import describe, split_unit
from emg_stream.formats.survey import Column, Evidence, Survey
from emg_stream.formats.text.dialects.header import DECIMAL, assume_unit, last_row_with, padded, positive
from emg_stream.formats.text.table.layout import Layout

_TIME = r"X ?[\[(]s[\])](?:\.\d+)?"
_LABEL = re.compile(
    rf"(?i)Label: (?P<name>.*?)\s+Sampling frequency: (?P<rate>{DECIMAL})"
    r"(?:.*?(?<!Domain )Unit: (?P<unit>[^\s,;\"]*))?"
)
_ENVELOPE_STEP = re.compile(r"(?i)rms|abs|mav|rectif|envelope|integra|moving|average|freq|normali|amplitude")


def recognise(layout: Layout) -> Survey | None:
    names = last_row_with(layout, _TIME)
    if names is None:
        return None
    labels = filter(None, (_LABEL.search(line[:1000]) for line in layout.lines[:names]))
    stated = {label["name"].casefold(): label for label in labels}
    titles = padded(layout.rows[names], layout)
    columns = [
        _column(title, at, stated.get(split_unit(title)[0].casefold())) for at, title in enumerate(titles)
    ]
    originals = {column.name.casefold() for column in columns}
    for column in columns:
        source, arrow, _ = column.name.partition("->")
        if arrow and source.strip().casefold() in originals:
            column.left_out = column.left_out or "computed from another column"
    return Survey("delsys-emgworks", columns)


def _column(title: str, at: int, label: re.Match[str] | None) -> Column:
    name, unit = split_unit(title)
    if re.fullmatch(_TIME, title, re.IGNORECASE):
        column = describe("X [s]", at)
        column.name = title
        return column
    source, _, steps = name.partition("->")
    sensor, _, channel = source.rpartition(":")
    unit = unit or (label["unit"] if label and label["unit"] and label["unit"] != "Domain" else "")
    column = describe(channel, at, unit, about="envelope" if _ENVELOPE_STEP.search(steps) else "")
    column.name = name or column.name
    column.rate_hz = positive(label["rate"]) if label else None
    if sensor and column.evidence < Evidence.MUSCLE:
        column.left_out = column.left_out or "not an EMG channel of its sensor"
    elif not column.left_out and not unit and column.evidence is Evidence.STATED:
        assume_unit(column, "V", "EMGworks")
    return column

"""Biometrics DataLog: one sentence per channel, and no row of names."""

import re

from emg_stream.formats.columns.names import describe
from emg_stream.formats.survey import Survey
from emg_stream.formats.text.table.layout import Layout

_CHANNEL = re.compile(r"(?i)Channel \w+: '(?P<name>.*)'.*?units: (?P<unit>[^\s,;\"]*)(?P<rest>.*)")


def recognise(layout: Layout) -> Survey | None:
    channels = list(filter(None, (_CHANNEL.search(line[:500]) for line in layout.lines)))
    if not channels:
        return None
    columns = [describe(found["name"], at, found["unit"]) for at, found in enumerate(channels)]
    for column, found in zip(columns, channels, strict=True):
        if "extrapolated" in found["rest"].lower() or "interpolated" in found["rest"].lower():
            column.notes.append("DataLog resampled this channel from a lower rate.")
    for at in range(len(columns), layout.width):
        columns.append(describe("", at))
        columns[-1].left_out = "not among the channels of the header"
    return Survey("biometrics-datalog", columns[: layout.width])

"""Vendors' headers. A dialect names the columns and gives rates and units; it never reads numbers."""

from emg_stream.formats.survey import Survey
from emg_stream.formats.text.dialects import (
    biometrics,
    biopac,
    delsys_discover,
    delsys_emgworks,
    labchart,
    noraxon,
    openbci,
    opensignals,
    plain,
    vicon,
)
from emg_stream.formats.text.table.layout import Layout

DIALECTS = (
    delsys_discover,
    delsys_emgworks,
    noraxon,
    vicon,
    opensignals,
    openbci,
    biometrics,
    biopac,
    labchart,
)
"""Each has `recognise(layout)`, which returns a `Survey` without values, or None for another format."""


def describe_table(layout: Layout) -> Survey:
    surveys = (dialect.recognise(layout) for dialect in DIALECTS)
    return next(filter(None, surveys), None) or plain.recognise(layout)

"""Keeps a file's markers from landing at times that they do not have."""

from collections.abc import Iterable
from dataclasses import replace

from emg_stream.formats.survey import Survey
from emg_stream.model.results import Event
from emg_stream.model.text import counted

EDGE_S = 0.1
"""A marker this near to the signal's start or end belongs there, as stamps are no more exact."""


def add_markers(survey: Survey, markers: Iterable[Event], duration_s: float) -> None:
    """Add the markers that fall within the signal, and warn about the others."""
    outside = []
    for marker in markers:
        if -EDGE_S <= marker.t <= duration_s + EDGE_S:
            survey.events.append(replace(marker, t=min(max(marker.t, 0.0), duration_s)))
        else:
            outside.append(marker)
    if outside:
        survey.warnings.append(
            f"Left out {counted(len(outside), 'marker')} from before the signal's start or after its end, "
            f'first "{outside[0].message[:40]}".'
        )

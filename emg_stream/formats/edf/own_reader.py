"""Reads the BDF+ that `export` writes.

BDF cannot store a missing value, so gaps and padding are written as zeros, and annotations mark them.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emg_stream.formats.edf import reader as edf
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.results import BASELINE_RESET, Event
from emg_stream.model.time_axis import TimeAxis

EQUIPMENT = "emg-stream"
RESET_TEXT = "emg-stream: baseline reset"
_FILLER = re.compile(r"BAD_(gap|padding|skipped): (\d{1,15}) samples(?: in signal (\d{1,5}))?")


class Everything(Request):
    """A request to read all signals, because in our own export each is EMG whatever its name suggests."""

    def worth_reading(self, columns: Sequence[Column]) -> list[Column]:
        return list(columns)


def filler_text(kind: str, samples: int, signal: int | None = None) -> str:
    """Return the annotation for zeros that fill a "gap" or are "padding", or for a gap's "skipped" rest.

    `signal` counts from 1, and None means all. The text begins with BAD because MNE leaves such spans out.
    """
    return f"BAD_{kind}: {samples} samples" + (f" in signal {signal}" if signal else "")


def read(path: Path, request: Request) -> Survey:
    survey = edf.read(path, Everything(request.channels, request.progress))
    annotations, survey.events = survey.events, []
    rate_hz, cuts = next((column.rate_hz for column in survey.columns), None), []
    for note in annotations:
        filler = _FILLER.fullmatch(note.message)
        if filler and filler[1] == "skipped":
            cuts += [(round(note.t * rate_hz), int(filler[2]))] if rate_hz and 0 < note.t < 1e9 else []
        elif filler:
            _take_out(survey, note.t, filler[1], int(filler[2]), int(filler[3] or 0))
        elif note.message == RESET_TEXT:
            survey.events.append(Event(note.t, BASELINE_RESET, "The baseline was reset."))
        else:
            survey.events.append(note)
    for column in survey.columns:
        column.evidence, column.left_out, column.axis = Evidence.STATED, None, None
    if rate_hz and cuts:
        survey.axis = TimeAxis(tuple(sorted(cuts)))
        survey.events = [_on_axis(event, survey.axis, rate_hz) for event in survey.events]
    return survey


def _on_axis(event: Event, axis: TimeAxis, rate_hz: float) -> Event:
    row = round(min(max(event.t, 0), 1e9) * rate_hz)
    return replace(event, t=event.t + (axis.sample_of(row) - row) / rate_hz)


def _take_out(survey: Survey, t: float, kind: str, samples: int, signal: int) -> None:
    for column in survey.columns:
        if column.values is not None and column.rate_hz and signal in (0, column.index + 1) and 0 <= t < 1e9:
            first = round(t * column.rate_hz)
            column.values[first : first + samples] = np.nan
            if kind == "padding":
                column.values = column.values[:first]

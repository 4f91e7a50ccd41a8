"""The amplitude and the spectrum of a stretch of time, such as a segment between two markers."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import isnan, nan
from statistics import median
from typing import Any

import numpy as np

from emg_stream.analysis.offline.amplitude import peak_rms, rms_of
from emg_stream.analysis.offline.extract import extract_features
from emg_stream.model.results import MARKER, Event
from emg_stream.model.verdict import reason_of
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.verdict import NO_REASON, TOO_SHORT

AMPLITUDES = ("rms", "rms_work", "rms_peak")
SHORT_WINDOWS = 3
"""A stretch shorter than this many slow windows gets its spectrum straight from its samples."""
_LEAST_LINE_S = 5.0


@dataclass(frozen=True)
class Segment:
    """The time from one marker to the next. The one before the first marker has number 0 and no label."""

    number: int
    label: str
    start: float
    end: float


def segments_between(events: Iterable[Event], start: float, end: float) -> list[Segment]:
    """Return the segments that lie between two times, or none if there is no marker before `end`."""
    labels: dict[float, list[str]] = {}
    for event in sorted(events, key=lambda event: event.t):
        if event.kind == MARKER and event.t < end:
            labels.setdefault(event.t, []).append(event.message)
    spans = enumerate(pairwise([-np.inf, *labels, end] if labels else []))
    return [
        Segment(number, " / ".join(labels.get(first, [])), max(first, start), last)
        for number, (first, last) in spans
        if last > start
    ]


def measure(found: Findings, start: float, end: float) -> dict[str, float]:
    """Return a channel's amplitudes, also in %MVC, and its frequencies between two times."""
    run = found.run
    x, rate_hz = found.samples[run.rows_between(start, end)], run.plan.info.rate_hz
    rows = found.working_in(found.windows_within(start, end))
    signals = [each.samples[run.rows_between(start, end)] for each in found.electrodes] or [x]
    values = {
        "rms": _median([rms_of(each) for each in signals]),
        "rms_work": rms_of(found.feature("rms")[rows]),
        "rms_peak": _median([peak_rms(each, rate_hz) for each in signals]),
    }
    values |= {f"{key}_mvc": 100 * values[key] / found.mvc_rms for key in AMPLITUDES}
    if len(x) and end - start < SHORT_WINDOWS * run.window_s:
        options = {"band": run.plan.band, "segment": run.plan.segment, "mdf_rule": run.plan.settings.mdf_rule}
        return values | extract_features(x, rate_hz, ["mdf", "mnf"], **options)
    return values | {
        key: float(np.median(found.feature(key)[rows])) if len(rows) else nan for key in ("mdf", "mnf")
    }


def _median(values: list[float]) -> float:
    return median([value for value in values if not isnan(value)] or [nan])


def segment_row(found: Findings, segment: Segment) -> dict[str, Any]:
    start, end = segment.start, segment.end
    ending = slice(*np.searchsorted(found.run.times, [start, end], "right").tolist())
    middles = [(each.start + each.end) / 2 for each in found.detection.repetitions]
    return {
        "channel": found.name,
        "segment": segment.number,
        "label": segment.label,
        "start": start,
        "end": end,
        "duration": end - start,
        "active_s": float(np.sum(found.series("active")[ending] == 1) * found.run.hop_s),
        "repetitions": sum(start <= middle < end for middle in middles),
        **measure(found, start, end),
        **_line(found, start, end),
        **_last_verdict(found, ending),
    }


def _line(found: Findings, start: float, end: float) -> dict[str, float]:
    """Return the start and the slope per minute of a straight line through the working windows' MDF."""
    rows = found.working_in(found.windows_within(start, end))
    if len(rows) * found.run.hop_s < _LEAST_LINE_S:
        return {"mdf_initial": nan, "mdf_slope": nan}
    times = found.run.times[rows]
    slope, initial = np.polyfit(times - times[0] + found.run.window_s / 2, found.feature("mdf")[rows], 1)
    return {"mdf_initial": float(initial), "mdf_slope": 60 * float(slope)}


def _last_verdict(found: Findings, windows: slice) -> dict[str, Any]:
    """Return the verdict as it stood when the work in these windows ended, as a set has it."""
    rows = np.arange(windows.start, windows.stop)
    active = rows[found.series("active")[windows] == 1]
    unknown = {"slowing_pct": nan, "slowing_pct_ci": nan, "fatigue_level": None}
    if found.verdict.level is None or not len(rows):
        return unknown | {"fatigue_reason": found.verdict.reason if len(rows) else TOO_SHORT}
    row = (active if len(active) else rows)[-1]
    level, reason = found.series("fatigue_level")[row], found.series("fatigue_reason")[row]
    return {key: float(found.series(key)[row]) for key in unknown} | {
        "fatigue_level": int(level) if level >= 0 else None,
        "fatigue_reason": reason_of(reason) if reason >= 0 else NO_REASON,
    }

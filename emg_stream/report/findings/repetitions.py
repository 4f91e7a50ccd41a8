"""One channel's repetitions by the chosen detector."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from emg_stream.analysis.constants import SET_GAP_S
from emg_stream.analysis.offline import mad_detector
from emg_stream.model.results import Repetition
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Run


@dataclass(frozen=True)
class Detection:
    """One channel's repetitions.

    `peak` is the channel's largest absolute value. `threshold` is the MAD detector's threshold as a share of
    `peak`, or NaN with the live detector.
    """

    repetitions: list[Repetition]
    found: int
    """How many there were before the expected count was applied."""
    peak: float
    threshold: float
    as_shown: bool = False
    """These are the screen's repetitions, whose count includes any from before the recording."""


def detect(run: Run, channel: int, choices: Choices) -> Detection:
    name, rate_hz = run.plan.info.channels[channel], run.plan.info.rate_hz
    x, found = (
        run.filtered.data[:, channel],
        [each for each in run.windows.repetitions if each.channel == name],
    )
    if choices.detector == "live" and choices.expected_reps is None:
        peak = float(max(np.fmax.reduce(x, initial=0.0), -np.fmin.reduce(x, initial=0.0)))
        return Detection(found, len(found), peak or nan, nan, run.shown is not None)
    envelope, threshold = mad_detector.normalised_envelope(x, rate_hz), nan
    if choices.detector == "mad":
        threshold = mad_detector.mad_threshold(envelope.values)
        found = _by_threshold(run, channel, mad_detector.runs_above(envelope.values, threshold, rate_hz))
    kept = found
    if choices.expected_reps is not None:
        spans = [run.rows_between(each.start, each.end) for each in found]
        kept = [
            found[k]
            for k in mad_detector.strongest(
                [(s.start, s.stop) for s in spans], envelope.values, choices.expected_reps
            )
        ]
        sets = sorted({each.set for each in kept})
        kept = [replace(each, number=k, set=sets.index(each.set) + 1) for k, each in enumerate(kept, 1)]
    return Detection(kept, len(found), envelope.peak, threshold)


def _by_threshold(run: Run, channel: int, spans: list[tuple[int, int]]) -> list[Repetition]:
    name, rate_hz = run.plan.info.channels[channel], run.plan.info.rate_hz
    found: list[Repetition] = []
    for start, stop in spans:
        rms, mnf = mad_detector.rms_and_mean_frequency(run.filtered.data[start:stop, channel], rate_hz)
        began, ended = run.time_of([start, stop]).tolist()
        set_number = found[-1].set + (began - found[-1].end >= SET_GAP_S) if found else 1
        found.append(Repetition(name, began, ended, rms, mnf, len(found) + 1, set_number))
    return found

"""One channel's repetitions by the chosen detector."""

from dataclasses import dataclass, replace
from math import nan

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


def detect(run: Run, channel: int, choices: Choices) -> Detection:
    name, rate_hz = run.plan.info.channels[channel], run.plan.info.rate_hz
    envelope = mad_detector.normalised_envelope(run.filtered.data[:, channel], rate_hz)
    if choices.detector == "mad":
        threshold = mad_detector.mad_threshold(envelope.values)
        found = _by_threshold(run, channel, mad_detector.runs_above(envelope.values, threshold, rate_hz))
    else:
        threshold, found = nan, [each for each in run.windows.repetitions if each.channel == name]
    kept = found
    if choices.expected_reps is not None:
        spans = [samples_of(each, rate_hz) for each in found]
        kept = [found[k] for k in mad_detector.strongest(spans, envelope.values, choices.expected_reps)]
        sets = sorted({each.set for each in kept})
        kept = [replace(each, number=k, set=sets.index(each.set) + 1) for k, each in enumerate(kept, 1)]
    return Detection(kept, len(found), envelope.peak, threshold)


def samples_of(repetition: Repetition, rate_hz: float) -> tuple[int, int]:
    return max(round(repetition.start * rate_hz), 0), round(repetition.end * rate_hz)


def _by_threshold(run: Run, channel: int, spans: list[tuple[int, int]]) -> list[Repetition]:
    name, rate_hz = run.plan.info.channels[channel], run.plan.info.rate_hz
    found: list[Repetition] = []
    for start, stop in spans:
        rms, mnf = mad_detector.rms_and_mean_frequency(run.filtered.data[start:stop, channel], rate_hz)
        rested = bool(found) and start / rate_hz - found[-1].end >= mad_detector.SET_GAP_S
        set_number = found[-1].set + rested if found else 1
        found.append(Repetition(name, start / rate_hz, stop / rate_hz, rms, mnf, len(found) + 1, set_number))
    return found

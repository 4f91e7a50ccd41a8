"""Co-contraction and symmetry of the pairs of muscles that the user names."""

from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.offline.amplitude import block_power, block_samples, moving_rms, rms_of
from emg_stream.analysis.offline.pairs import cocontraction, symmetry
from emg_stream.model.errors import InputError
from emg_stream.model.selection import select_channels
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import FLAT
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.stretches import Segment

ENVELOPE_BLOCKS = 4
PAIR_KEYS = (
    "first", "second", "segment", "label", "start", "end", "active_s", "normalised_to", "cocontraction_pct",
    "cocontraction_rudolph", "symmetry_index_pct", "symmetry_ratio_pct", "symmetry_index_mvc_pct",
    "symmetry_ratio_mvc_pct", "note",
)  # fmt: skip
_ACTIVE_SHARE = 0.05
"""A muscle above this share of its maximum is active, even if the recording has no rest to compare with."""
_FAINT_SHARE = 0.1
"""A signal that never changes and is under this share of its partner's peak is rest, and no steady hold."""
_LEAST_S = 0.1


def places_of(pair: tuple[str, str], names: Sequence[str]) -> tuple[int, int]:
    """Return where a pair's two channels are in `names`."""
    found = [select_channels(names, range(1, len(names) + 1), [name]) for name in pair]
    if [len(each) for each in found] != [1, 1] or found[0] == found[1]:
        raise InputError(f'"{pair[0]}" and "{pair[1]}" are no pair. Name two different channels, one each.')
    return found[0][0], found[1][0]


def pair_rows(first: Findings, second: Findings, segments: Sequence[Segment]) -> list[dict[str, Any]]:
    """Return a row for the whole recording, and one for each segment."""
    pair, (times, envelope) = (first, second), _envelope(first)
    other_times, other = _envelope(second)
    # Channels of different rates are compared at the first one's moments.
    envelopes = np.array(
        [envelope, np.interp(times, other_times, other, nan, nan) if len(other) else envelope * nan]
    )
    for found, each in zip(pair, envelopes, strict=True):
        each[_during(found, found.lost | (found.faults & FLAT > 0), times)] = nan
    calibrated = first.mvc_rms > 0 and second.mvc_rms > 0
    peaks = np.fmax.reduce(envelopes, axis=1, initial=nan)
    active = np.array([_active(each, times, envelopes[k], peaks[1 - k]) for k, each in enumerate(pair)])
    # A silent muscle's own peak is noise, and dividing by it would make that muscle look fully active.
    scales = (
        np.array([first.mvc_rms, second.mvc_rms]) if calibrated else np.where(active.any(axis=1), peaks, nan)
    )
    known = ~np.isnan(envelopes[0] + envelopes[1])
    step_s = block_samples(first.run.plan.info.rate_hz) / first.run.plan.info.rate_hz

    def row(number: int | None, label: str | None, start: float, end: float) -> dict[str, Any]:
        span = slice(*np.searchsorted(times, [start, end]))
        a, b = envelopes[:, span][:, (known[span] & active[:, span].any(axis=0))]
        values = [first.name, second.name, number, label, start, end, len(a) * step_s]
        values.append("mvc" if calibrated else "peak")
        if len(a) * step_s < _LEAST_S:
            note = "Neither muscle was active" if known[span].any() else "They had no usable signal together"
            return dict(zip(PAIR_KEYS, [*values, *[nan] * 6, note], strict=True))
        values += cocontraction(a / scales[0], b / scales[1])
        values += symmetry(rms_of(a), rms_of(b))
        values += symmetry(rms_of(a) / first.mvc_rms, rms_of(b) / second.mvc_rms)
        silent = [found.name for found, scale in zip(pair, scales, strict=True) if np.isnan(scale)]
        note = f"{silent[0]} was never active, so co-contraction needs the maxima" if silent else ""
        return dict(zip(PAIR_KEYS, [*values, note], strict=True))

    whole = row(None, None, first.run.begin_s, first.run.end_s)
    return [whole, *(row(each.number, each.label, each.start, each.end) for each in segments)]


def _envelope(found: Findings) -> tuple[Floats, Floats]:
    """Return the middles of short overlapping windows, and their RMS."""
    block = block_samples(found.run.plan.info.rate_hz)
    levels = moving_rms(block_power(found.samples, block), ENVELOPE_BLOCKS)
    return found.run.time_of(block * (np.arange(len(levels)) + ENVELOPE_BLOCKS // 2)), levels


def _active(found: Findings, times: Floats, envelope: Floats, partners_peak: float) -> NDArray[np.bool_]:
    if found.bursts.found:
        edges = found.run.time_of([(each.start, each.stop) for each in found.bursts.found]).ravel()
        active = np.searchsorted(edges, times) % 2 == 1
    else:
        active = _during(found, found.series("active") == 1, times) & (
            envelope > _FAINT_SHARE * partners_peak
        )
    return (active | (envelope > _ACTIVE_SHARE * found.mvc_rms)) & ~np.isnan(envelope)


def _during(found: Findings, windows: NDArray[np.bool_], times: Floats) -> NDArray[np.bool_]:
    """Return, for each time, what holds for the first window that ends after it."""
    return np.append(windows, windows[-1:].any())[np.searchsorted(found.run.times, times)]

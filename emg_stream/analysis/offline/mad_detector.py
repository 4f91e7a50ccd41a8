"""The classic offline repetition detector: runs of an envelope above its median plus six MAD.

It needs the muscle to rest for most of the recording, or the median is itself activity.
"""

from dataclasses import dataclass
from math import nan

import numpy as np

from emg_stream.dsp.spectra import periodogram
from emg_stream.model.stream import Floats

ENVELOPE_S = 200 / 1925.926
DEVIATIONS = 6
SHORTEST_S = 0.3


@dataclass(frozen=True)
class Envelope:
    """The centred moving mean of abs(x) / `peak`, where `peak` is the channel's largest absolute value."""

    values: Floats
    peak: float


def normalised_envelope(x: Floats, rate_hz: float) -> Envelope:
    """Return one channel's envelope. It is NaN where a sample is missing, and all NaN for a dead channel."""
    from scipy.ndimage import uniform_filter1d

    sizes = np.abs(x, dtype=np.float64)
    peak = float(np.fmax.reduce(sizes, initial=0.0))
    if peak == 0:
        return Envelope(np.full(len(x), nan), nan)
    missing, width = np.isnan(sizes), max(1, round(ENVELOPE_S * rate_hz))
    sizes[missing] = 0
    values = uniform_filter1d(sizes, width) / peak
    if missing.any():
        values /= np.where(missing, nan, uniform_filter1d(1.0 - missing, width))
    return Envelope(values, peak)


def mad_threshold(envelope: Floats) -> float:
    """Return median + 6 × MAD, the median absolute deviation without a scale factor."""
    known = envelope[~np.isnan(envelope)]
    if not len(known):
        return nan
    middle = np.median(known)
    return float(middle + DEVIATIONS * np.median(np.abs(known - middle)))


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """Return the start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def runs_above(envelope: Floats, threshold: float, rate_hz: float) -> list[tuple[int, int]]:
    """Return the start and stop of each run above `threshold` that lasts at least 0.3 s."""
    return [
        (start, stop) for start, stop in runs(envelope > threshold) if stop - start >= SHORTEST_S * rate_hz
    ]


def strongest(spans: list[tuple[int, int]], envelope: Floats, count: int) -> list[int]:
    """Return the positions of the `count` spans where the envelope is highest, in their order in time."""
    heights = [np.fmax.reduce(envelope[start:stop], initial=0.0) for start, stop in spans]
    return sorted(np.argsort(np.negative(heights), kind="stable")[:count].tolist())


def rms_and_mean_frequency(x: Floats, rate_hz: float) -> tuple[float, float]:
    """Return a repetition's RMS, and the mean frequency of its whole FFT power spectrum."""
    spectrum = periodogram(x, rate_hz)
    rms = np.sqrt(np.mean(np.square(x, dtype=np.float64)))
    return float(rms), float(spectrum.frequencies @ spectrum.values / spectrum.values.sum())

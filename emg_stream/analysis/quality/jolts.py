"""Knocks on the sensor and a swaying cable, which pile power into the lowest bins of a hop's spectrum.

In the midst of a contraction they need not stand out in amplitude, but they lower its frequency as fatigue
does.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import JOLT, MEMORY_S
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import SPIKES


class JoltCheck:
    """Takes every hop in order."""

    def __init__(self, channels: int, frequencies: Floats, hop_s: float) -> None:
        low, middle = np.searchsorted(frequencies, (40.0, 150.0)).tolist()
        self._bins, self._hop_s, self._bin_hz = (low, middle), hop_s, frequencies[1] - frequencies[0]
        # A fresh muscle is about as dense under 40 Hz as above. Fatigue raises that slowly enough to follow.
        self._usual = np.ones(channels)

    def update(
        self, spectrum: Floats, effort: Floats, faults: NDArray[np.int64], spoilt: NDArray[np.int64]
    ) -> None:
        """Mark the jolts of a hop of channels × bins in `faults` and `spoilt`, and make their spectra NaN."""
        if 0 < self._bins[0] < self._bins[1]:
            _check(spectrum, *self._bins, self._bin_hz, effort, self._hop_s, self._usual, faults, spoilt)


@part
def _total(spectrum: Floats, first: int, end: int) -> float:
    total = 0.0
    for k in range(first, end):
        total += spectrum[k]
    return total


@lean_kernel
def _check(
    spectra: Floats,
    low: int,
    middle: int,
    bin_hz: float,
    effort: Floats,
    hop_s: float,
    usual: Floats,
    faults: NDArray[np.int64],
    spoilt: NDArray[np.int64],
) -> None:
    for channel in range(len(spectra)):
        spectrum = spectra[channel]
        below, above = _total(spectrum, 0, low), _total(spectrum, low, middle)
        # What is faint beside the contractions does no harm, and is mostly rest.
        if not (below + above) * bin_hz > effort[channel] ** 2 / JOLT**2:
            continue
        ratio = below / low / (above / (middle - low))
        if ratio > JOLT * max(usual[channel], 1.0):
            faults[channel] |= SPIKES * (ratio > 2.5 * JOLT * usual[channel] and effort[channel] > 0)
            spoilt[channel] |= SPIKES
            for k in range(len(spectrum)):
                spectrum[k] = np.nan
        elif ratio > 0:
            usual[channel] += (ratio - usual[channel]) * 4 * hop_s / MEMORY_S

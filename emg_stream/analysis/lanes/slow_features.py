"""The slow features of each window, computed from the fast lane's filtered ring."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.entropy import permutation_entropy
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.spectral import SpectralMeasures, is_spectral
from emg_stream.dsp.timefrequency import instantaneous_mean_frequency
from emg_stream.dsp.wavelet import wavelet_index
from emg_stream.dsp.welch import SegmentSpectra, SlidingWelch
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import VERDICT

OF_SAMPLES: dict[str, Callable[[Floats, float, tuple[float, float]], Floats]] = {
    "imnf": instantaneous_mean_frequency,
    "perm_entropy": lambda x, rate_hz, band: permutation_entropy(x),
}
"""The features that need the window's samples. Each takes samples × channels, the rate and the band."""
OF_WAVELETS = {"wire51": False, "wire51_literal": True}
"""The wavelet features, each with whether it is the literal form, which skips resampling to 1000 Hz."""


class SlowFeatures:
    """Call `update` for every hop in order: a window reuses the segments of the one before."""

    def __init__(self, plan: Plan, fast: FastLane) -> None:
        rate_hz, window = plan.info.rate_hz, plan.slow.window
        keys = [column.key for column in plan.slow.columns if column not in VERDICT]
        self._plan, self._ring, self._mains, self._keys = plan, fast.filtered, fast.mains, keys
        self._spectra = SegmentSpectra(plan.segment, rate_hz, plan.band)
        self.frequencies = self._spectra.frequencies
        self._measures = SpectralMeasures(
            [key for key in keys if is_spectral(key)], self.frequencies, rate_hz / plan.segment, plan.settings
        )
        self.wavelets = {
            key: wavelet_index(window, rate_hz, OF_WAVELETS[key]) for key in keys if key in OF_WAVELETS
        }
        self._of_samples = {key: OF_SAMPLES[key] for key in keys if key in OF_SAMPLES}
        self._welch = SlidingWelch(self._spectra, self._ring.channels, window, plan.slow.hop)
        self._notched: NDArray[np.bool_] | None = None

    def update(self, end: int, clean: Ring | None = None) -> tuple[Floats, Floats, dict[str, Floats]]:
        """Return the new segments, and the spectrum and features of the window before sample `end`.

        They come from `clean` if it is given, and else from the filtered ring.
        The ring starts as NaN, so whatever reaches back before the first sample is NaN.
        """
        ring, start = clean or self._ring, end - self._plan.slow.window
        if (notched := self._mains.before(end).notched) is not self._notched:
            self._notched = notched
            self._welch.scale(self._bridge(notched))
        segments, spectrum = self._welch.update(ring, end)
        values = self._measures(spectrum)
        for key, index in self.wavelets.items():
            values[key] = index(ring.blocks, start, ring.channels)
        if self._of_samples:
            window = ring.read(start, end)
            for key, measure in self._of_samples.items():
                values[key] = measure(window, self._plan.info.rate_hz, self._plan.band)
        return segments, spectrum, values

    def skip(self) -> tuple[Floats, Floats, dict[str, Floats]]:
        """Return what `update` gives for a hop whose samples are gone."""
        return *self._welch.skip(), {key: np.full(self._ring.channels, np.nan) for key in self._keys}

    def _bridge(self, notched: NDArray[np.bool_]) -> Floats:
        """Return the gain per bin and channel that fills each notch to the level around it.

        A notch is far narrower than a bin, so the share of EMG that it takes from each bin is known.
        """
        gains = np.ones((len(self.frequencies), self._ring.channels))
        for line in np.flatnonzero(notched.any(axis=1)):
            gains[:, notched[line]] /= self._spectra.share_passed(self._mains.sections[line])[:, None]
        return gains

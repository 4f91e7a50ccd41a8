"""The Hilbert-Huang spectrum of one channel."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.arrays import one_channel, require_rate
from emg_stream.dsp.emd import ceemdan
from emg_stream.dsp.timefrequency import FLAT_STD
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats

MODES = 8
BINS = 256
_SPREAD_BINS = 0.5
_FLOOR_PERCENTILE = 10


@dataclass(frozen=True)
class HilbertHuang:
    """`spectrum` is `times` (0 to 1) × `frequencies` (Hz), with a maximum of 1.

    `modes` is samples × 8. With `residue` they add up to the z-scored signal.
    """

    spectrum: Floats
    times: Floats
    frequencies: Floats
    modes: Floats
    residue: Floats
    energy_error: float
    """abs(E(x) - E(sum of the modes)) / E(x). The residue is left out, so that the check can fail."""

    @property
    def marginal(self) -> Floats:
        """The spectrum's sum over time, one value per frequency."""
        return self.spectrum.sum(axis=0)

    @property
    def instantaneous_energy(self) -> Floats:
        """The spectrum's sum of squares over frequency, one value per time."""
        return (self.spectrum**2).sum(axis=1)

    @property
    def energy_check(self) -> Literal["good", "acceptable", "poor"]:
        return "good" if self.energy_error < 0.05 else "acceptable" if self.energy_error <= 0.10 else "poor"


def hilbert_huang(
    x: ArrayLike, rate_hz: float, *, trials: int = 30, noise: float = 0.05, seed: int = 0
) -> HilbertHuang:
    """Return the Hilbert spectrum of the first 8 CEEMDAN modes of one z-scored channel.

    Each mode's instantaneous amplitude is gathered at its instantaneous frequency on a 256 × 256 grid,
    spread by a Gaussian of half a bin. Cells under the 10th percentile of the non-zero ones become zero.
    With `noise=0` the modes are those of plain EMD. Huang et al. 1998, Proc R Soc Lond A 454:903.
    """
    samples, rate_hz = one_channel(x), require_rate(rate_hz)
    if samples.std() < FLAT_STD:
        raise InputError("x is flat, so it has no spectrum. Give a stretch with signal in it.")
    scores = (samples - samples.mean()) / samples.std()
    parts = ceemdan(scores, max_modes=MODES, trials=trials if noise else 1, noise=noise, seed=seed)
    modes = np.pad(parts.modes, ((0, 0), (0, MODES - parts.modes.shape[1])))
    rebuilt = modes.sum(axis=1)
    return HilbertHuang(
        _spectrum(modes),
        (np.arange(BINS) + 0.5) / BINS,
        (np.arange(BINS) + 0.5) / BINS * rate_hz / 2,
        modes,
        parts.residue,
        float(abs(1 - (rebuilt @ rebuilt) / (scores @ scores))),
    )


def _spectrum(modes: Floats) -> Floats:
    from scipy.ndimage import gaussian_filter
    from scipy.signal import hilbert

    analytic = hilbert(modes, axis=0)
    share_of_nyquist = np.gradient(np.unwrap(np.angle(analytic), axis=0), axis=0) / np.pi
    frequency_bin = np.clip((share_of_nyquist * BINS).astype(int), 0, BINS - 1)
    time_bin = (np.arange(len(modes)) * BINS // len(modes))[:, None]
    # Time bins differ by one in their number of samples, which would otherwise show as stripes.
    weights = np.abs(analytic) / np.bincount(time_bin[:, 0])[time_bin]
    cells = np.bincount((time_bin * BINS + frequency_bin).ravel(), weights.ravel(), BINS * BINS)
    spectrum = gaussian_filter(cells.reshape(BINS, BINS), _SPREAD_BINS)
    if spectrum.any():
        spectrum[spectrum < np.percentile(spectrum[spectrum > 0], _FLOOR_PERCENTILE)] = 0
        spectrum /= spectrum.max()
    return spectrum

"""The spectra of one channel, or of samples × channels, as arrays. Nothing is filtered first.

A channel that is flat or has a missing sample gives NaN.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.arrays import require_count, require_rate, samples_by_channels
from emg_stream.dsp.timefrequency import SEGMENT, frame_densities, hann, has_spectrum
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats


@dataclass(frozen=True)
class Spectrum:
    """`values` is `frequencies` × channels: amplitude in the signal's unit, or density in unit²/Hz."""

    frequencies: Floats
    values: Floats
    kind: Literal["amplitude", "density"]


@dataclass(frozen=True)
class Spectrogram:
    """`values` is `times` × `frequencies` × channels, in unit²/Hz. A time is its frame's middle."""

    times: Floats
    frequencies: Floats
    values: Floats


def amplitude_spectrum(x: ArrayLike, rate_hz: float) -> Spectrum:
    """Return 2·abs(FFT(x - mean(x))) / N, so that a sine on a bin shows its amplitude."""
    power = periodogram(x, rate_hz)
    amplitudes = np.sqrt(2 * power.values * power.frequencies[1])
    if np.shape(x)[0] % 2 == 0:
        amplitudes[-1] /= np.sqrt(2)
    return Spectrum(power.frequencies, amplitudes, "amplitude")


def periodogram(x: ArrayLike, rate_hz: float) -> Spectrum:
    """Return the power density of the whole of `x`, less its mean and untapered."""
    samples, single = samples_by_channels(x)
    return _mean_density(samples, single, rate_hz, np.ones(max(len(samples), 2)))


def welch(x: ArrayLike, rate_hz: float, *, segment: int = SEGMENT) -> Spectrum:
    """Return the mean power density of Hann segments at half overlap, each less its mean.

    Welch 1967, IEEE Trans Audio Electroacoust 15:70.
    """
    return _mean_density(*samples_by_channels(x), rate_hz, hann(require_count("segment", segment, least=2)))


def spectrogram(x: ArrayLike, rate_hz: float, *, segment: int = SEGMENT) -> Spectrogram:
    """Return the power density of each segment that `welch` averages. A gap spoils only its own frames."""
    samples, single = samples_by_channels(x)
    frequencies, values = _frames(samples, rate_hz, hann(require_count("segment", segment, least=2)))
    times = (segment / 2 + np.arange(len(values)) * (segment - segment // 2)) / rate_hz
    return Spectrogram(times, frequencies, values[..., 0] if single else values)


def _mean_density(samples: Floats, single: bool, rate_hz: float, taper: Floats) -> Spectrum:
    frequencies, frames = _frames(samples, rate_hz, taper)
    values = np.where(has_spectrum(samples), frames.mean(axis=0), np.nan)
    return Spectrum(frequencies, values[:, 0] if single else values, "density")


def _frames(samples: Floats, rate_hz: float, taper: Floats) -> tuple[Floats, Floats]:
    rate_hz = require_rate(rate_hz)
    if len(samples) < len(taper):
        raise InputError(
            f"A spectrum needs {len(taper)} samples, and x has {len(samples)}. "
            "Give samples × channels, or a shorter segment."
        )
    return np.arange(len(taper) // 2 + 1) * rate_hz / len(taper), frame_densities(samples, rate_hz, taper)

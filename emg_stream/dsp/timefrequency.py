"""Spectra of a whole array, and how they change over time. Arrays are samples × channels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emg_stream.model.stream import Floats

SEGMENT = 256
FLAT_STD = 1e-10
"""A signal that varies less than this has no spectrum."""

_SMOOTH_FRAMES, _SMOOTH_BINS = 1.0, 1.5


def hann(length: int) -> Floats:
    """Return the periodic Hann window."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)


def frame_densities(x: Floats, rate_hz: float, taper: Floats) -> Floats:
    """Return frames × bins × channels of one-sided power density, in unit²/Hz.

    Frames are as long as `taper`, overlap by half and lose their mean. A frame with a missing sample is NaN.
    """
    length = len(taper)
    frames = sliding_window_view(x, length, axis=0)[:: length - length // 2]
    with np.errstate(invalid="ignore", over="ignore"):
        spectra = np.fft.rfft((frames - frames.mean(axis=-1, keepdims=True)) * taper)
        density = (spectra.real**2 + spectra.imag**2) / (rate_hz * (taper @ taper))
    density[..., 1 : (length + 1) // 2] *= 2
    return density.transpose(0, 2, 1)


def has_spectrum(x: Floats) -> np.ndarray:
    """Return, per channel, whether it is complete and not flat."""
    with np.errstate(invalid="ignore", over="ignore"):
        return x.std(axis=0) >= FLAT_STD


def instantaneous_mean_frequency(x: Floats, rate_hz: float, band: tuple[float, float]) -> Floats:
    """Return IMNF per channel, in Hz: each frame's mean frequency over `band`, weighted by its power.

    The power of a 256-sample STFT at half overlap is smoothed by a Gaussian of 1.5 bins and 1 frame. That
    approximates the Choi-Williams estimate of Bonato et al. 2001, IEEE Trans Biomed Eng 48:745.
    NaN for a channel that is flat, has a missing sample, or is shorter than one frame.
    """
    from scipy.ndimage import gaussian_filter

    result = np.full(x.shape[1], np.nan)
    if len(x) < SEGMENT:
        return result
    frequencies = np.fft.rfftfreq(SEGMENT, 1 / rate_hz)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    density = frame_densities(x, rate_hz, hann(SEGMENT))
    power = gaussian_filter(density, (_SMOOTH_FRAMES, _SMOOTH_BINS, 0))[:, inside].sum(axis=0)
    total = power.sum(axis=0)
    return np.divide(frequencies[inside] @ power, total, out=result, where=has_spectrum(x) & (total > 0))

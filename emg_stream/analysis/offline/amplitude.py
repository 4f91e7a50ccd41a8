"""The amplitude of a filtered signal, from the power of short blocks. What touches a gap is NaN."""

from math import nan

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emg_stream.analysis.calibration.effort import BLOCKS_PER_WINDOW, WINDOW_S, describe_blocks, strongest
from emg_stream.analysis.offline.filtering import filter_signal
from emg_stream.model.recording import Signal
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats

PEAK_WINDOW_S = WINDOW_S
"""A peak is taken over the window of a calibration, so that a maximal contraction peaks at 100 %MVC."""


def block_samples(rate_hz: float) -> int:
    return max(2, round(rate_hz * WINDOW_S / BLOCKS_PER_WINDOW))


def block_power(x: Floats, block: int) -> Floats:
    """Return the mean square of each whole block of one channel."""
    blocks = x[: len(x) // block * block].reshape(-1, block)
    return np.einsum("ij,ij->i", blocks, blocks) / block


def moving_rms(power: Floats, blocks: int) -> Floats:
    """Return the RMS of every run of that many blocks."""
    return np.sqrt(sliding_window_view(power, blocks).mean(axis=1)) if len(power) >= blocks else power[:0]


def peak_rms(x: Floats, rate_hz: float) -> float:
    """Return the highest RMS over `PEAK_WINDOW_S`, or NaN if no stretch without a gap is that long."""
    levels = moving_rms(block_power(x, block_samples(rate_hz)), BLOCKS_PER_WINDOW)
    return float(np.fmax.reduce(levels, initial=nan))


def rms_of(x: Floats) -> float:
    """Return the RMS of the values that are known."""
    known = x[~np.isnan(x)]
    return float(np.sqrt(known @ known / len(known))) if len(known) else nan


def maximal_rms(signal: Signal, settings: AnalysisSettings) -> tuple[Floats, list[bool]]:
    """Return each channel's strongest contraction as a calibration finds it, and whether that was clipped."""
    block = block_samples(signal.info.rate_hz)
    rows = len(signal.data) // block * block
    if not rows:
        return np.full(signal.data.shape[1], nan), [False] * signal.data.shape[1]
    peak = strongest(describe_blocks(signal.data[:rows], filter_signal(signal, settings).data[:rows], block))
    return peak.rms, peak.clipped.tolist()

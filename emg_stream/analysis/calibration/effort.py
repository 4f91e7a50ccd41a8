"""The noise floor and the strongest contraction in a stretch of signal, from its 25 ms blocks."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emg_stream.model.stream import Floats

WINDOW_S = 0.5
BLOCKS_PER_WINDOW = 20

_AROUND = 27
"""A block's usual power is the median of this many blocks around it.

A rise that lasts for half of them (0.35 s) lifts the median too, and so counts as a contraction.
"""
_SPIKE_POWER = 8.0
"""A block with more than this many times its usual power is a movement spike, not muscle activity."""
_SPIKE_REACH = 2
"""This many blocks on each side of a spike are left out too: they hold its onset and the filter's ringing."""
_BURST_POWER = 2.0
"""A window with more than this many times the highest usual power is an artefact, and is left out."""
_QUIET_POWER = 2.0
"""A second with up to this many times the power of the quietest one is rest too."""
_CLIPPED_SHARE = 0.03
"""A window counts as clipped above this share of samples. Less clipping lowers the RMS by under 3%."""

POWER, HIGHEST, AT_HIGHEST, LOWEST, AT_LOWEST = range(5)


@dataclass(frozen=True)
class Peak:
    """Per channel, the highest RMS of a clean window, or NaN, and whether that window was clipped."""

    rms: Floats
    clipped: NDArray[np.bool_]


def describe_blocks(raw: Floats, filtered: Floats, block: int) -> Floats:
    """Return blocks × 5 × channels: filtered power, and the raw extremes with their shares of the block.

    The power is NaN where samples are missing or stand still, as in a lost radio packet.
    """
    raw, filtered = (each.reshape(-1, block, each.shape[1]) for each in (raw, filtered))
    highest, lowest = raw.max(axis=1), raw.min(axis=1)
    power = np.where(highest > lowest, np.mean(filtered**2, axis=1), np.nan)
    at_highest, at_lowest = (np.mean(raw == extreme[:, None], axis=1) for extreme in (highest, lowest))
    return np.stack([power, highest, at_highest, lowest, at_lowest], axis=1)


def noise_floor(blocks: Floats) -> Floats:
    """Return each channel's RMS at rest: the median of the seconds that are about as quiet as any."""
    floor = np.full(blocks.shape[2], np.nan)
    if len(blocks) >= 2 * BLOCKS_PER_WINDOW:
        seconds = _windows(blocks[:, POWER], 2 * BLOCKS_PER_WINDOW).mean(axis=2)
        for channel, power in enumerate(seconds.T):
            quiet = power[power <= _QUIET_POWER * np.fmin.reduce(power)]
            floor[channel] = np.sqrt(np.median(quiet)) if len(quiet) else np.nan
    return floor


def strongest(blocks: Floats) -> Peak:
    """Return the highest RMS over `WINDOW_S` that holds no gap and no movement spike."""
    from scipy.ndimage import maximum_filter1d, median_filter

    channels = blocks.shape[2]
    if len(blocks) < BLOCKS_PER_WINDOW:
        return Peak(np.full(channels, np.nan), np.zeros(channels, dtype=bool))
    power = blocks[:, POWER]
    # The signal is padded with silence. With mirrored padding, a knock at the very end would count twice and
    # could pass for the usual power.
    usual = np.column_stack(
        [median_filter(each, _AROUND, mode="constant") for each in np.nan_to_num(power).T]
    )
    spiked = maximum_filter1d(power > _SPIKE_POWER * usual, 2 * _SPIKE_REACH + 1, axis=0)
    windows = _windows(np.where(spiked, np.nan, power), BLOCKS_PER_WINDOW).mean(axis=2)
    windows = np.where(windows <= _BURST_POWER * usual.max(axis=0), windows, -1.0)
    first, each = windows.argmax(axis=0), np.arange(channels)
    best = windows[first, each]
    chosen = _windows(blocks, BLOCKS_PER_WINDOW)[first, :, each]
    top, bottom = chosen[:, HIGHEST], chosen[:, LOWEST]
    share = chosen[:, AT_HIGHEST] * (top == top.max(axis=1, keepdims=True))
    share += chosen[:, AT_LOWEST] * (bottom == bottom.min(axis=1, keepdims=True))
    return Peak(np.sqrt(np.where(best > 0, best, np.nan)), (best > 0) & (share.mean(axis=1) > _CLIPPED_SHARE))


def _windows(values: Floats, length: int) -> Floats:
    return sliding_window_view(values, length, axis=0)

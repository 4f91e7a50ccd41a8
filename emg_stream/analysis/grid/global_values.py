"""Values for a whole electrode grid, from its band-passed channels."""

from collections.abc import Mapping
from math import isfinite, nan, pi, sqrt, tan

import numpy as np
from numba import njit
from numpy.typing import NDArray

from emg_stream.dsp.entropy import permutation_entropy
from emg_stream.model.catalog import Column
from emg_stream.model.stream import Floats

ENVELOPE_COLUMNS = (
    Column("global_arv_envelope", "{u}", "fast", "Global ARV envelope"),
    Column("global_rms_envelope", "{u}", "fast", "Global RMS envelope"),
    Column("global_median_envelope", "{u}", "fast", "Global median envelope"),
)
GLOBAL_COLUMNS = (
    Column("global_rms", "{u}", "slow", "Global root mean square"),
    Column("global_arv", "{u}", "slow", "Global average rectified value"),
    Column("global_iemg", "{u}", "slow", "Global integrated EMG"),
    Column("global_mdf", "Hz", "slow", "Global median frequency"),
    Column("global_mnf", "Hz", "slow", "Global mean frequency"),
    Column("global_entropy", "ratio", "slow", "Global permutation entropy"),
)
ENVELOPE_CUTOFF_HZ = 5.0


class GridEnvelopes:
    """The causal global envelopes, in the order of `ENVELOPE_COLUMNS`. Any chunking gives the same values.

    At each sample: the mean of abs, the root mean square and the median of abs over the channels that are
    present, each through a second-order Butterworth low-pass. Where no channel is present they are NaN.
    """

    def __init__(self, rate_hz: float) -> None:
        self._coefficients = _low_pass_design(rate_hz)
        self._state = np.full((len(ENVELOPE_COLUMNS), 2), np.nan)

    def push(self, filtered: Floats) -> Floats:
        """Take the next samples × channels and return samples × 3."""
        return self.smooth(across_channels(filtered))

    def smooth(self, levels: Floats) -> Floats:
        """Low-pass the next samples × 3, in place."""
        _low_pass(levels, self._coefficients, self._state)
        return levels


def zero_phase_envelopes(filtered: Floats, rate_hz: float) -> Floats:
    """Return the envelopes of a whole signal without delay: the low-pass runs forward, then backward."""
    forward = GridEnvelopes(rate_hz).push(filtered)
    return GridEnvelopes(rate_hz).smooth(forward[::-1].copy())[::-1]


def across_channels(filtered: Floats) -> Floats:
    """Return samples × (mean of abs, root mean square, median of abs), leaving out missing values."""
    levels = np.empty((len(filtered), len(ENVELOPE_COLUMNS)))
    # In blocks, so that a long recording of a large grid is not copied whole.
    for first in range(0, len(filtered), 4096):
        sizes = np.abs(filtered[first : first + 4096], order="C", dtype=np.float64)
        sizes.sort(axis=1)
        _summarise_sorted(sizes, levels[first : first + 4096])
    return levels


def global_parameters(
    filtered_window: Floats, values: Mapping[str, Floats], good: NDArray[np.bool_]
) -> dict[str, float]:
    """Return `GLOBAL_COLUMNS` for one window: the mean of each measure over the `good` channels that have it.

    `values` holds the window's `mdf` and `mnf` per channel.
    """
    good = np.asarray(good, dtype=bool)
    window = filtered_window[:, good]
    iemg = np.abs(window).sum(axis=0)
    per_channel = (
        np.sqrt(np.einsum("ij,ij->j", window, window) / len(window)),
        iemg / len(window),
        iemg,
        values["mdf"][good],
        values["mnf"][good],
        permutation_entropy(window),
    )
    return {column.key: _mean(each) for column, each in zip(GLOBAL_COLUMNS, per_channel, strict=True)}


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else nan


def _low_pass_design(rate_hz: float) -> Floats:
    """Return b0, a1 and a2 of the bilinear transform; b is b0 · (1, 2, 1)."""
    k = tan(pi * min(ENVELOPE_CUTOFF_HZ / rate_hz, 0.25))
    return np.array([k * k, 2 * (k * k - 1), 1 - sqrt(2) * k + k * k]) / (1 + sqrt(2) * k + k * k)


@njit(cache=True, nogil=True)
def _summarise_sorted(sizes: Floats, levels: Floats) -> None:
    for i in range(len(sizes)):
        count, total, squares = 0, 0.0, 0.0
        # Sorting has put what is missing last.
        while count < sizes.shape[1] and isfinite(sizes[i, count]):
            total += sizes[i, count]
            squares += sizes[i, count] * sizes[i, count]
            count += 1
        levels[i, 0] = total / count if count else nan
        levels[i, 1] = sqrt(squares / count) if count else nan
        levels[i, 2] = (sizes[i, (count - 1) // 2] + sizes[i, count // 2]) / 2 if count else nan


@njit(cache=True, nogil=True)
def _low_pass(levels: Floats, coefficients: Floats, state: Floats) -> None:
    b0, a1, a2 = coefficients[0], coefficients[1], coefficients[2]
    for k in range(levels.shape[1]):
        z0, z1 = state[k, 0], state[k, 1]
        for i in range(len(levels)):
            x = levels[i, k]
            if not isfinite(z0):
                # At the start and after a gap: the steady state for this level.
                z0, z1 = (1 - b0) * x, (b0 - a2) * x
            y = b0 * x + z0
            z0, z1 = 2 * b0 * x - a1 * y + z1, b0 * x - a2 * y
            # The filter undershoots after a sharp fall, but a magnitude cannot be negative.
            levels[i, k] = 0.0 if y < 0 else y
        state[k, 0], state[k, 1] = z0, z1

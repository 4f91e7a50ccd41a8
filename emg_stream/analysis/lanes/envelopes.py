"""The envelopes of a whole electrode grid, from its band-passed channels."""

from math import isfinite, nan, pi, sqrt, tan

import numpy as np

from emg_stream.dsp.caching import cached_njit
from emg_stream.model.catalog import ENVELOPE_COLUMNS
from emg_stream.model.stream import Floats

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


def _low_pass_design(rate_hz: float) -> Floats:
    """Return the low-pass coefficients b0, a1 and a2, by the bilinear transform.

    The numerator is b0 · (1, 2, 1).
    """
    k = tan(pi * min(ENVELOPE_CUTOFF_HZ / rate_hz, 0.25))
    return np.array([k * k, 2 * (k * k - 1), 1 - sqrt(2) * k + k * k]) / (1 + sqrt(2) * k + k * k)


@cached_njit(nogil=True)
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


@cached_njit(nogil=True)
def _low_pass(levels: Floats, coefficients: Floats, state: Floats) -> None:
    b0, a1, a2 = coefficients[0], coefficients[1], coefficients[2]
    for k in range(levels.shape[1]):
        z0, z1 = state[k, 0], state[k, 1]
        for i in range(len(levels)):
            x = levels[i, k]
            if not isfinite(z0):
                # At the start and after a gap, begin in the steady state for this level, so that the envelope
                # does not ramp up from zero.
                z0, z1 = (1 - b0) * x, (b0 - a2) * x
            y = b0 * x + z0
            z0, z1 = 2 * b0 * x - a1 * y + z1, b0 * x - a2 * y
            # The filter undershoots after a sharp fall, but a magnitude cannot be negative.
            levels[i, k] = 0.0 if y < 0 else y
        state[k, 0], state[k, 1] = z0, z1

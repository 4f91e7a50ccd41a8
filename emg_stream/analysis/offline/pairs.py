"""How two muscles work together: co-contraction of their envelopes, and symmetry of their amplitudes."""

from math import nan

import numpy as np

from emg_stream.model.stream import Floats


def cocontraction(first: Floats, second: Floats) -> tuple[float, float]:
    """Return the indices of Falconer and Winter (0 to 100) and of Rudolph, for two normalised envelopes.

    With lo and hi the smaller and the larger at each moment, they are 100·2·sum(lo) / sum(lo + hi) and the
    mean of (lo/hi)·(lo + hi). Two resting muscles score high, so give only moments at which one is active.
    """
    low, high = np.minimum(first, second), np.maximum(first, second)
    low, high = low[high > 0], high[high > 0]
    if not len(high):
        return nan, nan
    return float(200 * low.sum() / (low + high).sum()), float(np.mean(low / high * (low + high)))


def symmetry(first: float, second: float) -> tuple[float, float]:
    """Return the index 100·(second − first) / their mean, 0 when even, and the ratio 100·first / second."""
    if not (first >= 0 and second > 0):
        return nan, nan
    return 200 * (second - first) / (first + second), 100 * first / second

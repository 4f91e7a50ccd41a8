"""Complexity of a window."""

from math import factorial, log

import numpy as np

from emg_stream.model.stream import Floats


def permutation_entropy(x: Floats, order: int = 3, delay: int = 1) -> Floats:
    """Return -sum(p·log p) / log(order!) per channel of samples × channels, from 0 to 1.

    p is the share of each ordinal pattern of `order` samples that are `delay` apart. Equal samples rank
    in the order they came. NaN for a channel with a missing sample, or where no pattern fits.
    Bandt and Pompe 2002, Phys Rev Lett 88:174102.
    """
    count, channels = len(x) - (order - 1) * delay, x.shape[1]
    if count < 1:
        return np.full(channels, np.nan)
    taps = [x[i * delay : i * delay + count] for i in range(order)]
    patterns = factorial(order)
    # The Lehmer code numbers the patterns from 0 to order! - 1 without sorting.
    code = np.zeros((count, channels), np.min_scalar_type(patterns))
    for i in range(order - 1):
        code *= order - i
        for later in taps[i + 1 :]:
            code += later < taps[i]
    cells = code + patterns * np.arange(channels)
    shares = np.bincount(cells.ravel(), minlength=patterns * channels).reshape(channels, patterns) / count
    entropy = (shares * np.log(1 / np.where(shares > 0, shares, 1))).sum(axis=1) / log(patterns)
    return np.where(np.isfinite(x).all(axis=0), entropy, np.nan)

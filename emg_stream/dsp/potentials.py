"""Picks a short stretch of an electrode column in which the potentials stand out."""

import numpy as np

from emg_stream.model.stream import Floats


def strongest_stretch(signals: Floats, length: int) -> Floats:
    """Return the `length` rows of samples × channels whose middle third has the most energy."""
    if len(signals) <= length:
        return signals
    total = np.concatenate([[0.0], np.cumsum(np.nansum(np.square(signals, dtype=np.float64), axis=1))])
    firsts = np.arange(len(signals) - length + 1)
    first = int(np.argmax(total[firsts + 2 * length // 3] - total[firsts + length // 3]))
    return signals[first : first + length]

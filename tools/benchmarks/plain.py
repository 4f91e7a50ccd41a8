"""Both lanes' features the straightforward way, in the layout that numpy is fastest with: channels × samples.

The streaming peer runs this in its own environment, so it imports nothing of emg-stream.
"""

import numpy as np
import pywt
from scipy import signal

FRAME = 26
RATE_HZ = FRAME / 0.0135
_UP, _DOWN = 27, 52
_ANTI_ALIAS = signal.firwin(20 * _DOWN + 1, 1 / _DOWN, window=("kaiser", 5.0))
"""The filter that `resample_poly` would otherwise design again for every window."""


def time_domain(x: np.ndarray) -> list[np.ndarray]:
    """Return RMS, MAV, ZC, SSC and WL."""
    d = x[:, 1:] - x[:, :-1]
    return [
        np.sqrt(np.einsum("ij,ij->i", x, x) / x.shape[1]),
        np.abs(x).mean(axis=1),
        (x[:, :-1] * x[:, 1:] < 0).sum(axis=1),
        (d[:, :-1] * d[:, 1:] < 0).sum(axis=1),
        np.abs(d).sum(axis=1),
    ]


def spectral(x: np.ndarray, resample: bool = True) -> dict[str, np.ndarray]:
    """Without the resampling to 1000 Hz, `wire51` is another index, of bands twice as high."""
    f, p = signal.welch(x, RATE_HZ, nperseg=256)
    df, inside = f[1], (f >= 20) & (f <= 450)
    f, p = f[inside], p[:, inside]
    below, rows = p.cumsum(axis=1), np.arange(len(x))
    half = below[:, -1] / 2
    k = (below >= half[:, None]).argmax(axis=1)
    if resample:
        x = signal.resample_poly(x, _UP, _DOWN, axis=1, window=_ANTI_ALIAS, padtype="symmetric")
    levels = pywt.wavedec(x, "sym5", level=5)
    return {
        "mdf": f[k] + df / 2 - df * (below[rows, k] - half) / p[rows, k],
        "mnf": p @ f / below[:, -1],
        "di": p @ (1 / f) / (p @ f**5),
        "wire51": (levels[1] ** 2).sum(axis=1) / (levels[-1] ** 2).sum(axis=1),
    }

"""Features of a power spectral density P over the bins f of the analysis band, df apart.

ttp         sum(P)·df                        pkf   the f of the largest P
mnf         sum(f·P) / sum(P)                smN   sum(fᴺ·P) / sum(P)
di          sum(P/f) / sum(f⁵·P), FInsm5 of Dimitrov et al. 2006
freq_ratio  the power in the high band over that in the low band
mdf         the frequency that halves the power, each bin's power spread evenly over f ± df/2;
            "first_bin": the first bin that reaches half
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.catalog import moment_order
from emg_stream.model.settings import MeasureOptions
from emg_stream.model.stream import Floats

NO_POWER = 1e-20
"""Below this total power there is no spectrum, only rounding."""


def is_spectral(key: str) -> bool:
    return key in ("mdf", "pkf", "mnf", "ttp", "di", "freq_ratio") or moment_order(key) is not None


@lean_kernel
def _measure(psd: Floats, f: Floats, df: float, weights: Floats, interpolate: bool, out: Floats) -> None:
    """Fill `out` with mdf, pkf, and for each pair of `weights` the ratio of their sums with the PSD.

    A second weight of NaN means no denominator.
    """
    for channel in range(len(psd)):
        for row in range(len(out)):
            out[row, channel] = np.nan
        power = psd[channel]
        total, most, peak = 0.0, -np.inf, 0
        for k in range(len(f)):
            total += power[k]
            most, peak = (power[k], k) if power[k] > most else (most, peak)
        if not NO_POWER <= total * df < np.inf:
            continue
        below, k = 0.0, 0
        while k < len(f) - 1 and below + power[k] < total / 2:
            below += power[k]
            k += 1
        out[0, channel] = f[k] + df * ((total / 2 - below) / power[k] - 0.5) if interpolate else f[k]
        out[1, channel] = f[peak]
        for pair in range(len(weights)):
            over, under = 0.0, 0.0
            for k in range(len(f)):
                over += weights[pair, 0, k] * power[k]
                under += weights[pair, 1, k] * power[k]
            if under != 0.0:
                out[2 + pair, channel] = over if np.isnan(under) else over / under


class SpectralMeasures:
    """Computes some spectral features from spectra over the same bins."""

    def __init__(self, keys: Sequence[str], frequencies: Floats, df: float, options: MeasureOptions) -> None:
        self._f, self._df = np.ascontiguousarray(frequencies, dtype=np.float64), float(df)
        self._interpolate = options.mdf_rule == "interpolated"
        ratios = [key for key in keys if key not in ("mdf", "pkf")]
        self._weights = np.empty((len(ratios), 2, len(frequencies)))
        for pair, key in zip(self._weights, ratios, strict=True):
            pair[0], pair[1] = self._weights_of(key, options)
        self._rows = {key: ["mdf", "pkf", *ratios].index(key) for key in keys}

    def __call__(self, psd: Floats) -> dict[str, Floats]:
        """Take channels × bins; return one value per channel under each key."""
        out = np.empty((2 + len(self._weights), len(psd)))
        _measure(np.ascontiguousarray(psd), self._f, self._df, self._weights, self._interpolate, out)
        return {key: out[row] for key, row in self._rows.items()}

    def _weights_of(self, key: str, options: MeasureOptions) -> tuple[ArrayLike, ArrayLike]:
        f = self._f
        if key == "ttp":
            return self._df, np.nan
        if key == "di":
            return 1 / f, f**5
        if key == "freq_ratio":
            high, low = options.ratio_high_band, options.ratio_low_band
            return (f >= high[0]) & (f <= high[1]), (f >= low[0]) & (f < low[1])
        order = moment_order(key)
        return f ** (1 if order is None else order), 1.0

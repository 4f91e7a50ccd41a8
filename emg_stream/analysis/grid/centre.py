"""Where on a grid the activity is centred, and how far that place has moved."""

from math import isnan, nan

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.simd import kernel
from emg_stream.model.grids import Grid
from emg_stream.model.stream import Floats

_ORIGIN_S = 2.0
"""Drift is measured from the mean place in this much contraction, the first since the baseline began."""
UNKNOWN = (nan, nan, nan, nan)


@kernel
def _weighted_place(
    spectra: Floats, channels: NDArray[np.int64], bad: NDArray[np.bool_], places: Floats
) -> tuple[float, float]:
    rms, good = np.zeros(len(channels)), 0
    for electrode in range(len(channels)):
        power = spectra[channels[electrode]].sum()
        if not bad[electrode] and 0.0 < power < np.inf:
            rms[electrode], good = np.sqrt(power), good + 1
    if 2 * good < len(rms):
        return np.nan, np.nan
    along = across = total = 0.0
    for electrode in range(len(rms)):
        size = rms[electrode]
        if size == 0.0:
            # A hole in the map would push the centre away from it, so the electrodes nearby fill it.
            weights = 0.0
            for other in range(len(rms)):
                if rms[other] > 0.0:
                    down, over = (
                        places[other, 0] - places[electrode, 0],
                        places[other, 1] - places[electrode, 1],
                    )
                    weight = 1.0 / (down * down + over * over) ** 2
                    size, weights = size + weight * rms[other], weights + weight
            size /= weights
        along, across = along + size * places[electrode, 0], across + size * places[electrode, 1]
        total += size
    return along / total, across / total


class Centre:
    """The mean of the electrodes' places, weighted by their RMS."""

    def __init__(self, grid: Grid, hop_s: float) -> None:
        self._channels, self._places = grid.channels, np.ascontiguousarray(grid.positions_mm)
        self._hops = max(round(_ORIGIN_S / hop_s), 1)
        self.start_again()

    def start_again(self) -> None:
        self._along = self._across = 0.0
        self._count = 0

    def update(self, spectra: Floats, bad: NDArray[np.bool_]) -> tuple[float, ...]:
        """Return the centre along and across the grid, then its drift likewise, in mm.

        `spectra` are those of all the run's channels, and `bad` has an entry for each of the grid's.
        """
        along, across = _weighted_place(np.ascontiguousarray(spectra), self._channels, bad, self._places)
        if isnan(along):
            return UNKNOWN
        if self._count == self._hops:
            return along, across, along - self._along, across - self._across
        self._count += 1
        self._along += (along - self._along) / self._count
        self._across += (across - self._across) / self._count
        return along, across, nan, nan

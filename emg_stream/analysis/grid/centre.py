"""Where on a grid the activity is centred, and how far that place has moved."""

from math import nan

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.grids import Grid
from emg_stream.model.stream import Floats

_ORIGIN_S = 2.0
"""Drift is measured from the mean place in this much contraction, the first since the baseline began."""
UNKNOWN = (nan, nan, nan, nan)


class Centre:
    """The mean of the electrodes' places, weighted by their RMS."""

    def __init__(self, grid: Grid, hop_s: float) -> None:
        self._places, self._hops = grid.positions_mm, max(round(_ORIGIN_S / hop_s), 1)
        self.start_again()

    def start_again(self) -> None:
        self._origin, self._count = np.zeros(2), 0

    def update(self, rms: Floats, bad: NDArray[np.bool_]) -> tuple[float, ...]:
        """Return the centre along and across the grid, then its drift likewise, in mm."""
        good = ~bad & (rms > 0)
        if not good.all():
            if 2 * good.sum() < len(good):
                return UNKNOWN
            # A hole in the map would push the centre away from it, so the electrodes nearby fill it.
            distances = ((self._places[~good, None] - self._places[good]) ** 2).sum(axis=2)
            weights, rms = distances**-2.0, rms.copy()
            rms[~good] = weights @ rms[good] / weights.sum(axis=1)
        centre = rms @ self._places / rms.sum()
        if self._count < self._hops:
            self._count += 1
            self._origin += (centre - self._origin) / self._count
            return (*centre.tolist(), nan, nan)
        return (*centre.tolist(), *(centre - self._origin).tolist())

"""Makes one more channel of each group of electrodes, from those that have a usable signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.quality.checks import CheckedHop
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import DROPOUT, QUALITY_ADVICE

_BITS = 1 << np.arange(len(QUALITY_ADVICE))


class Pooling:
    """Each method returns what it was given, with the groups as further channels after the real ones."""

    def __init__(self, channels: int, groups: Sequence[Sequence[int] | NDArray[np.intp]]) -> None:
        self._members = np.zeros((channels, len(groups)))
        for place, members in enumerate(groups):
            self._members[members, place] = 1.0
        self._weights = self._members
        self.pooled = np.ones(channels, bool)
        """The electrodes that the latest hop was pooled from."""

    def checked(self, hop: CheckedHop, left_out: NDArray[np.bool_]) -> CheckedHop:
        """Choose the electrodes of this hop, and pool it. A group needs half of those that are not left out."""
        self.pooled = (hop.spoilt == 0) & ~left_out
        self._weights = self._members * self.pooled[:, None]
        enough = 2 * self._weights.sum(axis=0) >= np.maximum(~left_out @ self._members, 1)
        spoilt = np.where(enough, 0, self._shared(hop.spoilt, 0.25))
        spoilt[~enough & (spoilt == 0)] = DROPOUT
        spectrum = self.means(hop.spectrum.T).T.copy()
        spectrum[len(self.pooled) :][~enough] = np.nan
        return CheckedHop(
            np.sqrt(self.means(hop.amplitude**2)),
            spectrum,
            self.means(hop.power),
            self.means(hop.wire51),
            np.append(hop.faults, self._shared(hop.faults, 0.5)),
            np.append(hop.spoilt, spoilt),
            np.nan_to_num(self.means(hop.lost_share), nan=1.0),
            np.nan_to_num(self.means(hop.quantum)),
        )

    def hop(self, hop: Hop) -> Hop:
        """Pool the window's values and spectrum, and the hum."""
        known, first = np.isfinite(hop.hum.mains_hz), np.argmax(self._members, axis=0)
        mains_hz = [np.fmax.reduce(hop.hum.mains_hz[each > 0]) for each in self._members.T]
        hum = replace(
            hop.hum,
            mains_hz=np.append(hop.hum.mains_hz, mains_hz if known.any() else hop.hum.mains_hz[first]),
            left=np.nan_to_num(self.means(hop.hum.left)),
        )
        values = {key: self.means(each) for key, each in hop.values.items()}
        beats = np.append(hop.heartbeat, np.zeros(len(first)))
        return replace(hop, spectrum=self.means(hop.spectrum.T).T, values=values, hum=hum, heartbeat=beats)

    def means(self, values: Floats) -> Floats:
        """The last axis of `values` is the channels."""
        known = np.isfinite(values)
        count = known @ self._weights
        mean = np.where(known, values, 0.0) @ self._weights / np.where(count > 0, count, np.nan)
        return np.concatenate([values, mean], axis=-1)

    def _shared(self, flags: NDArray[np.int64], share: float) -> NDArray[np.int64]:
        """Return, for each group, the flags that more than `share` of its electrodes have."""
        having = (flags & _BITS[:, None] > 0) @ self._members
        return _BITS @ (having > share * self._members.sum(axis=0))

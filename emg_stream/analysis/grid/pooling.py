"""Makes one more channel of each group of electrodes, from those that have a usable signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.quality.checks import CheckedHop
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import DROPOUT, QUALITY_ADVICE

Integers: TypeAlias = NDArray[np.int64]
_FAULTS = len(QUALITY_ADVICE)
_NO_GROUP = -1


@kernel
def _with_means(values: Floats, group_of: Integers, groups: int, unknown: float) -> Floats:
    """Return rows × channels, and after the channels each group's mean of its known values."""
    real = len(group_of)
    out, counts = np.zeros((len(values), real + groups)), np.zeros(groups)
    for row in range(len(values)):
        counts[:] = 0.0
        for channel in range(real):
            value, group = values[row, channel], group_of[channel]
            out[row, channel] = value
            if group != _NO_GROUP and np.isfinite(value):
                out[row, real + group] += value
                counts[group] += 1.0
        for group in range(groups):
            out[row, real + group] = out[row, real + group] / counts[group] if counts[group] else unknown
    return out


@kernel
def _with_mean_spectra(spectra: Floats, group_of: Integers, groups: int) -> Floats:
    """The same for channels × bins."""
    real, bins = spectra.shape
    out, counts = np.zeros((real + groups, bins)), np.zeros((groups, bins))
    for channel in range(real):
        own, copy, group = spectra[channel], out[channel], group_of[channel]
        for k in range(bins):
            copy[k] = own[k]
        if group != _NO_GROUP:
            total, count = out[real + group], counts[group]
            for k in range(bins):
                known = np.isfinite(own[k])
                total[k] += own[k] if known else 0.0
                count[k] += 1.0 if known else 0.0
    for group in range(groups):
        for k in range(bins):
            out[real + group, k] /= counts[group, k]
    return out


@part
def _shared(flags: Integers, member_of: Integers, group: int, share: float) -> int:
    """Return the flags that more than `share` of a group's electrodes have."""
    shared = 0
    for bit in range(_FAULTS):
        members = having = 0
        for channel in range(len(member_of)):
            members += member_of[channel] == group
            having += (member_of[channel] == group) & (flags[channel] >> bit & 1)
        shared |= (having > share * members) << bit
    return shared


@kernel
def _choose(
    faults: Integers, spoilt: Integers, left_out: NDArray[np.bool_], member_of: Integers, groups: int
) -> tuple[Integers, Integers, Integers]:
    """Return the group that each channel is pooled in, and `faults` and `spoilt` with those of the groups."""
    real, group_of = len(member_of), member_of.copy()
    all_faults, all_spoilt = np.zeros(real + groups, np.int64), np.zeros(real + groups, np.int64)
    for channel in range(real):
        all_faults[channel], all_spoilt[channel] = faults[channel], spoilt[channel]
        if spoilt[channel] or left_out[channel]:
            group_of[channel] = _NO_GROUP
    for group in range(groups):
        wanted = pooled = 0
        for channel in range(real):
            wanted += member_of[channel] == group and not left_out[channel]
            pooled += group_of[channel] == group
        all_faults[real + group] = _shared(faults, member_of, group, 0.5)
        if 2 * pooled < max(wanted, 1):
            all_spoilt[real + group] = _shared(spoilt, member_of, group, 0.25) or DROPOUT
    return group_of, all_faults, all_spoilt


def warm_up_pooling() -> None:
    flags, values = np.zeros(1, np.int64), np.ones((1, 1))
    _choose(flags, flags, flags > 0, flags, 1)
    _with_means(values, flags, 1, 0.0)
    _with_mean_spectra(values, flags, 1)


class Pooling:
    """Each method returns what it was given, with the groups as further channels after the real ones."""

    def __init__(self, channels: int, groups: Sequence[Sequence[int] | NDArray[np.intp]]) -> None:
        self._groups, self._member_of = [np.asarray(each) for each in groups], np.full(channels, _NO_GROUP)
        for place, members in enumerate(groups):
            self._member_of[members] = place
        self._group_of, self._own_hz = self._member_of, np.empty(0)
        self._mains_hz = self._own_hz
        self.pooled = np.ones(channels, bool)
        """The electrodes that the latest hop was pooled from."""

    def checked(self, hop: CheckedHop, left_out: NDArray[np.bool_]) -> CheckedHop:
        """Choose this hop's electrodes, and pool it. A group needs half of those that are not left out."""
        real, groups = len(self._member_of), len(self._groups)
        flags = np.ascontiguousarray(hop.faults), np.ascontiguousarray(hop.spoilt)
        self._group_of, faults, spoilt = _choose(
            *flags, np.ascontiguousarray(left_out), self._member_of, groups
        )
        self.pooled, spectrum = self._group_of != _NO_GROUP, self._spectra(hop.spectrum)
        spectrum[real:][spoilt[real:] != 0] = np.nan
        return CheckedHop(
            np.sqrt(self.means(hop.amplitude**2)),
            spectrum,
            self.means(hop.power),
            self.means(hop.wire51),
            faults,
            spoilt,
            self.means(hop.lost_share, 1.0),
            self.means(hop.quantum, 0.0),
        )

    def hop(self, hop: Hop) -> Hop:
        """Pool the window's values and spectrum, and the hum."""
        if hop.hum.mains_hz is not self._own_hz:
            own = self._own_hz = hop.hum.mains_hz
            self._mains_hz = np.append(own, [np.fmax.reduce(own[members]) for members in self._groups])
        hum = replace(hop.hum, mains_hz=self._mains_hz, left=self.means(hop.hum.left, 0.0))
        values = dict(zip(hop.values, self.means(np.array(list(hop.values.values()))), strict=True))
        beats = np.concatenate([hop.heartbeat, np.zeros(len(self._groups))])
        return replace(hop, spectrum=self._spectra(hop.spectrum), values=values, hum=hum, heartbeat=beats)

    def means(self, values: Floats, unknown: float = np.nan) -> Floats:
        """`values` are channels, or rows × channels. A group without a known value gets `unknown`."""
        rows = np.ascontiguousarray(values).reshape(-1, len(self._group_of))
        pooled = _with_means(rows, self._group_of, len(self._groups), unknown)
        return pooled[0] if values.ndim == 1 else pooled

    def _spectra(self, spectra: Floats) -> Floats:
        return _with_mean_spectra(np.ascontiguousarray(spectra), self._group_of, len(self._groups))

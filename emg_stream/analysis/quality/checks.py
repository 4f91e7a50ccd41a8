"""Takes each hop through the checks of the signal, and gives it back late with what they found."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import REACH
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.analysis.lanes.ticks import tick_samples
from emg_stream.analysis.quality.artefacts import ArtefactCheck
from emg_stream.analysis.quality.jolts import JoltCheck
from emg_stream.analysis.quality.samples import SampleCheck
from emg_stream.dsp.simd import LANES, lane_of, lean_kernel, load_channels, splat
from emg_stream.model.stream import Floats


class CheckedHop(NamedTuple):
    """The last axis of each field is the channels, but for `spectrum`."""

    amplitude: Floats
    """The RMS of each tick with artefacts taken out, or NaN where it is not known."""
    spectrum: Floats
    """Channels × bins, and NaN where the hop is spoilt."""
    power: Floats
    """The mean square of the filtered signal, with any artefact in it."""
    wire51: Floats
    faults: NDArray[np.int64]
    """The flags that the hop raises."""
    spoilt: NDArray[np.int64]
    """The faults for which its spectrum must not be judged."""
    lost_share: Floats
    quantum: Floats


class SignalChecks:
    """Takes every hop in order, and returns the one of `delay_s` before."""

    def __init__(self, plan: Plan, frequencies: Floats) -> None:
        rate_hz, channels = plan.info.rate_hz, len(plan.info.channels)
        length = tick_samples(plan.slow.hop, rate_hz)
        self.tick_s, self.per_hop = length / rate_hz, plan.slow.hop // length
        delay = math.ceil(REACH / self.per_hop)
        self.delay_s = delay * plan.slow.hop / rate_hz
        self._samples = SampleCheck(channels, rate_hz, length, self.per_hop, plan.no_verdict is not None)
        # The tests for artefacts rest on frequencies that a slow signal or an envelope does not have.
        self._artefacts = ArtefactCheck(
            (self.per_hop, channels), rate_hz, self.tick_s, delay * self.per_hop, not plan.no_verdict
        )
        self._jolts = None if plan.no_verdict else JoltCheck(channels, frequencies, plan.slow.hop / rate_hz)
        nothing = (
            np.full((1, len(frequencies), channels), np.nan),
            np.full(channels, np.nan),
        )
        self._waiting = deque([nothing] * delay)
        # A hop's first segment begins half a segment before the hop.
        self._overlap = min(math.ceil(plan.segment / 2 / length), self.per_hop)
        self._spoilt_before = np.zeros(channels, np.int64)
        self._bin_hz, self._shape = rate_hz / plan.segment, (channels, len(frequencies))
        self._sums = (
            np.empty(channels),
            np.empty(channels, np.int64),
            np.empty(channels, np.int64),
            np.empty(channels),
        )

    def update(self, hop: Hop, effort: Floats) -> CheckedHop:
        """`effort` is the RMS of each channel's recent contractions, or 0 if there was none.

        The next call overwrites all of the result but `spectrum` and `wire51`.
        """
        samples = self._samples.update(hop.ticks)
        ticks = self._artefacts.update(hop.ticks, samples, hop.hum.power, effort)
        self._waiting.append((hop.segments, hop.values["wire51"]))
        segments, wire51 = self._waiting.popleft()
        spectrum, (power, faults, spoilt, lost) = np.empty(self._shape), self._sums
        _sum_up(
            *ticks[1:], samples.faults, segments, self._overlap, self._bin_hz, self._spoilt_before,
            spectrum, power, faults, spoilt, lost,
        )  # fmt: skip
        if self._jolts is not None:
            self._jolts.update(spectrum, effort, faults, spoilt)
        return CheckedHop(ticks.amplitude, spectrum, power, wire51, faults, spoilt, lost, samples.quantum)


@lean_kernel
def _sum_up(
    tick_faults: NDArray[np.int64],
    tick_spoilt: NDArray[np.int64],
    tick_lost: Floats,
    newest_faults: NDArray[np.int64],
    segments: Floats,
    overlap: int,
    bin_hz: float,
    spoilt_before: NDArray[np.int64],
    spectrum: Floats,
    power: Floats,
    faults: NDArray[np.int64],
    spoilt: NDArray[np.int64],
    lost: Floats,
) -> None:
    count, channels = tick_faults.shape
    for channel in range(channels):
        faults[channel], spoilt[channel], spoilt_before[channel] = 0, spoilt_before[channel], 0
        power[channel] = lost[channel] = 0.0
        for row in range(count):
            faults[channel] |= tick_faults[row, channel] | newest_faults[row, channel]
            spoilt[channel] |= tick_spoilt[row, channel]
            spoilt_before[channel] |= tick_spoilt[row, channel] * (row >= count - overlap)
            lost[channel] += tick_lost[row, channel]
        lost[channel] /= count
    # The segments have the channels last and the spectrum has them first, so a few are turned at a time.
    share = 1.0 / len(segments)
    for first in range(0, channels, LANES):
        for k in range(spectrum.shape[1]):
            densities = splat(0.0)
            for segment in range(len(segments)):
                densities = densities + load_channels(segments[segment], k, first // LANES)
            for channel in range(first, min(first + LANES, channels)):
                density = lane_of(densities, channel - first) * share
                spectrum[channel, k] = np.nan if spoilt[channel] else density
                power[channel] += density * bin_hz

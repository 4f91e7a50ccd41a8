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
from emg_stream.analysis.quality.artefacts import ArtefactCheck, CheckedTicks
from emg_stream.analysis.quality.jolts import JoltCheck
from emg_stream.analysis.quality.samples import SampleCheck
from emg_stream.dsp.simd import kernel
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
        self._samples = SampleCheck(channels, rate_hz, length, plan.no_verdict is not None)
        # The tests for artefacts rest on frequencies that a slow signal or an envelope does not have.
        self._artefacts = ArtefactCheck(
            channels, rate_hz, self.tick_s, delay * self.per_hop, not plan.no_verdict
        )
        self._jolts = None if plan.no_verdict else JoltCheck(channels, frequencies, plan.slow.hop / rate_hz)
        nothing = (
            np.full((1, len(frequencies), channels), np.nan),
            np.full(channels, np.nan),
            np.zeros((1, channels)),
        )
        self._waiting = deque([nothing] * delay)
        # A hop's first segment begins half a segment before the hop.
        self._overlap = min(math.ceil(plan.segment / 2 / length), self.per_hop)
        self._spoilt_before = np.zeros(channels, np.int64)
        self._bin_hz = rate_hz / plan.segment

    def update(self, hop: Hop, effort: Floats) -> CheckedHop:
        """`effort` is the RMS of each channel's recent contractions, or 0 if there was none."""
        samples = self._samples.update(hop.ticks)
        ticks = self._artefacts.update(hop.ticks, samples, hop.hum.power, effort)
        self._waiting.append((hop.segments, hop.values["wire51"], samples.lost_share))
        segments, wire51, lost = self._waiting.popleft()
        spectrum, numbers = np.empty(segments.shape[:0:-1]), np.empty((2, len(effort)))
        flags = np.empty((2, len(effort)), np.int64)
        _sum_up(
            ticks,
            samples.faults,
            segments,
            lost,
            self._overlap,
            self._spoilt_before,
            spectrum,
            numbers,
            flags,
        )
        if self._jolts is not None:
            self._jolts.update(spectrum, effort, flags[0], flags[1])
        power = numbers[0] * self._bin_hz
        return CheckedHop(
            ticks.amplitude, spectrum, power, wire51, flags[0], flags[1], numbers[1], samples.quantum
        )


@kernel
def _sum_up(
    ticks: CheckedTicks,
    newest_faults: NDArray[np.int64],
    segments: Floats,
    lost: Floats,
    overlap: int,
    spoilt_before: NDArray[np.int64],
    spectrum: Floats,
    numbers: Floats,
    flags: NDArray[np.int64],
) -> None:
    count = len(ticks.faults)
    for channel in range(len(spectrum)):
        faults, spoilt, spoilt_before[channel] = 0, spoilt_before[channel], 0
        for row in range(count):
            faults |= ticks.faults[row, channel] | newest_faults[row, channel]
            spoilt |= ticks.spoilt[row, channel]
            spoilt_before[channel] |= ticks.spoilt[row, channel] * (row >= count - overlap)
        total = 0.0
        for k in range(spectrum.shape[1]):
            density = 0.0
            for segment in range(len(segments)):
                density += segments[segment, k, channel]
            spectrum[channel, k] = np.nan if spoilt else density / len(segments)
            total += density / len(segments)
        numbers[0, channel], numbers[1, channel] = total, lost[:, channel].mean()
        flags[0, channel], flags[1, channel] = faults, spoilt

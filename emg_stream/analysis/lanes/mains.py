"""Finds mains hum in the raw signal, and notches the lines that it finds in each channel.

About once a second, the power at every multiple of 50 and 60 Hz is compared with the spectrum beside it.
EMG has chance peaks too, so evidence is summed over time: strong hum is found at once, weak hum within
seconds. A notch stays on for the rest of the run, so that the filter does not change back and forth.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.filters import FilterBank, notch
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, lean_kernel, load, part, splat, store
from emg_stream.dsp.welch import SegmentSpectra
from emg_stream.model.stream import Floats

MAINS_HZ = (50, 60)
_MOST_HARMONICS = 9
_WIDTH_HZ, _WIDTH_PER_HARMONIC_HZ = 2.0, 0.25
"""A notch is `_WIDTH_HZ` wide at the fundamental, and `_WIDTH_PER_HARMONIC_HZ` wider for each harmonic.

The mains frequency wanders by about 0.05 Hz, and its nth harmonic by n times as much.
"""
_BESIDE = (3, 7)
"""A line's floor is measured this many bins away from it, on both sides. The line itself fills three bins."""
_CHANCE_RATIO = 2.5
"""A line must stand this far over its floor to add evidence; below, it takes evidence away."""
_EVIDENCE = 5.0
"""The summed log ratio at which a line is hum."""
_LEAST_SHARE = 0.003
"""A line with less than this share of the band's power changes no feature, so it adds no evidence."""
_MOST_LEAK, _LEAK_KEPT = 0.1, 0.85
"""`_MOST_LEAK` is the share of hum that passes a notch when the mains is 0.3 Hz off its frequency.

`_LEAK_KEPT` is how much of a measured leak is carried over to the next check.
"""


@dataclass(frozen=True)
class Hum:
    """What one check found, per channel."""

    mains_hz: Floats
    power: Floats
    """The mean square of the hum in the raw signal: the lesser of the last two checks."""
    left: Floats
    """The mean square of the hum that passed the filters."""
    notched: NDArray[np.bool_]
    """Which lines × channels are notched. It stays the same object until a notch is added, so `is` works."""


@part
def _peak_and_floor(power: Floats, centre: int, channel: int) -> tuple[float, float]:
    """Return the power in a line's three bins, and what the bins beside it would put there."""
    bins = power[channel // LANES, 0, centre - _BESIDE[1] :, channel % LANES]
    floor = 0.0
    for distance in range(_BESIDE[0], _BESIDE[1] + 1):
        floor += bins[_BESIDE[1] - distance] + bins[_BESIDE[1] + distance]
    peak = bins[_BESIDE[1] - 1] + bins[_BESIDE[1]] + bins[_BESIDE[1] + 1]
    return peak, floor * (1.5 / (_BESIDE[1] - _BESIDE[0] + 1))


@lean_kernel
def _weigh_lines(
    power: Floats,
    passed: Floats,
    humming: NDArray[np.bool_],
    centres: NDArray[np.int64],
    totals: Floats,
    evidence: Floats,
    shares: Floats,
) -> bool:
    """Update `evidence` and `shares` (lines × channels) from the spectra before and after the filters.

    Return whether any line has just gathered enough evidence to count as hum.
    """
    found = False
    for channel in range(len(humming)):
        if channel % LANES == 0:
            before = after = splat(0.0)
            for k in range(_BESIDE[1], power.shape[2] - _BESIDE[1]):
                before = before + load(power, (channel // LANES, 0, k))
                after = after + load(passed, (channel // LANES, 0, k))
            store(totals, (0,), before)
            store(totals, (1,), after)
        # A line's share is taken of the power that the notches leave. Otherwise strong hum would dwarf its
        # own harmonics, and they would never be found.
        total = totals[1 if humming[channel] else 0, channel % LANES]
        for line in range(len(centres)):
            peak, floor = _peak_and_floor(power, centres[line], channel)
            share, weight = (peak - floor) / total, evidence[line, channel]
            shares[line, channel] = share if share > 0.0 else 0.0
            if (peak > _CHANCE_RATIO * floor or weight > 0.0) and weight < _EVIDENCE and math.isfinite(share):
                weight += math.log((peak / floor if share >= _LEAST_SHARE else 1.0) / _CHANCE_RATIO)
                evidence[line, channel] = weight if weight > 0.0 else 0.0
                found |= weight >= _EVIDENCE
    return found


@lean_kernel
def _measure_hum(
    power: Floats,
    passed: Floats,
    humming: NDArray[np.bool_],
    centres: NDArray[np.int64],
    hum_lines: NDArray[np.bool_],
    memory: Floats,
    out: Floats,
) -> None:
    """Fill `out` with each channel's steady hum and what is left of it. `memory` is its last hum and leak."""
    for channel in range(len(humming)):
        found = left = 0.0
        for line in range(len(centres)):
            if hum_lines[line, channel]:
                peak, floor = _peak_and_floor(power, centres[line], channel)
                found += peak - floor if peak > _CHANCE_RATIO * floor else 0.0
                if humming[channel]:
                    peak, floor = _peak_and_floor(passed, centres[line], channel)
                left += peak - floor if peak > _CHANCE_RATIO * floor else 0.0
        steady, leak = min(found, memory[0, channel]), _LEAK_KEPT * memory[1, channel]
        # Hum that is a little off its notch leaks through all the time, but the leak can be measured only in
        # quiet seconds. So the leaking share is remembered between checks.
        if humming[channel] and steady > found / 2 and left < _MOST_LEAK * found:
            leak = max(leak, left / found)
        memory[0, channel], memory[1, channel] = found, leak
        out[0, channel], out[1, channel] = steady, max(left, leak * found)


class MainsWatch:
    """Looks for hum every `interval` samples, on the fast lane's thread. Any thread may call `before`."""

    def __init__(self, plan: Plan, bank: FilterBank) -> None:
        rate_hz, channels, (low, high) = plan.info.rate_hz, len(plan.info.channels), plan.band
        length = 1 << round(np.log2(rate_hz))
        margin = (_BESIDE[1] + 1) * rate_hz / length
        self.length = length
        self.interval = plan.fast.hop * -(-length // plan.fast.hop)
        self._spectra = SegmentSpectra(length, rate_hz, (low - margin, high + margin))
        bins = self._spectra.frequencies
        inner = bins[_BESIDE[1] : -_BESIDE[1]]
        lines = [
            (mains, harmonic)
            for mains in MAINS_HZ
            for harmonic in range(1, _MOST_HARMONICS + 1)
            # 300 Hz belongs to both, and is listed once.
            if len(inner) and inner[0] <= mains * harmonic <= inner[-1] and (mains, harmonic) != (60, 5)
        ]
        self._mains, self._harmonic = np.array(lines, dtype=np.int64).reshape(-1, 2).T
        self.lines_hz = self._mains * self._harmonic
        self.sections = [
            notch(mains * harmonic, _WIDTH_HZ + _WIDTH_PER_HARMONIC_HZ * (harmonic - 1), rate_hz)
            for mains, harmonic in lines
        ]
        self._centres = np.array([np.abs(bins - line).argmin() for line in self.lines_hz], dtype=np.int64)
        self._evidence, self._shares = np.zeros((2, len(lines), channels))
        self._hum_lines = np.zeros((len(lines), channels), dtype=bool)

        setting = "off" if plan.info.envelope else plan.settings.mains
        chosen = self._mains == (int(setting) if setting.isdigit() else 0)
        allowed = chosen | (setting == "auto") | (chosen.any() & (self.lines_hz == 300))
        self._allowed = (allowed & (plan.settings.harmonics | (self._harmonic == 1)))[:, None]
        self._bank, self._grids = bank, plan.grids
        self.latest = Hum(np.full(channels, np.nan), np.zeros(channels), np.zeros(channels), self._hum_lines)
        self._bin_hz, self._memory = rate_hz / length, np.zeros((2, channels))
        self._power = self._passed = self._spectra.new_powers(channels, 1)
        self._humming, self._totals = np.zeros(channels, dtype=bool), np.zeros((2, LANES))
        self._notch((chosen & (self._harmonic == 1))[:, None] | self._hum_lines, self.latest.mains_hz)
        self._history = {0: self.latest}

    def before(self, end: int) -> Hum:
        """Return the `Hum` that applied to the sample before `end`, or the newest if that one is gone."""
        return self._history.get((end - 1) // self.interval, self.latest)

    def skip_to(self, head: int) -> None:
        """Let the last check hold on after a stretch of missing samples that had no checks."""
        self._history = {head // self.interval: self.latest}

    def check(self, raw: Ring, filtered: Ring) -> None:
        """Look at the newest second, and notch from the next sample on."""
        power, passed, humming, centres = self._power, self._passed, self._humming, self._centres
        self._spectra.fill(power, raw, raw.head)
        if passed is not power:
            self._spectra.fill(passed, filtered, raw.head)
        if _weigh_lines(power, passed, humming, centres, self._totals, self._evidence, self._shares):
            self._accept_lines()
        hum = np.empty((2, raw.channels))
        _measure_hum(power, passed, humming, centres, self._hum_lines, self._memory, hum)
        hum *= self._bin_hz
        self.latest = Hum(self.latest.mains_hz, hum[0], hum[1], self.latest.notched)
        number = raw.head // self.interval
        self._history[number] = self.latest
        self._history.pop(number - raw.capacity // self.interval - 2, None)

    def _accept_lines(self) -> None:
        """Decide which lines with enough evidence are hum, and notch those that the settings allow.

        A fundamental is enough by itself. A lone harmonic could be any tone, so it needs a second line.
        """
        found = self._evidence >= _EVIDENCE
        self._hum_lines = np.zeros_like(found)
        strengths = []
        for mains in MAINS_HZ:
            family = found & (self.lines_hz % mains == 0)[:, None]
            family &= (family.sum(axis=0) >= 2) | family[self.lines_hz == mains].any(axis=0)
            self._hum_lines |= family
            strengths.append(np.where(family.any(axis=0), np.sum(self._shares * family, axis=0), -1.0))
        self._humming = np.asarray(self._hum_lines.any(axis=0))
        if self._passed is self._power and self._humming.any():
            # The filtered signal is looked at only once there is hum.
            self._passed = self._spectra.new_powers(len(self._humming), 1)
        mains_hz = np.where(self._humming, np.take(MAINS_HZ, np.argmax(strengths, axis=0)), np.nan)
        self._notch(self._hum_lines & self._allowed, mains_hz)

    def _notch(self, wanted: NDArray[np.bool_], mains_hz: Floats) -> None:
        notched = self.latest.notched
        added = wanted & ~notched
        # A grid's electrodes are filtered alike, or their differences would hold what one notch took out.
        for grid in self._grids:
            added[:, grid.channels] = added[:, grid.channels].any(axis=1, keepdims=True)
        for line in np.flatnonzero(added.any(axis=1)):
            self._bank.switch_on(self.sections[line], added[line])
        self.latest = replace(
            self.latest, mains_hz=mains_hz, notched=notched | added if added.any() else notched
        )

"""Pools the spectra of a contraction into blocks, each of about one repetition or three seconds of a hold."""

from typing import NamedTuple

import numpy as np

from emg_stream.analysis.constants import BLOCK_S, MOST_NOISE
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats

BLOCK = np.dtype(
    [
        ("channel", "i8"),
        ("t", "f8"),  # The middle of the block's work.
        ("seconds", "f8"),  # Its contraction.
        ("work_s", "f8"),  # The same with the short pauses between repetitions.
        ("log_hz", "f8"),  # Where the spectrum lies. Slower conduction lowers it by the log of the velocity.
        *[(name, "f8") for name in ("rms", "mdf", "mnf", "di", "wire51")],
    ]
)
_OPEN = np.dtype(
    [
        (name, "f8")
        for name in (
            "seconds",
            "work_s",
            "idle_s",
            "weight",
            "t",
            "inverse",
            "log_rms",
            "log_wire",
            "wire_weight",
        )
    ]
)
_LONGEST_PAUSE_S = 2.0


class Blocks(NamedTuple):
    """The blocks that one hop completed, at most one for each channel."""

    rows: Records
    spectra: Floats
    """Blocks × bins of power density."""


class BlockMaker:
    """Takes every hop in order."""

    def __init__(self, channels: int, frequencies: Floats, hop_s: float) -> None:
        self._open, self._sums = np.zeros(channels, _OPEN), np.zeros((channels, len(frequencies)))
        self._rows, self._spectra = np.zeros(channels, BLOCK), np.empty_like(self._sums)
        self._moments = np.array([frequencies, np.log(frequencies), 1 / frequencies, frequencies**5])
        self._hop_s, self.open_s = hop_s, self._open["seconds"]
        """The contraction in each channel's unfinished block."""

    def update(self, t: float, spectra: Floats, rms: Floats, wire51: Floats, white: Floats) -> Blocks | None:
        """Take a hop of channels × bins around time `t`. `rms` is NaN where it is not to be judged.

        `white` is the power of each channel's white noise. The next call overwrites the result.
        """
        count = _pool(
            t,
            spectra,
            rms,
            wire51,
            white,
            self._hop_s,
            self._moments,
            self._open,
            self._sums,
            self._rows,
            self._spectra,
        )
        return Blocks(self._rows[:count], self._spectra[:count]) if count else None

    def restart(self, channel: int) -> None:
        self._open[channel], self._sums[channel] = 0, 0.0


@part
def _less(density: float, noise: float) -> float:
    return max(density - noise, density / 10)


@part
def _measure(spectrum: Floats, noise: float, moments: Floats, row: Record) -> None:
    """Fatigue compresses the whole spectrum by one factor, which three of its moments tell better than one.

    They are the geometric mean frequency, the mean frequency and the inverse sixth root of the Dimitrov
    index.
    """
    total = first = logs = inverse = fifth = 0.0
    for k in range(len(spectrum)):
        power = _less(spectrum[k], noise)
        total, first, logs = total + power, first + power * moments[0, k], logs + power * moments[1, k]
        inverse, fifth = inverse + power * moments[2, k], fifth + power * moments[3, k]
    row.mnf, row.di = first / total, inverse / fifth
    row.log_hz = (logs / total + np.log(row.mnf) - np.log(row.di) / 6) / 3
    left = total / 2
    for k in range(len(spectrum)):
        power = _less(spectrum[k], noise)
        if power >= left:
            row.mdf = moments[0, k] + (moments[0, 1] - moments[0, 0]) * (left / power - 0.5)
            break
        left -= power


@part
def _close(block: Record, sums: Floats, white: float, moments: Floats, row: Record, spectrum: Floats) -> None:
    row.t, row.seconds, row.work_s = block.t / block.weight, block.seconds, block.work_s
    row.rms = np.exp(block.log_rms / block.weight)
    row.wire51 = np.exp(block.log_wire / block.wire_weight)
    scale, total = row.rms**2 / block.weight, 0.0
    for k in range(len(sums)):
        spectrum[k], sums[k] = sums[k] * scale, 0.0
        total += spectrum[k]
    # A stronger contraction dilutes the sensor's noise, which would look like slowing, so the noise is taken
    # off. `white` is the least that was seen, and the usual noise is about a fifth more.
    noise = 1.2 * white / (moments[0, -1] - moments[0, 0]) * block.inverse * scale
    _measure(spectrum, min(noise, 2 * MOST_NOISE * total / len(sums)), moments, row)
    block.seconds = block.work_s = block.weight = block.t = block.log_rms = 0.0
    block.log_wire = block.wire_weight = block.inverse = 0.0


@lean_kernel
def _pool(
    t: float,
    spectra: Floats,
    levels: Floats,
    wire51: Floats,
    white: Floats,
    hop_s: float,
    moments: Floats,
    blocks: Records,
    sums: Floats,
    rows: Records,
    closed: Floats,
) -> int:
    count = 0
    for channel in range(len(blocks)):
        block, rms = blocks[channel], levels[channel]
        ends = block.seconds >= BLOCK_S[0] and not rms > np.exp(block.log_rms / block.weight) / 2
        if ends or block.seconds >= BLOCK_S[1]:
            rows[count].channel = channel
            _close(block, sums[channel], white[channel], moments, rows[count], closed[count])
            count += 1
        if not rms > 0:
            block.idle_s += hop_s if block.idle_s else 0.0
            continue
        block.seconds, block.work_s = (
            block.seconds + hop_s,
            block.work_s + min(block.idle_s or hop_s, _LONGEST_PAUSE_S),
        )
        # A hop counts by its RMS. By its power, one strong moment would outweigh the rest of the block.
        block.idle_s, block.weight, block.t = hop_s, block.weight + rms, block.t + rms * t
        block.log_rms, block.inverse = block.log_rms + rms * np.log(rms), block.inverse + 1 / rms
        own, new, inverse = sums[channel], spectra[channel], 1 / rms
        for k in range(len(own)):
            own[k] += new[k] * inverse
        if wire51[channel] > 0:
            block.log_wire, block.wire_weight = (
                block.log_wire + rms * np.log(wire51[channel]),
                block.wire_weight + rms,
            )
    return count

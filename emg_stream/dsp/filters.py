"""The causal band-pass and mains notches, with state carried across chunks.

The designs are written out, and tested against scipy's, because importing scipy.signal would delay the
first feature of every run by about half.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.simd import (
    LANES,
    Vector,
    absolute,
    aligned,
    any_lane,
    blocks_for,
    fma,
    load,
    load_channels,
    missing,
    part,
    prefetch,
    store,
    where,
)
from emg_stream.model.stream import Floats

HIGHEST_EDGE = 0.45
"""The upper band edge is at most this share of the rate."""

_B0, _B1, _B2, _MINUS_A1, _MINUS_A2, _Z0, _Z1 = range(7)
_BAND_SECTIONS = 4
_ABSURD = 1e100
"""Larger samples count as missing: their squares would overflow."""
_NEGLIGIBLE = 1e-200
"""Smaller states become 0. In silence they would decay to subnormals, which are a hundred times slower."""


def bandpass(band: tuple[float, float], rate_hz: float) -> Floats:
    """Return the second-order sections of a 4th-order Butterworth band-pass, by the bilinear transform."""
    low, high = np.tan(np.pi * np.array(band) / rate_hz)
    half = (high - low) / 2 * np.exp(1j * np.pi * np.array([5, 7]) / 8)
    root = np.sqrt(half**2 - low * high)
    analog = np.concatenate([half + root, half - root])
    poles, gains = (1 + analog) / (1 - analog), (high - low) / np.abs(1 - analog) ** 2
    return np.column_stack([gains, np.zeros(4), -gains, np.ones(4), -2 * poles.real, np.abs(poles) ** 2])


def notch(frequency_hz: float, width_hz: float, rate_hz: float) -> Floats:
    """Return one second-order section with a null at `frequency_hz`, `width_hz` wide at -3 dB."""
    gain = 1 / (1 + np.tan(np.pi * width_hz / rate_hz))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / rate_hz)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


class FilterBank:
    """The coefficients and state of every channel's cascade: a `bandpass`, then its notches.

    Without a band-pass it takes no notches, and passes the signal as it is.
    """

    def __init__(self, sos: Floats | None, channels: int) -> None:
        self.sections = aligned((blocks_for(channels), 0, 7), 0.0)
        self.offsets = aligned((blocks_for(channels),), np.nan)
        """The first sample since the start or a gap. The band-pass blocks a constant, so taking it off
        equals starting at steady state. NaN until that sample arrives."""
        self._positions: dict[bytes, int] = {}
        for section in () if sos is None else sos:
            self.switch_on(section, np.ones(channels, dtype=bool))

    def switch_on(self, section: Floats, chosen: NDArray[np.bool_]) -> None:
        """Apply `section` to the chosen channels from now on."""
        position = self._positions.setdefault(section.tobytes(), len(self._positions))
        if position == self.sections.shape[1]:
            grown = aligned((len(self.sections), position + 2, 7), 0.0)
            grown[:, :position] = self.sections
            grown[:, position:, _B0] = 1.0
            self.sections = grown
        blocks, lanes = np.divmod(np.flatnonzero(chosen), LANES)
        self.sections[blocks, position, :_Z0, lanes] = [*section[:3], *-section[4:]]


@part
def take_rows(
    chunk: Floats,
    first: int,
    count: int,
    block: int,
    row: int,
    offsets: Floats,
    raw: Floats,
    filtered: Floats,
) -> bool:
    """Copy one block of `count` rows into both rings at `row`; return whether a sample may be missing."""
    offset = load(offsets, (block,))
    size = absolute(offset)
    for step in range(count):
        x = load_channels(chunk, first + step, block)
        store(raw, (block, row + step), x)
        store(filtered, (block, row + step), x - offset)
        size = size + absolute(x)
        prefetch(raw, (block + 1, row + step))
    if not any_lane(missing(where(size < _ABSURD, size, np.nan))):
        return False
    for at in range(row, row + count):
        x = load(raw, (block, at))
        x = where(absolute(x) < _ABSURD, x, np.nan)
        offset = where(missing(offset + x), x, offset)
        store(raw, (block, at), x)
        store(filtered, (block, at), x - offset)
    store(offsets, (block,), offset)
    return True


@part
def _flushed(state: Vector, least: float) -> Vector:
    """0 where the state is NaN or no more than `least`."""
    return where(absolute(state) > least, state, 0.0)


@part
def _biquad(
    sections: Floats, block: int, section: int, x: Vector, z0: Vector, z1: Vector
) -> tuple[Vector, ...]:
    """One step in transposed direct form II: the output and the next state."""
    y = fma(load(sections, (block, section, _B0)), x, z0)
    z0 = fma(
        load(sections, (block, section, _MINUS_A1)), y, fma(load(sections, (block, section, _B1)), x, z1)
    )
    z1 = fma(load(sections, (block, section, _MINUS_A2)), y, load(sections, (block, section, _B2)) * x)
    return y, z0, z1


@part
def filter_rows(ring: Floats, block: int, row: int, count: int, sections: Floats, gaps: bool) -> None:
    """Run the cascade in place. A NaN stays NaN and clears the state.

    Sections go in pairs, since one alone would leave the processor waiting for its own last result.
    """
    for first in range(0, sections.shape[1], 2):
        z0, z1 = load(sections, (block, first, _Z0)), load(sections, (block, first, _Z1))
        z2, z3 = load(sections, (block, first + 1, _Z0)), load(sections, (block, first + 1, _Z1))
        at, stop = row, row + count
        while at < stop:
            # The state is looked at after every sample only if some are missing.
            until = at + 1 if gaps else stop
            if first < _BAND_SECTIONS:
                # The numerators are g·(1, 0, -1), so one product serves both. The coefficients are the same
                # in every channel.
                gain = sections[0, first, _B0, 0] * sections[0, first + 1, _B0, 0]
                a1, a2 = sections[0, first, _MINUS_A1, 0], sections[0, first, _MINUS_A2, 0]
                a3, a4 = sections[0, first + 1, _MINUS_A1, 0], sections[0, first + 1, _MINUS_A2, 0]
                for index in range(at, until):
                    x = load(ring, (block, index)) * gain
                    y = x + z0
                    z0, z1 = fma(y, a1, z1), fma(y, a2, x * -1.0)
                    x = y + z2
                    z2, z3 = fma(x, a3, z3), fma(x, a4, y * -1.0)
                    store(ring, (block, index), x)
                    prefetch(ring, (block + 1, index))
            else:
                for index in range(at, until):
                    y, z0, z1 = _biquad(sections, block, first, load(ring, (block, index)), z0, z1)
                    y, z2, z3 = _biquad(sections, block, first + 1, y, z2, z3)
                    store(ring, (block, index), y)
            at = until
            if gaps:
                z0, z1, z2, z3 = _flushed(z0, 0.0), _flushed(z1, 0.0), _flushed(z2, 0.0), _flushed(z3, 0.0)
        store(sections, (block, first, _Z0), _flushed(z0, _NEGLIGIBLE))
        store(sections, (block, first, _Z1), _flushed(z1, _NEGLIGIBLE))
        store(sections, (block, first + 1, _Z0), _flushed(z2, _NEGLIGIBLE))
        store(sections, (block, first + 1, _Z1), _flushed(z3, _NEGLIGIBLE))

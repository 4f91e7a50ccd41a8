"""Paints signals into pixels. Unlike Qt's lines this needs no GIL, so acquisition never waits for it."""

import math

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.caching import cached_njit
from emg_stream.model.stream import Floats

Pixels = NDArray[np.uint32]
"""Colours as 0xFFRRGGBB."""
Indices = NDArray[np.int64]


@cached_njit(nogil=True)
def paint_signals(
    pixels: Pixels, tops: Indices, ground: Pixels, highs: Floats, lows: Floats, edges: Indices, ink: int
) -> None:
    """Paint each channel's signal into its lane, which is a horizontal strip of `pixels`.

    Lane n covers the pixel rows from `tops[n]` to `tops[n + 1]`. It is filled with its background from
    `ground` (lanes × columns), and with `ink` between the lowest and highest value of each column.

    `highs` and `lows` are rows × lanes, as fractions of full scale. Pixel column x shows their rows from
    `edges[x]` to `edges[x + 1]`, and always at least one row.
    """
    width = pixels.shape[1]
    first, last = np.empty(width, np.int32), np.empty(width, np.int32)
    for lane in range(len(ground)):
        middle, reach = (tops[lane] + tops[lane + 1]) / 2, (tops[lane + 1] - tops[lane]) / 2 - 2
        high_before, low_before = -1.0, 1.0
        for x in range(width):
            high, low = -1.0, 1.0
            for row in range(edges[x], max(edges[x + 1], edges[x] + 1)):
                # NaN fails both comparisons, so missing samples leave a hole in the trace.
                if highs[row, lane] > high:
                    high = min(highs[row, lane], 1.0)
                if lows[row, lane] < low:
                    low = max(lows[row, lane], -1.0)
            joined = high >= low and high_before >= low_before
            first[x] = int(middle - reach * (max(high, low_before) if joined else high))
            last[x] = int(middle - reach * (min(low, high_before) if joined else low))
            high_before, low_before = high, low
        behind, colour = ground[lane], np.uint32(ink)
        for y in range(tops[lane], tops[lane + 1]):
            line, here = pixels[y], np.int32(y)
            for x in range(width):
                line[x] = colour if (first[x] <= here) & (here <= last[x]) else behind[x]


@cached_njit(nogil=True)
def paint_envelopes(
    pixels: Pixels, tops: Indices, shares: Floats, places: Floats, thickness: float, ink: int
) -> None:
    """Draw each channel's envelope over its lane as an antialiased line.

    `shares` is rows × lanes, as fractions of full scale. Pixel column x spans the fractional rows from
    `places[x]` to `places[x + 1]`.
    """
    for lane in range(shares.shape[1]):
        middle, reach = (tops[lane] + tops[lane + 1]) / 2, (tops[lane + 1] - tops[lane]) / 2 - 2
        before = math.nan
        for x in range(-1, pixels.shape[1]):
            row, y = int(places[x + 1]), math.nan
            if 0 <= row < len(shares) - 1:
                share = shares[row, lane] + (shares[row + 1, lane] - shares[row, lane]) * (
                    places[x + 1] - row
                )
                y = middle - reach * (1.0 if share > 1 else share)
            if not math.isnan(y + before):
                top, bottom = min(y, before) - thickness / 2, max(y, before) + thickness / 2
                for line in range(max(int(top), tops[lane]), min(int(bottom) + 1, tops[lane + 1])):
                    cover = int(256 * (min(bottom, line + 1) - max(top, line)))
                    behind = np.int64(pixels[line, x])
                    red_blue = (ink & 0xFF00FF) * cover + (behind & 0xFF00FF) * (256 - cover)
                    green = (ink & 0xFF00) * cover + (behind & 0xFF00) * (256 - cover)
                    pixels[line, x] = 0xFF000000 | (red_blue >> 8) & 0xFF00FF | (green >> 8) & 0xFF00
            before = y


def warm_up_raster() -> None:
    """Load or compile the kernels, which would otherwise hold up the first frame."""
    pixels, ends, values = np.zeros((1, 1), np.uint32), np.array([0, 1], np.int64), np.zeros((2, 1))
    paint_signals(pixels, ends, pixels.copy(), values, values, ends, 0)
    paint_envelopes(pixels, ends, values, np.zeros(2), 1.0, 0)

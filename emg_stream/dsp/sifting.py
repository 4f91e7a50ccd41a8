"""The kernels of empirical mode decomposition: take the fastest oscillation out of a signal.

Maxima and minima alternate, so both envelopes share one list of knots and each is every other entry.
The two tridiagonal solves then overlap in the processor, and the mean of the envelopes is a single cubic
between neighbouring knots. Indices are unsigned, or slices are taken first, where a test for a negative
index would cost more than the arithmetic.
"""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from emg_stream.dsp.caching import cached_njit
from emg_stream.model.stream import Floats

MOST_SIFTINGS = 200
_SETTLED_ENERGY = 0.2
_MIRRORED = 4
"""Knots added beyond each end, two for each envelope."""

_kernel = cached_njit(nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


def workspace(samples: int) -> tuple[Floats, NDArray[np.uint8]]:
    """Return the scratch arrays that `sift` needs for a signal of this length."""
    return np.empty((8, samples + 2 * _MIRRORED + 2)), np.zeros(samples, np.uint8)


@_kernel
def sift(x: Floats, work: Floats, marks: NDArray[np.uint8]) -> bool:
    """Turn `x` into its first mode, in place. Return False, with `x` all zero, if it is only a trend.

    Sifting ends when every maximum is above zero and every minimum below, the last step removed under a
    fifth of the energy, and the counts of extrema and zero crossings differ by at most one.
    """
    times, levels = work[0], work[1]
    settled = False
    for _ in range(MOST_SIFTINGS):
        count = _find_extrema(x, times[_MIRRORED:], levels[_MIRRORED:])
        if count < 3:
            x[:] = 0.0
            return False
        if settled and abs(count - _zero_crossings(x)) <= 1:
            break
        last = _MIRRORED + count - 1
        first = _MIRRORED - _mirror(times, levels, _MIRRORED, 1, count, 0.0, x[0])
        stop = last + 1 + _mirror(times, levels, last, -1, count, len(x) - 1.0, x[-1])
        t, y = times[first:stop], levels[first:stop]
        _spline_slopes(t, y, work[2], work[3], work[4], work[5], work[6])
        _mean_cubics(t, y, work[2], work[3], work[4], work[5], work[6], work[7])
        removed = _subtract_cubics(x, t, work[2], work[3], work[6], work[7], marks)
        settled = removed < _SETTLED_ENERGY and _zero_crossings(y) == len(y) - 1
    return True


@_kernel
def _find_extrema(x: Floats, times: Floats, levels: Floats) -> int:
    """Write each turning point, a flat top at its middle, without a branch to mispredict."""
    start = 1
    while start < len(x) and x[start] == x[0]:
        start += 1
    if start >= len(x):
        return 0
    flat = 0
    for i in range(1, len(x)):
        flat += x[uint64(i)] == x[uint64(i - 1)]
    rising, since, count = x[start] > x[0], start, 0
    if flat == 0:
        for i in range(1, len(x) - 1):
            up = x[uint64(i + 1)] > x[uint64(i)]
            times[uint64(count)], levels[uint64(count)] = i, x[uint64(i)]
            count += up != rising
            rising = up
        return count
    for i in range(start, len(x) - 1):
        if x[i + 1] != x[i]:
            up = x[i + 1] > x[i]
            times[count], levels[count] = (since + i) // 2, x[i]
            count += up != rising
            rising, since = up, i + 1
    return count


@_kernel
def _zero_crossings(x: Floats) -> int:
    count = 0
    for i in range(1, len(x)):
        count += (x[uint64(i)] > 0) != (x[uint64(i - 1)] > 0)
    return count


@_kernel
def _mirror(t: Floats, y: Floats, outer: int, inward: int, count: int, edge: float, edge_level: float) -> int:
    """Add knots beyond the extremum at `outer` by reflection, and return how many.

    The rule is that of Rilling, Flandrin and Gonçalvès 2003, "On empirical mode decomposition and its
    algorithms": reflect about the outermost extremum, unless the signal's end is itself extreme.
    """
    second = y[outer + inward]
    if (edge_level - second) * (y[outer] - second) <= 0:
        t[outer - inward], y[outer - inward] = edge, edge_level
        for k in range(_MIRRORED - 1):
            t[outer - (k + 2) * inward] = 2 * edge - t[outer + k * inward]
            y[outer - (k + 2) * inward] = y[outer + k * inward]
        return _MIRRORED
    added = min(_MIRRORED, count - 1)
    if (2 * t[outer] - t[outer + (added - 1) * inward] - edge) * inward <= 0:
        for k in range(1, added + 1):
            t[outer - k * inward] = 2 * t[outer] - t[outer + k * inward]
            y[outer - k * inward] = y[outer + k * inward]
        return added
    # That would leave the end uncovered, so reflect about the end. Swapping pairs keeps the alternation.
    added = min(_MIRRORED, count - count % 2)
    for k in range(added):
        t[outer - (k + 1) * inward] = 2 * edge - t[outer + (k ^ 1) * inward]
        y[outer - (k + 1) * inward] = y[outer + (k ^ 1) * inward]
    return added


@_kernel
def _end_row(
    width: float, next_width: float, chord: float, next_chord: float, knots: int
) -> tuple[float, float]:
    """Return the neighbouring slope's weight and the right side: not-a-knot, or natural for 3 knots."""
    if knots < 4:
        return 0.5, 1.5 * chord
    both = width + next_width
    return both / next_width, ((width + 2 * both) * chord + width * width * next_chord / next_width) / both


@_kernel
def _spline_slopes(
    t: Floats, y: Floats, width: Floats, chord: Floats, slope: Floats, upper: Floats, inverse: Floats
) -> None:
    """Solve for the slope of both cubic splines at their knots."""
    size = len(t)
    for k in range(size - 2):
        width[k] = t[uint64(k + 2)] - t[k]
        inverse[k] = 1 / width[k]
        chord[k] = (y[uint64(k + 2)] - y[k]) * inverse[k]
    for k in range(2):
        upper[k], slope[k] = _end_row(width[k], width[k + 2], chord[k], chord[k + 2], (size + 1 - k) // 2)
    upper_a, upper_b, slope_a, slope_b = upper[0], upper[1], slope[0], slope[1]
    for k in range(size - 4):
        here = uint64(k + 2)
        before, after = width[k], width[here]
        scale = 1 / (2 * (before + after) - after * upper_a)
        right = 3 * (after * chord[k] + before * chord[here])
        upper_a, upper_b = upper_b, before * scale
        slope_a, slope_b = slope_b, (right - after * slope_a) * scale
        upper[here], slope[here] = upper_b, slope_b
    for k in range(size - 2, size):
        weight, right = _end_row(width[k - 2], width[k - 4], chord[k - 2], chord[k - 4], k // 2 + 1)
        slope[k] = (right - weight * slope[k - 2]) / (1 - weight * upper[k - 2])
    slope_a, slope_b = slope[size - 1], slope[size - 2]
    for k in range(size - 3, -1, -1):
        slope_a, slope_b = slope_b, slope[uint64(k)] - upper[uint64(k)] * slope_a
        slope[uint64(k)] = slope_b


@_kernel
def _mean_cubics(
    t: Floats, y: Floats, c0: Floats, c1: Floats, slope: Floats, square: Floats, c2: Floats, c3: Floats
) -> None:
    """Write the mean of the two envelopes after knot k + 1 as c0[k] + c1[k]·u + c2[k]·u² + c3[k]·u³.

    On entry c1 holds the chords' slopes and c2 the inverse widths, as `_spline_slopes` left them.
    """
    size = len(t)
    for k in range(size - 2):
        bend = slope[k] + slope[uint64(k + 2)] - 2 * c1[k]
        square[k] = (c1[k] - slope[k] - bend) * c2[k]
        c0[k] = bend * c2[k] * c2[k]
    for k in range(size - 3):
        c3[k] = 0.5 * (c0[k] + c0[uint64(k + 1)])
        u = t[uint64(k + 1)] - t[k]
        c2[k] = 0.5 * (square[uint64(k + 1)] + square[k] + 3 * u * c0[k])
        c1[k] = 0.5 * (slope[uint64(k + 1)] + slope[k] + u * (2 * square[k] + 3 * u * c0[k]))
    for k in range(size - 3):
        u = t[uint64(k + 1)] - t[k]
        c0[k] = 0.5 * (y[uint64(k + 1)] + y[k] + u * (slope[k] + u * (square[k] + u * c0[k])))


@_kernel
def _subtract_cubics(
    x: Floats, t: Floats, c0: Floats, c1: Floats, c2: Floats, c3: Floats, marks: NDArray[np.uint8]
) -> float:
    """Subtract the mean envelope from `x`, and return its energy over that of `x`."""
    origins = t[1:]
    piece = uint64(0)
    for k in range(1, len(t) - 3):
        if origins[k] <= 0:
            piece = uint64(k)
        elif origins[k] < len(x) - 1:
            marks[uint64(origins[k])] = 1
    removed, energy, now = 0.0, 0.0, 0.0
    for i in range(len(x)):
        piece += uint64(marks[i])
        u = now - origins[piece]
        mean = c0[piece] + u * (c1[piece] + u * (c2[piece] + u * c3[piece]))
        removed += mean * mean
        energy += x[i] * x[i]
        x[i] -= mean
        now += 1
    marks[:] = 0
    return removed / energy

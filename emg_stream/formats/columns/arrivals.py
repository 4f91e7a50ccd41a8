"""The period and the losses of evenly spaced samples that were stamped as they arrived.

A stamp's lag is how far it is behind a regular clock. Stamps come late and never early, so the lowest lags,
the floor, show the true times. Lost samples raise the floor for good, whereas it returns after a packet's
wait or a stall. All times here are in seconds.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.stream import Floats

_LEAST_LOSS_S = 0.02
"""The delay of a link can shift by this much for good, as with the timer of Windows, and lose nothing."""
_LOOK_S = 5.0
"""A stalled link is expected to deliver its backlog within this time."""
_WINDOW_S = 0.5
_NEAR = 8


def fit_arrivals(stamps: Floats, guess: float, least_s: float = 0.0) -> tuple[float, dict[int, int]]:
    """Return the period, and the samples lost before each row.

    `guess` is a rough period. A lasting delay under `least_s` is not taken for a loss.
    """
    period, gaps = guess, {}
    for _ in range(2):
        rows, lags = floor_points(stamps, period, _window(stamps, period))
        slopes = np.diff(lags) / np.diff(rows)
        period += float(np.median(slopes)) if len(slopes) > 2 else 0.0
        if period < guess / 100:
            return guess, {}
    for _ in range(2):
        gaps = _losses(stamps, period, least_s)
        period = max(_refined(stamps, period, gaps), period / 2)
    return period, gaps


def floor_points(stamps: Floats, period: float, window: int) -> tuple[NDArray[np.intp], Floats]:
    """Return the row and the lag of the promptest stamp in each window of rows."""
    lag = _lag(stamps, period)
    window = min(window, len(lag))
    rows = lag[: len(lag) // window * window].reshape(-1, window).argmin(axis=1)
    rows += np.arange(len(rows)) * window
    return rows, lag[rows]


def _lag(stamps: Floats, period: float) -> Floats:
    return stamps - stamps[0] - np.arange(len(stamps)) * period


def _packets(stamps: Floats, period: float) -> NDArray[np.intp]:
    """Return the first row of each packet, which follows a wait."""
    return np.flatnonzero(np.diff(stamps, prepend=-np.inf) > 1.25 * period)


def _window(stamps: Floats, period: float) -> int:
    """A window must hold several packets, or its floor is that of a single, perhaps late, one."""
    packet = np.median(np.diff(_packets(stamps, period), append=len(stamps)))
    return max(2, int(min(max(4 * packet, _WINDOW_S / period), max(len(stamps) / 6, packet + 1))))


def _losses(stamps: Floats, period: float, least_s: float) -> dict[int, int]:
    lag, starts = _lag(stamps, period), _packets(stamps, period)
    if len(starts) < 2:
        return {}
    levels = np.minimum.reduceat(lag, starts)
    # A loss never lowers the floor, so its falls from packet to packet measure the jitter alone.
    falls = -np.diff(levels)
    falls = falls[falls > 0]
    jitter = float(np.percentile(falls, 75)) if len(falls) > 3 else 0.0
    packet_s = float(np.percentile(lag[starts] - levels, 25, method="lower"))
    early = max(period - float(np.diff(stamps).min()), packet_s)
    least = max(least_s, period / 2, packet_s / 2, min(3 * early, _LEAST_LOSS_S))
    edged = np.pad(levels, _NEAR, "edge")
    near = np.minimum.reduce([edged[shift : len(levels) + _NEAR + 1 + shift] for shift in range(_NEAR)])
    ahead, behind = near[_NEAR + 1 : -1], near[1 : len(levels)]
    suspects = np.flatnonzero((ahead > levels[:-1]) & (ahead - behind > min(least, jitter + period / 2))) + 1
    times = np.maximum.accumulate(stamps[starts])
    gaps, since = {}, 0
    for at in suspects.tolist():
        back = int(np.searchsorted(times, times[at - 1] - _LOOK_S))
        before = levels[max(since, min(back, at - _NEAR)) : at]
        after = levels[at : np.searchsorted(times, times[at] + _LOOK_S, "right")]
        rise = float(after.min() - before.min())
        # A floor that rests on few packets may be too high by a whole late arrival.
        support = int(np.count_nonzero(after <= after.min() + jitter + period / 2))
        doubt = jitter * (1.8 + 6 / min(support, len(before)))
        # The last packets may be a backlog that the end of the recording cut short.
        lasts = stamps[-1] - times[at] > min(_WINDOW_S / 2, 5 * packet_s) or rise > _LOOK_S
        if rise > max(least, doubt) and after.min() > levels[at - 1] and lasts:
            gaps[int(starts[at])], since = _whole_packets(rise / period, starts, at, jitter / period), at
    return gaps


def _whole_packets(samples: float, starts: NDArray[np.intp], at: int, doubt: float) -> int:
    """Round a loss to whole packets, if they have one size and the jitter explains the difference."""
    sizes = np.diff(starts[max(at - _NEAR, 0) : at + _NEAR])
    size = int(np.median(sizes))
    whole = round(samples / size) * size
    fits = np.mean(sizes == size) > 0.7 and whole and abs(whole - samples) <= doubt
    return whole if fits else round(samples)


def _refined(stamps: Floats, period: float, gaps: dict[int, int]) -> float:
    """Correct the period by the floor's slope between the ends of each piece that has no loss."""
    rise = run = 0.0
    for piece in np.split(_lag(stamps, period), list(gaps)):
        if (third := len(piece) // 3) > 0:
            first, last = int(piece[:third].argmin()), len(piece) - third + int(piece[-third:].argmin())
            rise += float(piece[last] - piece[first]) * (last - first)
            run += (last - first) ** 2
    return period + rise / run if run else period

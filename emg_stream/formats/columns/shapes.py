"""Tells a clock, a counter, a trigger, a label, an envelope or repeated samples by the values."""

import numpy as np

from emg_stream.model.stream import Floats

_LOOKED_AT = 20_000
_STRETCHES = 10


def excerpt(values: Floats) -> Floats:
    """Return stretches from all over a column, without its gaps."""
    if len(values) > _LOOKED_AT:
        length = _LOOKED_AT // _STRETCHES
        starts = np.linspace(0, len(values) - length, _STRETCHES).astype(int)
        values = np.concatenate([values[start : start + length] for start in starts])
    return values[np.isfinite(values)]


def rises(values: Floats) -> bool:
    """True for a clock or a running number."""
    steps = np.diff(values)
    if len(steps) < 8:
        return len(steps) >= 2 and steps.min() > 0 and bool(np.ptp(steps) < 0.1 * steps.min())
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(down <= 0.002 * up and up >= max(8, 0.005 * len(steps)))


def wraps(values: Floats) -> bool:
    """True for a counter that starts again and again."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(moves) < 16:
        return False
    # A counter moves one way most of the time, which is quicker to see than a median.
    if 0.4 < np.count_nonzero(moves > 0) / len(moves) < 0.6:
        return False
    # It may count in any step, scaled like the signals beside it, and stand still for a packet.
    usual = float(np.median(moves))
    alike = np.abs(moves - usual) <= 0.02 * abs(usual)
    return bool(alike.mean() > 0.85 or (alike.mean() > 0.7 and np.all(moves[~alike] * usual < 0)))


def is_trigger(values: Floats) -> bool:
    """True for a line that rests at a few levels and jumps between them. A flat one may be a dead sensor."""
    changed = np.diff(values) != 0
    count = np.count_nonzero(changed)
    if len(values) < 50 or not count:
        return False
    if count <= 0.05 * len(values):
        # A burst of EMG between runs of zeros changes with every sample, and a pulse only twice.
        restless = np.count_nonzero(changed[:-2] & changed[1:-1] & changed[2:])
        return bool(restless < 0.3 * count and len(np.unique(values[1:][changed])) <= 256)
    low, high = values.min(), values.max()
    on, off = values > high - 0.03 * (high - low), values < low + 0.03 * (high - low)
    # An analog input adds noise to the two levels. A sensor that saturates stays there, and does not pulse.
    pulses = np.count_nonzero(np.diff(on))
    return bool(np.mean(on | off) > 0.99 and 2 <= pulses <= 0.5 * min(on.sum(), off.sum()))


def not_a_signal(values: Floats) -> str | None:
    """Say why these values cannot be EMG, whatever their channel is called."""
    seen = excerpt(values)
    if rises(seen) or wraps(seen):
        return "rises steadily, like a clock or a counter"
    # A few short pulses can all lie between the stretches of the excerpt.
    calm = len(seen) and np.count_nonzero(np.diff(seen)) <= 0.05 * len(seen)
    if is_trigger(values[np.isfinite(values)] if calm else seen):
        return "jumps between a few levels, like a trigger"
    return None


def is_label(values: Floats) -> bool:
    """True for whole numbers that seldom change."""
    changes = int(np.count_nonzero(np.diff(values)))
    return len(values) >= 50 and changes <= 0.02 * len(values) and bool(np.all(values == np.round(values)))


def is_envelope(values: Floats) -> bool:
    """True for a signal that looks rectified or smoothed.

    Raw EMG swings fast and to both sides of its offset, whereas rectified EMG has a floor near zero.
    """
    if len(values) < 200 or np.count_nonzero(values < 0) > 0.1 * len(values):
        return False
    low, middle, high = np.percentile(values, [1, 50, 99])
    if low < -0.02 * high or low >= 0.6 * high:
        return False
    smooth = np.std(np.diff(values)) < 0.1 * np.std(values)
    return bool(smooth or (middle - low < 0.4 * (high - middle) and low < 0.25 * high))


def is_held(values: Floats) -> bool:
    """True where a slower signal was written out by repeating each sample."""
    changed = np.diff(values) != 0
    count = np.count_nonzero(changed)
    if count < 30 or count > 0.6 * len(changed):
        return False
    spacing = np.diff(np.flatnonzero(changed))
    return bool(np.count_nonzero(spacing == 1) < 0.05 * len(spacing) and np.median(spacing) < 100)

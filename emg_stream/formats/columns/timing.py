"""The sample rate and the gaps that a column of time stamps shows, where it can be trusted."""

from dataclasses import dataclass, field

import numpy as np

from emg_stream.formats.columns.arrivals import fit_arrivals, floor_points
from emg_stream.formats.columns.gaps import TOO_FAR, plausible
from emg_stream.model.stream import Floats

_PLAUSIBLE_HZ = (5.0, 200_000.0)
_MOST_ROWS_PER_STAMP = 12
_LARGEST_STAMP = 1e19
_BREAK_S = 0.1
"""Where stamps are uneven, only a pause longer than this is clearly a gap."""


@dataclass
class Timing:
    """What one time column shows. If it gives no rate, `remarks` says why."""

    rate_hz: float | None = None
    gaps: dict[int, int] = field(default_factory=dict)
    """Maps a row to the number of samples that are missing before it."""
    remarks: list[str] = field(default_factory=list)
    joins: list[str] = field(default_factory=list)
    """Describes each break of unknown length, at which the parts were simply put end to end."""
    steady: bool = False
    """True if the rate and the gaps explain every step. The rate then overrules one in the header."""


def read_clock(stamps: Floats, tick_s: float | None) -> Timing:
    """Find the rate and the gaps in a time column, where NaN is a row without a stamp.

    `tick_s` is the unit of the stamps in seconds, or None if the file does not state it.
    """
    rows, steps, first = _steps(stamps)
    forward = steps[steps > 0] if steps.size and steps.min() <= 0 else steps
    if not forward.size or np.count_nonzero(steps < 0) > max(3, 0.05 * len(steps)):
        return Timing(remarks=["does not rise"])
    usual = float(np.median(forward[:: 1 + len(forward) // 100_003]))
    mean = float(forward.sum()) / len(steps)
    if usual < 1e-12:
        return Timing(remarks=["does not rise"])
    epoch_ms = 1e12 < first < 4e12
    if tick_s in (None, 1.0) and not epoch_ms and usual == 1 and _counts(steps):
        return Timing(remarks=["counts 1, 2, 3, which may be samples or milliseconds"])
    tick = tick_s or (1e-3 if epoch_ms else _likely_tick(mean, first))
    if not tick_s and not epoch_ms and len(forward) == len(steps) and not is_bunched(steps, usual, tick):
        tick = _likely_tick(usual, first)
    timing = _fit(steps, usual, tick, whole_ticks=tick < 1 and usual == 1)
    if timing.rate_hz and not _PLAUSIBLE_HZ[0] <= timing.rate_hz <= _PLAUSIBLE_HZ[1]:
        return Timing(remarks=[f"would give {timing.rate_hz:.4g} Hz, so its unit cannot be right"])
    if timing.rate_hz and not tick_s and tick != 1:
        unit = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}[tick]
        timing.remarks.insert(0, f"has no unit and was read as {unit}")
        timing.steady = False
    if rows is not None:
        timing.gaps = {int(rows[row]): count for row, count in timing.gaps.items()}
    return bounded(timing, len(stamps))


def bounded(timing: Timing, rows: int) -> Timing:
    """Turn the gaps that cannot be pauses into joins."""
    gaps = plausible(timing.gaps, timing.rate_hz or 0, rows)
    timing.joins += [TOO_FAR] * any(count and row not in gaps for row, count in timing.gaps.items())
    timing.gaps = gaps
    return timing


def _steps(stamps: Floats) -> tuple[np.ndarray | None, Floats, float]:
    """Return the rows that the stamps span, the time steps between those rows, and the first stamp.

    The rows are None if every stamp is usable as it stands.
    """
    steps = np.diff(stamps)
    if steps.size and steps.min() >= 0 and max(-stamps[0], stamps[-1]) < _LARGEST_STAMP:
        return None, steps, float(stamps[0])
    good = np.abs(stamps) < _LARGEST_STAMP
    # A stamp that does not lie between its two neighbours, though they are in order, is taken for a typo.
    before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
    good[1:-1] &= ~((before <= after) & ((own < before) | (own > after)))
    rows = np.flatnonzero(good)
    if len(rows) < 2:
        return rows, np.empty(0), 0.0
    # Missing stamps are interpolated, so that every step spans exactly one row.
    filled = np.interp(np.arange(rows[0], rows[-1] + 1), rows, stamps[rows])
    return np.arange(rows[0], rows[-1] + 1), np.diff(filled), float(filled[0])


def _counts(steps: Floats) -> bool:
    return int(np.count_nonzero(steps != 1)) <= max(0.002 * len(steps), min(2, len(steps) // 10))


def _likely_tick(step: float, first: float) -> float:
    """Guess the unit of the stamps, in seconds, as the one that gives a usual rate for EMG.

    The candidates lie a factor of 1000 apart, so the choice is seldom close.
    """
    if step < 0.1 or 1e9 < first < 4e9:
        return 1.0
    return 1e-3 if step < 60 else 1e-6 if step < 60_000 else 1e-9


def _fit(steps: Floats, usual: float, tick: float, whole_ticks: bool) -> Timing:
    if steps.min() > 0.55 * usual and steps.max() < 1.5 * usual:
        if np.ptp(_stretch_periods(steps)) > 0.03 * usual:
            return _fit_wavering(steps, tick)
        return Timing(_rate(steps, tick), steady=True)
    bunched = is_bunched(steps, usual, tick)
    restarts = steps < (-2 / tick if bunched else -20 * usual)
    steps[restarts] = usual
    short = np.flatnonzero(steps <= 0.55 * usual)
    if bunched or len(short) > max(0.001 * len(steps), min(2, len(steps) // 20)):
        timing = _fit_wavering(steps, tick)
    else:
        timing = _fit_skipping(steps, usual, short, tick, whole_ticks)
    if restarts.any() and timing.rate_hz:
        timing.joins.append(f"starts again at data row {restarts.argmax() + 2:,}")
    return timing


def _fit_skipping(steps: Floats, usual: float, short: np.ndarray, tick: float, whole_ticks: bool) -> Timing:
    """Fit a clock that is regular but for some long steps, and decide which of those are gaps."""
    long = np.flatnonzero(steps >= 1.5 * usual)
    if _is_rounding(steps, long):
        return Timing(_rate(steps, tick), steady=True)
    regular = np.delete(steps, np.concatenate([long, short]))
    if not regular.size:
        return _fit_wavering(steps, tick)
    period, share = float(regular.mean()), len(long) / len(steps)
    periods = steps[long] / period
    whole = np.abs(periods - np.round(periods)) < 0.25
    if len(long) > 3 and (whole.mean() < 0.8 or (whole_ticks and share > 0.1)):
        return _fit_wavering(steps, tick)
    remarks = []
    if len(long) > 3 and whole_ticks and share > 0.01:
        # A logger that stamps whole milliseconds skips one whenever it is late, and loses nothing.
        missing = steps[long] * tick > _BREAK_S
        counted = regular
        remarks.append(f"skips values in {share:.0%} of its steps; rows were taken as evenly spaced")
    else:
        # A long step near a short one is only a stamp that came late, and no samples are missing there.
        late = np.isin(long, (short[:, None] + np.arange(-4, 5)).ravel()) & (periods < 20)
        missing = (whole | (periods > 3)) & ~late
        counted = np.delete(steps, long[missing])
    gaps = {int(row) + 1: round(n) - 1 for row, n in zip(long[missing], periods[missing], strict=True)}
    return Timing(_rate(counted, tick, len(gaps) + 1), gaps, remarks, steady=not remarks)


def _is_rounding(steps: Floats, long: np.ndarray) -> bool:
    """True if the long steps come only from rounding the stamps.

    For example, at 950 Hz, stamps rounded to 1 ms step by 2 ms now and then. Unlike stamps with real gaps,
    they never drift away from a straight line.
    """
    if len(long) < 5:
        return False
    digit = np.log10(steps[long] / 2)
    if np.abs(digit - np.round(digit[0])).max() > 0.01:
        return False
    return bool(np.ptp(np.cumsum(steps - steps.mean())) <= 2.02 * 10 ** np.round(digit[0]))


def is_bunched(steps: Floats, usual: float, tick: float) -> bool:
    """True if rows come in packets, far faster than any amplifier samples, and most time passes between."""
    waits = steps[steps > 3 * usual]
    return bool(
        len(waits) >= 4
        and usual * tick < 1e-4
        and np.median(waits) * tick < 2
        and np.median(waits) * len(waits) > usual * len(steps)
    )


def _fit_wavering(steps: Floats, tick: float) -> Timing:
    """Fit an uneven clock: one that is coarser than the samples, or that stamps them as they arrive."""
    rough = len(steps) / (steps.sum() * tick) if steps.sum() > 0 else 0.0
    if not rough or (
        len(steps) > _MOST_ROWS_PER_STAMP * np.count_nonzero(steps) and _is_coarse(steps * tick)
    ):
        hint = f" (its span suggests about {float(f'{rough:.2g}'):g} Hz)" if rough else ""
        return Timing(remarks=[f"repeats each stamp many times, as after a spreadsheet rounded it{hint}"])
    if np.ptp(np.cumsum(steps - steps.mean())) <= 2.02 * min(steps.max(), 1e-3 / tick):
        return Timing(_rate(steps, tick), steady=True)
    stamps = np.concatenate([[0], np.cumsum(steps)]) * tick
    guess = float(np.median(_stretch_periods(steps))) * tick
    period, gaps = fit_arrivals(stamps, guess if guess > 0.01 / rough else 1 / rough, _BREAK_S)
    stamps -= period * np.cumsum(np.bincount(list(gaps), list(gaps.values()), len(stamps)))
    rows, lags = floor_points(stamps, period, max(len(stamps) // 8, 200))
    if len(rows) > 2 and np.ptp(np.percentile(np.diff(lags) / np.diff(rows), [25, 75])) > 0.1 * period:
        return Timing(remarks=["is too uneven to give a rate"])
    doubt = min(float(np.ptp(lags)) / stamps[-1], 5e-4)
    return Timing(_whole_if_near(1 / period, doubt), gaps, ["is uneven, so the rate is its average"])


def _is_coarse(steps_s: Floats) -> bool:
    """True for stamps that were rounded to, say, tenths of a second. The stamps of packets step otherwise."""
    moves = steps_s[steps_s > 0]
    digit = 10 ** np.round(np.log10(np.median(moves)))
    return len(moves) < 20 or bool(np.mean(np.abs(moves / digit - 1) < 0.01) > 0.9)


def _stretch_periods(steps: Floats) -> list[float]:
    """Return the mean step in each of up to 21 stretches. A few gaps do not move the median of these."""
    return [part.mean() for part in np.array_split(steps, int(np.clip(len(steps) // 200, 1, 21)))]


def _rate(steps: Floats, tick: float, pieces: int = 1) -> float:
    """Return the mean rate, as a whole number if rounding of the stamps can explain the difference."""
    span = float(steps.sum())
    rate = len(steps) / (span * tick)
    return _whole_if_near(rate, min(float(np.ptp(steps)) * pieces**0.5 / span, 5e-4))


def _whole_if_near(rate: float, doubt: float) -> float:
    return float(np.round(rate) if abs(rate - np.round(rate)) <= rate * (doubt + 1e-7) else f"{rate:.7g}")

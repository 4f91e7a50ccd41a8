"""What the time stamps of an LSL stream say, whether it is live or in an XDF file."""

from dataclasses import dataclass, field

import numpy as np

from emg_stream.formats.columns.arrivals import fit_arrivals, floor_points
from emg_stream.formats.columns.markers import EDGE_S
from emg_stream.formats.columns.timing import Timing, bounded, is_bunched
from emg_stream.model.stream import Floats

_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_JUMP_S = 2.0
"""Stamps that are dated back from a chunk's arrival overlap, but not by this much."""
_FLOOR_S = 2.0


def stamp_unit(stamps: Floats, rate_hz: float) -> tuple[float, str | None]:
    """Return the unit of the stamps in seconds and, unless it is the second that LSL prescribes, its name."""
    steps = np.diff(stamps[np.isfinite(stamps)][:100_000])
    if len(steps) < 8:
        return 1.0, None
    if np.mean(steps == 1) > 0.9 and rate_hz > 30 and rate_hz != 1000:
        return 1 / rate_hz, "samples"
    # The longest step of each stretch is left out, as it may be a pause.
    stretches = np.array_split(steps, max(len(steps) // 2000, 1))
    step = float(np.median([np.sort(stretch)[:-1].mean() for stretch in stretches]))
    return next(
        ((tick, name) for tick, name in _UNITS.items() if 0.1 < step * tick * rate_hz < 5), (1.0, None)
    )


@dataclass
class StreamClock:
    """A recorded stream's rate and gaps, and the tie between its clock and its samples."""

    timing: Timing = field(default_factory=Timing)
    tick_s: float = 1.0
    _parts: list[tuple[Floats, Floats]] = field(default_factory=list)
    """For each run of the clock, some times and their places among the samples, gaps included."""

    @property
    def start(self) -> float | None:
        return float(self._parts[0][0][0]) if self._parts else None

    def places(self, stamps: Floats) -> Floats:
        """Return where stamps of the same clock lie among the samples. NaN is outside, or in two runs."""
        places, hits = np.full(len(stamps), np.nan), np.zeros(len(stamps))
        for times, rows in self._parts:
            inside = (times[0] - EDGE_S <= stamps) & (stamps <= times[-1] + EDGE_S)
            places[inside], hits[inside] = np.interp(stamps[inside], times, rows), hits[inside] + 1
        return np.where(hits == 1, places, np.nan)


def read_stream_clock(stamps: Floats, nominal_hz: float | None) -> StreamClock:
    tick, unit = stamp_unit(stamps, nominal_hz) if nominal_hz else (1.0, None)
    stamps = _mended(stamps * tick, 1 / nominal_hz if nominal_hz else 0.0)
    steps = np.diff(stamps)
    restarts = np.flatnonzero(steps < -_JUMP_S)
    steps[restarts] = 1 / nominal_hz if nominal_hz else 0.0
    if len(steps) < 2 or not steps.sum() > 1e-7 * len(steps):
        return StreamClock()
    period, gaps, exact = _fit(steps, nominal_hz)
    timing = bounded(Timing(float(f"{1 / period:.7g}"), gaps), len(stamps))
    timing.remarks += [f"count {unit} and not seconds"] * bool(unit)
    timing.joins += ["starts again"] * bool(len(restarts))
    rows = np.arange(len(stamps), dtype=float)
    if timing.gaps:
        rows += np.cumsum(np.bincount(list(timing.gaps), list(timing.gaps.values()), len(rows)))
    cuts = sorted({*(restarts + 1).tolist(), *(gaps.keys() - timing.gaps.keys())})
    runs = zip(np.split(stamps, cuts), np.split(rows, cuts), strict=True)
    return StreamClock(timing, tick, [_ties(*run, period, exact) for run in runs])


def _mended(stamps: Floats, period: float) -> Floats:
    """Replace stamps that are no number, or that leave the clock and come back to it."""
    good = np.abs(stamps) < 1e12
    rows = np.flatnonzero(good)
    steps = np.diff(stamps[rows])
    jumps = np.flatnonzero(np.abs(steps) > _JUMP_S)
    for away, back in zip(rows[jumps[:-1]].tolist(), rows[jumps[1:] + 1].tolist(), strict=True):
        if abs(stamps[back] - stamps[away] - (back - away) * period) < _JUMP_S / 2 and period:
            good[away + 1 : back] = False
    if len(jumps) and len(rows) > 10 and period:
        good[rows[0]] &= jumps[0] > 0
        good[rows[-1]] &= jumps[-1] < len(steps) - 1
    if good.all() or not good.any():
        return stamps if good.all() else np.empty(0)
    line = np.arange(len(stamps)) * period
    return line + np.interp(np.arange(len(stamps)), np.flatnonzero(good), (stamps - line)[good])


def _fit(steps: Floats, nominal_hz: float | None) -> tuple[float, dict[int, int], bool]:
    """Return the period, the gaps, and whether each stamp is its sample's own time."""
    usual = float(np.median(steps[:: 1 + len(steps) // 100_003]))
    counts = (
        abs(usual * nominal_hz - 1) < 0.2 if nominal_hz else usual > 1e-7 and not is_bunched(steps, usual, 1)
    )
    if counts and steps.min() > 0.55 * usual:
        long = np.flatnonzero(steps >= 1.5 * usual)
        period = float(np.delete(steps, long).mean())
        return period, {row + 1: max(round(steps[row] / period) - 1, 1) for row in long.tolist()}, True
    stretches = np.array_split(steps, int(np.clip(len(steps) // 2000, 1, 21)))
    guess = max(float(np.median([stretch.mean() for stretch in stretches])), 1e-7)
    # Pauses lengthen the mean step, so the stated rate is the better start unless samples come faster.
    guess = min(guess, 1 / nominal_hz) if nominal_hz and (usual * nominal_hz < 1.2) else guess
    return *fit_arrivals(np.concatenate([[0], np.cumsum(steps)]), guess), False


def _ties(stamps: Floats, rows: Floats, period: float, exact: bool) -> tuple[Floats, Floats]:
    if exact:
        return stamps, rows
    absent = rows - rows[0] - np.arange(len(rows))
    prompt, lags = floor_points(stamps - absent * period, period, max(int(_FLOOR_S / period), 1))
    places = np.concatenate([rows[:1], rows[prompt], rows[-1:]])
    times = stamps[0] + (places - rows[0]) * period + np.concatenate([lags[:1], lags, lags[-1:]])
    return np.maximum.accumulate(times), places

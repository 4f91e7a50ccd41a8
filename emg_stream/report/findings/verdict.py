"""The one verdict of a channel: a level, its number and its reason, all taken from the same window."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from emg_stream.model.stream import Floats
from emg_stream.model.verdict import (
    FATIGUED_LEVEL,
    HUM,
    LEVEL_WORDS,
    QUALITY_ADVICE,
    REASON_CODES,
    REASONS,
    reason_of,
    signal_lost,
)

TOO_SHORT = "The signal is too short for a verdict"
NO_CONTRACTION = "No contraction was found"
NO_GOOD_SIGNAL = "No part of the signal was free of faults"
NO_REASON = "Judged by an earlier version that gave no slowing and no reason"
_LEAST_GOOD_SHARE = 0.005
"""Less good signal than this is printed as 0%."""


@dataclass(frozen=True)
class Verdict:
    """A level of None means that there is no verdict. The reason then says why."""

    reason: str
    level: int | None = None
    row: int | None = None
    """The window that the verdict is taken from."""
    t: float = nan
    slowing_pct: float = nan
    slowing_pct_ci: float = nan
    last_level: int | None = None
    onset: float = nan
    """When the level first reached fatigue."""

    @property
    def word(self) -> str:
        return "unknown" if self.level is None else LEVEL_WORDS[self.level]


def verdict_of(times: Floats, series: Callable[[str], Floats]) -> Verdict:
    """Return the verdict of the windows that end at `times`. `series` gives one of their columns by its key.

    It is the highest level. Of the windows at that level it takes the one whose slowing is surest to be
    large, or for a muscle that stayed fresh the last one, which has seen all of the work.
    """
    if not len(times):
        return Verdict(TOO_SHORT)
    levels, reasons = series("fatigue_level"), series("fatigue_reason")
    judged = np.flatnonzero(np.isfinite(levels))
    if not len(judged):
        return Verdict(_why_none(reasons, series("active"), series("quality")))
    # Today a window has a level only if its signal is usable. The first release, whose stored results have no
    # reasons, also judged signals that were faulty throughout. Hum stays flagged after it is removed.
    if np.isnan(reasons).all() and np.mean(np.isin(series("quality"), (0, HUM))) < _LEAST_GOOD_SHARE:
        return Verdict(NO_GOOD_SIGNAL)
    level = int(levels[judged].max())
    rows, slowing, interval = np.flatnonzero(levels == level), series("slowing_pct"), series("slowing_pct_ci")
    sure = np.nan_to_num(slowing[rows] - interval[rows], nan=-np.inf)
    row = int(rows[sure.argmax()] if level and np.isfinite(sure).any() else rows[-1])
    fatigued = times[levels >= FATIGUED_LEVEL]
    return Verdict(
        reason_of(reasons[row]) if np.isfinite(reasons[row]) else NO_REASON,
        level,
        row,
        float(times[row]),
        float(slowing[row]),
        float(interval[row]),
        int(levels[judged[-1]]),
        float(fatigued[0]) if len(fatigued) else nan,
    )


def _why_none(reasons: Floats, active: Floats, quality: Floats) -> str:
    """Choose among the reasons that the windows gave. The last would mostly be the rest after the work."""
    if np.isnan(reasons).all():
        faults = np.nan_to_num(quality).astype(np.int64)
        shares = {word: np.mean(faults >> bit & 1) for bit, word in enumerate(QUALITY_ADVICE)}
        worst = max(shares, key=shares.__getitem__)
        return REASONS[worst] if shares[worst] > 0.5 else NO_REASON
    telling = reasons[(reasons >= 0) & (reasons != REASON_CODES["no_work"])]
    lost = signal_lost(telling)
    if not (active == 1).any() and 2 * lost.sum() < len(reasons):
        return NO_CONTRACTION
    if 2 * lost.sum() > len(telling):
        return reason_of(int(np.bincount(telling[lost].astype(np.int64)).argmax()))
    return reason_of(telling[~lost][-1] if len(telling) else REASON_CODES["brief"])

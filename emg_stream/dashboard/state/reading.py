"""What the window says about one muscle. Every view words it from here, so that no two can disagree."""

import math
from dataclasses import dataclass

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.model.verdict import DROPOUT, LEVEL_WORDS, reason_of

_AFTER_GAP_S = 3.0
"""For this long after the whole source had a gap, missing samples are not the fault of any one sensor."""


@dataclass(frozen=True)
class Reading:
    name: str
    level: int | None
    slowing_pct: float
    slowing_pct_ci: float
    reason: str
    """Why the level is what it is, or why there is none."""
    lost: bool
    """Whether the muscle has no usable signal."""
    count: int
    effort: str
    quality: str
    quality_colour: str
    """The name of a colour of the theme."""
    advice: str
    """What to check if the signal is poor."""

    @property
    def level_words(self) -> str:
        if self.level is not None:
            return LEVEL_WORDS[self.level].capitalize()
        return "No usable signal" if self.lost else "No verdict"

    @property
    def slowing(self) -> str:
        if not math.isfinite(self.slowing_pct):
            return wording.UNKNOWN
        interval = f" ± {self.slowing_pct_ci:.0f}" if math.isfinite(self.slowing_pct_ci) else ""
        return f"{round(self.slowing_pct)}{interval} %".replace("-", "−")


def reading_of(history: History, channel: int) -> Reading:
    verdict, lost = history.verdict, bool(history.lost[channel])
    level, flags = verdict["fatigue_level"][channel], verdict["quality"][channel]
    reason = history.outage or history.delay or reason_of(verdict["fatigue_reason"][channel])
    (quality, colour), advice = wording.quality_words(flags), wording.advice(flags)
    if history.outage:
        quality, colour, advice = "⚠ no signal", "warning", ""
    elif flags == DROPOUT and history.gaps and history.t - history.gaps[-1][1] < _AFTER_GAP_S:
        quality, advice = (
            "⚠ gap",
            "The source sent nothing for a while. Check its program and its connection.",
        )
    if history.calibrated[channel]:
        effort = wording.whole(history.percent_mvc[channel], "%MVC")
    else:
        effort = wording.amplitude(history.rms[channel], history.start.info.unit)
    return Reading(
        history.names[channel],
        int(level) if math.isfinite(level) else None,
        verdict["slowing_pct"][channel],
        verdict["slowing_pct_ci"][channel],
        reason,
        lost,
        int(history.counts[channel]),
        effort,
        quality,
        colour,
        advice,
    )

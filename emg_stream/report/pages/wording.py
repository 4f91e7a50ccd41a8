"""The verdict in plain words."""

from collections.abc import Sequence

import numpy as np

from emg_stream.model.results import BASELINE_RESET
from emg_stream.model.verdict import FATIGUED_LEVEL, LEVEL_WORDS
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.verdict import TOO_SHORT
from emg_stream.report.pages.templating import clock

MOST_DETAILED = 16
"""With more channels than this, the report shows all of them in heat maps and only three in detail."""
_MOST_NAMED = 4
_NOTABLE_PCT = 25
_NOTABLE_S = 5.0
"""This much lost signal or work after the last level is worth a sentence."""


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def headline(channels: Sequence[Findings]) -> str:
    """Return one or two sentences on the whole recording."""
    peaks = {found.name: found.verdict.level for found in channels}

    def those(names: list[str]) -> str:
        few = len(names) <= _MOST_NAMED and len(peaks) <= MOST_DETAILED
        return listed(names) if few else f"{len(names)} of {len(peaks)} channels"

    unknown = [name for name, peak in peaks.items() if peak is None]
    fatigued = [name for name, peak in peaks.items() if peak is not None and peak >= FATIGUED_LEVEL]
    early = [name for name, peak in peaks.items() if peak == 1]
    if not any(len(found.run.times) for found in channels):
        return f"{TOO_SHORT}."
    if len(unknown) == len(peaks):
        return "There was too little good signal from a working muscle for a verdict."
    # A grid lies on one muscle, and among many electrodes a few pass a limit by chance.
    plan = channels[0].run.plan
    if plan.settings.grid and not plan.grids and 0 < 2 * len(fatigued) < len(peaks) - len(unknown):
        text = f"The grid as a whole shows no clear fatigue, though {those(fatigued)} did."
    elif fatigued:
        text = f"Fatigue was found in {those(fatigued)}."
    elif early:
        passing = "" if any(found.verdict.last_level for found in channels) else "passing "
        text = f"No clear fatigue was found, only {passing}early signs in {those(early)}."
    else:
        text = "No fatigue was found."
    if cut := [found.name for found in channels if _lost_at_the_end(found)]:
        text += f" The signal of {those(cut)} was lost before the end."
    return f"{text} There is no verdict for {those(unknown)}." if unknown else text


def story(found: Findings) -> str:
    """Return a few sentences on one channel. They name no measure but the one behind the verdict."""
    verdict = found.verdict
    sentences = [f"{verdict.reason}."]
    if verdict.level is not None:
        sentences += [_course(found), _after_the_last_level(found)]
    if (unusable := 100 - (found.row["usable_pct"] or 0)) >= _NOTABLE_PCT and len(found.lost):
        sentences.append(f"{unusable:.0f}% of the signal was not usable; see Signal quality.")
    elif verdict.level is not None and (faulty := 100 - found.row["good_pct"]) >= _NOTABLE_PCT:
        commonest = max(found.fault_shares, key=found.fault_shares.__getitem__)
        sentences.append(
            f"{faulty:.0f}% of the signal had a fault, mostly “{commonest}”, but could be judged."
        )
    return " ".join(filter(None, sentences))


def _course(found: Findings) -> str:
    verdict = found.verdict
    if not verdict.level or verdict.last_level is None:
        return ""
    began = f"Fatigue set in at {clock(verdict.onset)}." if verdict.level >= FATIGUED_LEVEL else ""
    if verdict.last_level == verdict.level:
        return began
    reset = any(event.kind == BASELINE_RESET and event.t >= verdict.t for event in found.run.windows.events)
    later = "After the baseline was reset" if reset else "Later"
    return (
        f"{began} {later} the level ended at {verdict.last_level}, {LEVEL_WORDS[verdict.last_level]}.".strip()
    )


def _unjudged(found: Findings) -> slice:
    """Return the windows after the last one that had a level."""
    return slice(int(np.flatnonzero(np.isfinite(found.series("fatigue_level")))[-1]) + 1, None)


def _lost_at_the_end(found: Findings) -> bool:
    if found.verdict.level is None:
        return False
    return bool(found.lost[_unjudged(found)].sum() * found.run.hop_s >= _NOTABLE_S)


def _after_the_last_level(found: Findings) -> str:
    rows = _unjudged(found)
    last = clock(float(found.run.times[rows.start - 1]))
    if _lost_at_the_end(found):
        return f"The signal was lost later, so the verdict says nothing of the time after {last}."
    work_s = np.sum(found.series("active")[rows] == 1) * found.run.hop_s
    return f"The {clock(work_s)} of work after {last} could not be judged." if work_s >= _NOTABLE_S else ""

"""The verdict in plain words."""

from collections.abc import Sequence

import numpy as np

from emg_stream.analysis.fatigue.baseline import BASELINE_S
from emg_stream.model.results import BASELINE_RESET
from emg_stream.model.verdict import FATIGUED_INDEX, FATIGUED_LEVEL, LEVEL_WORDS
from emg_stream.report.findings.channel import Findings
from emg_stream.report.pages.templating import clock

MOST_DETAILED = 16
"""With more channels than this, the report shows all of them in heat maps and only three in detail."""
_MOST_NAMED = 4
_SAME_PCT, _PLAIN_FALL_PCT, _NOTABLE_PCT = 2, 8, 25


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def headline(channels: Sequence[Findings]) -> str:
    """Return one or two sentences on the whole recording."""
    peaks = {found.name: found.row["fatigue_level_peak"] for found in channels}

    def those(names: list[str]) -> str:
        few = len(names) <= _MOST_NAMED and len(peaks) <= MOST_DETAILED
        return listed(names) if few else f"{len(names)} of {len(peaks)} channels"

    unknown = [name for name, peak in peaks.items() if peak is None]
    fatigued = [name for name, peak in peaks.items() if peak is not None and peak >= FATIGUED_LEVEL]
    early = [name for name, peak in peaks.items() if peak == 1]
    if len(unknown) == len(peaks):
        return "There was too little good signal from a working muscle for a verdict."
    # A grid lies on one muscle, and among many electrodes a few pass a limit by chance.
    if channels[0].run.plan.settings.grid and 0 < 2 * len(fatigued) < len(peaks) - len(unknown):
        text = f"The grid as a whole shows no clear fatigue, though {those(fatigued)} did."
    elif fatigued:
        text = f"Fatigue was found in {those(fatigued)}."
    elif early:
        text = f"No clear fatigue was found, only early signs in {those(early)}."
    else:
        text = "No fatigue was found."
    return f"{text} There is no verdict for {those(unknown)}." if unknown else text


def story(found: Findings) -> str:
    """Return a few sentences on one channel."""
    peak = found.row["fatigue_level_peak"]
    if peak is None:
        return _why_unknown(found)
    if peak >= FATIGUED_LEVEL:
        sentences = [_fatigued(found), _shift(found), _worst(found), _joint_reading(found)]
    elif peak:
        passing = "" if found.row["fatigue_level_end"] else " for a while"
        sentences = [f"There were early signs{passing}, but no clear fatigue.", _shift(found)]
    else:
        sentences = ["The muscle stayed at level 0.", _shift(found)]
    if faults := _faults(found):
        sentences.append(f"Read this with care: {faults}.")
    return " ".join(filter(None, sentences))


def _fatigued(found: Findings) -> str:
    onset, final = found.row["fatigue_onset"], found.row["fatigue_level_end"]
    began = f"Fatigue set in {clock(onset)} into the recording"
    if any(event.kind == BASELINE_RESET and event.t > onset for event in found.run.windows.events):
        return f"{began}. The baseline was reset after that, so later levels start afresh."
    ending = f"ended {LEVEL_WORDS[final]}" if final >= FATIGUED_LEVEL else f"later eased to level {final}"
    peaked = "peaked at level 3 and " if final < found.row["fatigue_level_peak"] == 3 else ""
    return f"{began}, and the muscle {peaked}{ending}."


def _shift(found: Findings) -> str:
    first, last, change = (found.row[f"mdf_{key}"] for key in ("start", "end", "change_pct"))
    if change is None:
        return ""
    if abs(change) < _SAME_PCT:
        return f"Its median frequency began and ended near {(first + last) / 2:.0f} Hz."
    way = "fell" if change < 0 else "rose"
    return f"Its median frequency {way} by {abs(change):.0f}%, from {first:.0f} to {last:.0f} Hz."


def _worst(found: Findings) -> str:
    """Say how low the MDF got, where the change from start to end does not explain a verdict of fatigue."""
    change, worst = found.row["mdf_change_pct"], np.fmax.reduce(found.series("fatigue_index"))
    if change is None or change < -_PLAIN_FALL_PCT or not worst > max(-change, 0) + _SAME_PCT:
        return ""
    slight = change > -_SAME_PCT and worst < FATIGUED_INDEX
    advice = "; look at the trend before relying on this verdict" if slight else ""
    return f"At its lowest it was {worst:.0f}% under its baseline{advice}."


def _joint_reading(found: Findings) -> str:
    """Give the last bout's joint analysis of spectrum and amplitude (JASA), if the overall change agrees."""
    jasa, mdf, rms = (found.row[key] for key in ("jasa", "mdf_change_pct", "rms_change_pct"))
    if mdf is None or rms is None or mdf > -_SAME_PCT:
        return ""
    if jasa == "fatigue" and rms > _SAME_PCT:
        return "The amplitude rose meanwhile, which is the usual pattern of fatigue."
    if jasa == "less force" and rms < -_SAME_PCT:
        return "The amplitude fell too, so less force may explain part of that."
    return ""


def _faults(found: Findings) -> str:
    """Say how much of the signal had a fault, where that is enough to matter."""
    faulty = 100 - found.row["good_pct"]
    commonest = max(found.fault_shares, key=found.fault_shares.__getitem__)
    return f"{faulty:.0f}% of the signal had a fault, mostly “{commonest}”" if faulty >= _NOTABLE_PCT else ""


def _why_unknown(found: Findings) -> str:
    if faults := _faults(found):
        return f"No verdict: {faults}. See Signal quality."
    if not found.row["active_s"]:
        return "No verdict: no contraction was found."
    return (
        f"No verdict: the baseline alone needs {BASELINE_S:g} s of firm, undisturbed contraction, "
        "and the recording holds too little."
    )

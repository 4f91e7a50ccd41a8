"""The verdict in plain words."""

from collections.abc import Sequence

from emg_stream.analysis.fatigue import LEVEL_WORDS
from emg_stream.report.findings import FATIGUED_LEVEL, Findings
from emg_stream.report.templating import clock

_MOST_NAMED = 4
_JASA = {
    "fatigue": "The amplitude rose while the frequency fell, which is the usual pattern of fatigue.",
    "more force": "Amplitude and frequency both rose, which points to more force.",
    "less force": "Amplitude and frequency both fell, which can also mean less force.",
    "recovery": "The amplitude fell while the frequency rose, which points to recovery.",
}


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def headline(channels: Sequence[Findings]) -> str:
    """Return one or two sentences on the whole recording."""
    peaks = {found.name: found.row["fatigue_level_peak"] for found in channels}

    def those(names: list[str]) -> str:
        return listed(names) if len(names) <= _MOST_NAMED else f"{len(names)} of {len(peaks)} channels"

    unknown = [name for name, peak in peaks.items() if peak is None]
    fatigued = [name for name, peak in peaks.items() if peak is not None and peak >= FATIGUED_LEVEL]
    early = [name for name, peak in peaks.items() if peak == 1]
    if len(unknown) == len(peaks):
        return "There was too little good signal from a working muscle for a verdict."
    if fatigued:
        text = f"Fatigue was found in {those(fatigued)}."
    elif early:
        text = f"No clear fatigue was found, only early signs in {those(early)}."
    else:
        text = "No fatigue was found."
    return f"{text} There is no verdict for {those(unknown)}." if unknown else text


def story(found: Findings) -> str:
    """Return a few sentences on one channel."""
    row = found.row
    peak, final = row["fatigue_level_peak"], row["fatigue_level_end"]
    if peak is None:
        return _why_unknown(found)
    if peak >= FATIGUED_LEVEL:
        ending = f"ended {LEVEL_WORDS[final]}" if final >= FATIGUED_LEVEL else f"later eased to level {final}"
        course = f"Fatigue set in {clock(row['fatigue_onset'])} into the recording, and the muscle {ending}."
    elif peak:
        course = f"There were early signs{'' if final else ' for a while'}, but no clear fatigue."
    else:
        course = "The muscle showed no sign of fatigue."
    jasa = _JASA.get(row["jasa"], "") if peak >= FATIGUED_LEVEL else ""
    return " ".join(filter(None, [course, _shift(found), jasa, _caution(found)]))


def _shift(found: Findings) -> str:
    first, last, change = (found.row[f"mdf_{key}"] for key in ("start", "end", "change_pct"))
    if change is None:
        return ""
    if abs(change) < 2:
        return f"Its median frequency stayed near {(first + last) / 2:.0f} Hz."
    way = "fell" if change < 0 else "rose"
    return f"Its median frequency {way} by {abs(change):.0f}%, from {first:.0f} to {last:.0f} Hz."


def _caution(found: Findings) -> str:
    faulty = 100 - found.row["good_pct"]
    return f"Read this with care: {faulty:.0f}% of the signal had a fault." if faulty >= 25 else ""


def _why_unknown(found: Findings) -> str:
    fault, share = max(found.fault_shares.items(), key=lambda item: item[1])
    if share >= 0.25:
        return f"No verdict: {share:.0%} of the signal had a fault ({fault}). See Signal quality."
    if not found.row["active_s"]:
        return "No verdict: no contraction was found."
    return (
        f"No verdict: the muscle worked for {clock(found.row['active_s'])}, "
        "which gave too little good signal to compare with a fresh baseline."
    )

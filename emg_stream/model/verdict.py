"""The table of what the monitor reports for each channel at each hop. It drives every output."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.catalog import Column
from emg_stream.model.stream import Floats

LEVEL_WORDS = ("fresh", "early signs", "fatigued", "very fatigued")
FATIGUED_LEVEL = 2
FATIGUED_INDEX = 15.0
JASA_WORDS = ("steady", "fatigue", "more force", "less force", "recovery")
"""The joint analysis of spectrum and amplitude of Luttmann et al. 2000."""
INDICATORS = ("mnf", "mdf", "di", "shift")
"""The first three are the textbook's thresholds, which the level does not use. "shift" is on from level 2."""
QUALITY_ADVICE = {
    "flat": "The signal is flat. Check that the sensor is on, paired and on the skin.",
    "dropout": "Samples are missing. Check the connection, and the sensor's range and battery.",
    "clipping": "The signal hits the limit of its range. Lower the gain, and check the electrode's contact.",
    "hum": "There is mains hum. Check the skin contact and the reference, and move away from power cables.",
    "spikes": "There are spikes from movement. Tape down the sensor and its cable.",
    "noisy": "Contractions barely rise above the noise. Clean the skin, and check the sensor's position.",
}
FLAT, DROPOUT, CLIPPING, HUM, SPIKES, NOISY = (1 << bit for bit in range(len(QUALITY_ADVICE)))

LONGEST_WAIT_S = 20
REASONS = {
    "flat": "No signal from the sensor",
    "dropout": "Too many samples are missing",
    "clipping": "The signal is beyond the sensor's range",
    "hum": "Mains hum hides the signal",
    "spikes": "Movement artefacts hide the signal",
    "noisy": "Noise hides the signal",
    "low_rate": "The sample rate or the band is too low to show fatigue",
    "envelope": "The source sends an envelope and not the raw signal",
    "no_work": "Waiting for a contraction",
    "brief": "The contractions are too brief to judge",
    "varied": "The work varies too much to compare",
    "fresh": "Little or no slowing so far",
    "early": "Some slowing that is not yet enough to call fatigue",
    "fatigued": "The spectrum has clearly slowed during this work",
    "very_fatigued": "The spectrum has slowed greatly during this work",
    **{f"wait_{n}": f"Needs {n} s more of contraction" for n in range(1, LONGEST_WAIT_S + 1)},
    **{
        f"new_work_{n}": f"The work has changed. Needs {n} s more of it" for n in range(1, LONGEST_WAIT_S + 1)
    },
}
"""Why a channel has its level, or has none. The first keys are those of `QUALITY_ADVICE`, in its order.

Outputs carry a reason as its place in this table. A sentence has no comma, because the description of an LSL
channel lists them with commas between.
"""
REASON_CODES = {key: code for code, key in enumerate(REASONS)}
_SENTENCES = tuple(REASONS.values())


def reason_of(code: float) -> str:
    """Return the sentence for a value of `fatigue_reason`. Before the first window that value is NaN."""
    return _SENTENCES[int(code)] if code >= 0 else REASONS["no_work"]


def signal_lost(codes: Floats) -> NDArray[np.bool_]:
    """Return which values of `fatigue_reason` say that the channel has no usable signal."""
    return np.less(codes, len(QUALITY_ADVICE))


def _trend(key: str, unit: str, title: str) -> tuple[Column, ...]:
    return (
        Column(f"{key}_slope", f"{unit}/min", "slow", f"{title} slope"),
        Column(f"{key}_slope_ci", f"{unit}/min", "slow", f"{title} slope, half-width of its 95% interval"),
        Column(f"{key}_slope_pct", "%/min", "slow", f"{title} slope as a share of baseline"),
    )


VERDICT: tuple[Column, ...] = (
    Column("active", "bool", "slow", "The muscle is contracting", "bool"),
    Column("fatigue_level", "level", "slow", "Fatigue level, 0 to 3", "count"),
    Column("fatigue_level_raw", "level", "slow", "Fatigue level of this window alone", "count"),
    Column("fatigue_onset", "s", "slow", "When the level reached 2"),
    Column("fatigue_index", "%", "slow", "Fall of the median frequency from baseline"),
    Column("indicators", "flags", "slow", "Signs of fatigue that are on", "flags", INDICATORS),
    Column("mdf_ratio", "ratio", "slow", "Median frequency over baseline"),
    Column("mnf_ratio", "ratio", "slow", "Mean frequency over baseline"),
    Column("rms_ratio", "ratio", "slow", "RMS over baseline"),
    Column("di_ratio", "ratio", "slow", "Dimitrov index over baseline"),
    Column("wire51_ratio", "ratio", "slow", "Wavelet index over baseline"),
    Column("mdf_baseline", "Hz", "slow", "Median frequency of the fresh muscle"),
    Column("baseline_progress", "ratio", "slow", "Share of the baseline that is collected"),
    *_trend("mdf", "Hz", "Median frequency"),
    *_trend("mnf", "Hz", "Mean frequency"),
    *_trend("rms", "{u}", "RMS"),
    Column("jasa", "choice", "slow", "Joint reading of amplitude and spectrum", "choice", JASA_WORDS),
    Column("repetitions", "count", "slow", "Repetitions so far", "count"),
    Column("sets", "count", "slow", "Sets so far", "count"),
    Column("quality", "flags", "slow", "Signal faults; 0 is good", "flags", tuple(QUALITY_ADVICE)),
    Column("mains_hz", "Hz", "slow", "Frequency of the mains hum found"),
    Column("slowing_pct", "%", "slow", "How far the spectrum has moved down in this work"),
    Column("slowing_pct_ci", "%", "slow", "Slowing, half-width of its 95% interval"),
    Column(
        "fatigue_reason", "choice", "slow", "Why the level is what it is, or is missing", "choice", _SENTENCES
    ),
)

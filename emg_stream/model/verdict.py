"""The table of what the monitor reports for each channel at each hop. It drives every output."""

from emg_stream.model.catalog import Column

LEVEL_WORDS = ("fresh", "early signs", "fatigued", "very fatigued")
FATIGUED_LEVEL = 2
FATIGUED_INDEX = 15.0
JASA_WORDS = ("steady", "fatigue", "more force", "less force", "recovery")
"""The joint analysis of spectrum and amplitude of Luttmann et al. 2000."""
INDICATORS = ("mnf", "mdf", "di", "shift")
""""mnf", "mdf" and "di" each add one point to the fatigue level.

"shift" is a clear shift of the whole spectrum, and raises the level to at least 2.
"""
QUALITY_ADVICE = {
    "flat": "The signal is flat. Check that the sensor is on, paired and on the skin.",
    "dropout": "Samples are missing. Bring the sensor nearer to the base station, and check its battery.",
    "clipping": "The signal hits the limit of its range. Lower the gain, and check the electrode's contact.",
    "hum": "There is mains hum. Check the skin contact and the reference, and move away from power cables.",
    "spikes": "There are spikes from movement or the heart. Tape down the sensor and its cable.",
    "noisy": "Contractions barely rise above the noise. Clean the skin, and check the sensor's position.",
}
FLAT, DROPOUT, CLIPPING, HUM, SPIKES, NOISY = (1 << bit for bit in range(len(QUALITY_ADVICE)))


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
    Column("indicators", "flags", "slow", "Indicators behind the level", "flags", INDICATORS),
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
)

"""The one table of features. It drives `extract_features`, --features, the LSL metadata and the docs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from emg_stream.model.errors import InputError


@dataclass(frozen=True)
class Column:
    """Describes a value that outputs carry. Every value is passed as a float; `kind` says how to show it."""

    key: str
    unit: str
    """"{u}" stands for the signal's unit."""
    lane: Literal["fast", "slow"]
    title: str
    kind: Literal["number", "count", "bool", "choice", "flags"] = "number"
    words: tuple[str, ...] = ()
    """For a choice, the word of each value; for flags, the word of each bit."""

    def unit_for(self, signal_unit: str | None) -> str:
        return self.unit.format(u=signal_unit or "a.u.")

    def words_of(self, value: float) -> list[str]:
        """Return the words of the flags that are set in `value`."""
        return [word for bit, word in enumerate(self.words) if int(value) >> bit & 1]


FEATURES = {
    column.key: column
    for column in (
        Column("rms", "{u}", "fast", "Root mean square"),
        Column("mav", "{u}", "fast", "Mean absolute value"),
        Column("zc", "count", "fast", "Zero crossings", "count"),
        Column("ssc", "count", "fast", "Slope sign changes", "count"),
        Column("wl", "{u}", "fast", "Waveform length"),
        Column("iemg", "{u}", "fast", "Integrated EMG"),
        Column("var", "{u}^2", "fast", "Variance"),
        Column("wamp", "count", "fast", "Willison amplitude", "count"),
        Column("log", "{u}", "fast", "Log detector"),
        Column("dasdv", "{u}", "fast", "Difference absolute standard deviation"),
        Column("wl_per_s", "{u}/s", "fast", "Waveform length per second"),
        Column("mdf", "Hz", "slow", "Median frequency"),
        Column("mnf", "Hz", "slow", "Mean frequency"),
        Column("di", "Hz^-6", "slow", "Dimitrov index"),
        Column("wire51", "ratio", "slow", "Wavelet index, bands as at 1000 Hz"),
        Column("wire51_literal", "ratio", "slow", "Wavelet index at the native rate"),
        Column("pkf", "Hz", "slow", "Peak frequency"),
        Column("ttp", "{u}^2", "slow", "Total power"),
        Column("sm1", "Hz^1", "slow", "Spectral moment 1"),
        Column("sm2", "Hz^2", "slow", "Spectral moment 2"),
        Column("sm3", "Hz^3", "slow", "Spectral moment 3"),
        Column("freq_ratio", "ratio", "slow", "High-band over low-band power"),
        Column("imnf", "Hz", "slow", "Instantaneous mean frequency"),
        Column("perm_entropy", "ratio", "slow", "Permutation entropy"),
    )
}

PERCENT_MVC = Column("rms_mvc", "%MVC", "fast", "RMS as a share of the maximal contraction")

ENVELOPE_COLUMNS = (
    Column("global_arv_envelope", "{u}", "fast", "Global ARV envelope"),
    Column("global_rms_envelope", "{u}", "fast", "Global RMS envelope"),
    Column("global_median_envelope", "{u}", "fast", "Global median envelope"),
)
GLOBAL_COLUMNS = (
    Column("global_rms", "{u}", "slow", "Global root mean square"),
    Column("global_arv", "{u}", "slow", "Global average rectified value"),
    Column("global_iemg", "{u}", "slow", "Global integrated EMG"),
    Column("global_mdf", "Hz", "slow", "Global median frequency"),
    Column("global_mnf", "Hz", "slow", "Global mean frequency"),
    Column("global_entropy", "ratio", "slow", "Global permutation entropy"),
)

ALWAYS = ("rms", "mdf", "mnf", "di", "wire51")
"""The verdict and the displays rest on these, so a run always computes them."""

_BASIC = ("mav", "rms", "wl", "zc")
PRESETS: dict[str, tuple[str, ...]] = {
    "default": ("rms", "mav", "zc", "ssc", "wl", "mdf", "mnf", "di", "wire51"),
    "basic": _BASIC,
    "standard": (*_BASIC, "var", "ssc"),
    "extended": (*_BASIC, "var", "ssc", "iemg", "wamp", "log", "dasdv"),
    "fatigue": ALWAYS,
    "all": tuple(FEATURES),
}
_ALIASES = {"arv": "mav", "mpf": "mnf"}


def moment_order(key: str) -> int | None:
    """Return n for the key of a spectral moment, such as "sm5" or "sm-1"."""
    match = re.fullmatch(r"sm(-?\d{1,2})", key)
    return int(match[1]) if match else None


def resolve_features(wanted: str | Iterable[str]) -> tuple[Column, ...]:
    """Expand keys and presets, also comma-separated ones, to columns without repeats."""
    text = wanted if isinstance(wanted, str) else ",".join(map(str, wanted))
    words = [word.strip().lower() for word in text.split(",")]
    keys = [key for word in words for key in PRESETS.get(word, (_ALIASES.get(word, word),))]
    return tuple(_feature(key) for key in dict.fromkeys(keys))


def _feature(key: str) -> Column:
    if key in FEATURES:
        return FEATURES[key]
    if (order := moment_order(key)) is not None:
        return Column(key, f"Hz^{order}", "slow", f"Spectral moment {order}")
    raise InputError(
        f'Unknown feature "{key}". Features: {", ".join(FEATURES)}. Presets: {", ".join(PRESETS)}.'
    )

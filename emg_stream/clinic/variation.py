"""How much a measure varies from visit to visit in a person who has not changed."""

from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any, Literal, get_args

from emg_stream.model.errors import InputError
from emg_stream.model.toml_text import parse_toml

MeasureKey = Literal["hold_s", "repetitions", "mdf_initial", "mdf_slope"]
FILE = "variation.toml"


@dataclass(frozen=True)
class Variation:
    """The smallest change that is more than ordinary: in the measure's unit, or in % of the earlier value."""

    change: float
    relative: bool
    source: str
    least: float = 0.0
    """In the measure's unit. A share of a small value would be a narrower band than was ever measured."""

    def around(self, value: float) -> tuple[float, float]:
        half = max(self.change * (abs(value) / 100 if self.relative else 1), self.least)
        return value - half, value + half


_HOLDS = (
    "the minimal detectable change (MDC95) of biceps holds to exhaustion in 12 arms of 6 volunteers, 9 to 21 "
    "days apart, measured with emg-stream on the recordings of fradal64/Muscle_Fatigue_Study_data_collection"
)
MEASURED: dict[MeasureKey, Variation] = {
    "hold_s": Variation(36, True, f"36% and at least 31 s, {_HOLDS}", least=31),
    "mdf_initial": Variation(29, False, _HOLDS),
    "mdf_slope": Variation(22, False, _HOLDS),
}
"""The figures of tools/reliability.py, rounded up. The share is of the mean hold."""
_BACK_TIME = Variation(
    57,
    True,
    "57%, the critical difference of the Biering-Sørensen time in patients with back pain, 5 to 10 days "
    "apart (Spine 2001;26:771), and at least 32 s, its MDC95 15 minutes apart (from Spine 1999;24:2085)",
    least=32,
)


@dataclass(frozen=True)
class _Own:
    measure: MeasureKey
    protocol: str
    variation: Variation


class Variations:
    """The figures that ship, and those that a clinic put into `variation.toml` in `home`."""

    def __init__(self, home: Path | None = None) -> None:
        self._own = _read(home / FILE) if home and (home / FILE).exists() else []

    def of(self, measure: MeasureKey, muscle: str, protocol: str) -> Variation | None:
        for wanted in protocol.casefold(), "":
            for own in self._own:
                if (own.measure, own.protocol) == (measure, wanted):
                    return own.variation
        name = muscle.casefold()
        # The measured figure is for one muscle in volunteers. Any other gets the wider one from patients.
        if measure == "hold_s" and ("bicep" not in name or "fem" in name):
            return _BACK_TIME
        return MEASURED.get(measure)


def _read(path: Path) -> list[_Own]:
    try:
        content = parse_toml(path.read_text("utf-8-sig"))
        if content.get("version") != 1:
            raise ValueError("it must begin with version = 1")
        return [_own(band) for band in content.get("band", ())]
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot use {path}: {error}. Correct it, or move it away.") from None


def _own(band: dict[str, Any]) -> _Own:
    if unknown := band.keys() - {"measure", "protocol", "change", "change_pct", "source"}:
        raise ValueError(f"a band has the unknown key {min(unknown)}")
    if band.get("measure") not in get_args(MeasureKey):
        raise ValueError(f"each band needs a measure, one of {', '.join(get_args(MeasureKey))}")
    changes = [band[key] for key in ("change", "change_pct") if key in band]
    if len(changes) != 1 or not (
        isinstance(changes[0], int | float) and isfinite(changes[0]) and changes[0] > 0
    ):
        raise ValueError("each band needs either change or change_pct, above 0")
    if not band.get("source", "").strip():
        raise ValueError("each band needs a source")
    variation = Variation(changes[0], "change_pct" in band, band["source"])
    return _Own(band["measure"], band.get("protocol", "").casefold(), variation)

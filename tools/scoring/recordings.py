"""Scores the verdict and the count on a folder of real recordings that an `expected.json` describes."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from emg_stream.formats import read_recording
from emg_stream.model.stream import Floats
from tools.scoring.live import Course, follow

EARLIEST = 0.2
"""Level 2 must not come in this first share of the active time."""
MOST_CHANGES_PER_MINUTE = 6


@dataclass(frozen=True)
class Case:
    """A recording's primary channel, with what its authors say of it."""

    name: str
    kind: str
    strong: bool
    repetitions: int | None
    x: Floats
    rate_hz: float
    unit: str | None


@dataclass(frozen=True)
class Score:
    case: Case
    course: Course
    onset_share: float | None
    """The share of the active time that had passed when the level reached 2."""
    active_minutes: float

    @property
    def verdict_holds(self) -> bool | None:
        """None for a recording that does not count."""
        if self.case.kind == "control":
            return self.onset_share is None
        if self.case.kind == "fatiguing" and self.case.strong:
            return self.onset_share is not None and self.onset_share > EARLIEST
        return None

    @property
    def count_holds(self) -> bool | None:
        expected, curls = self.case.repetitions, self.case.name.startswith("curls")
        if expected is None or not (curls or self.case.kind == "fatiguing"):
            return None
        return abs(len(self.course.repetitions) - expected) <= (1 if curls else 0.1 * expected)


def read_cases(folder: Path) -> list[Case]:
    cases = []
    for entry in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        signal = read_recording(folder / entry["file"], channels=[entry["primary_channel"]]).signals()[0]
        labels = entry["class"], entry["basis_strength"] == "strong", entry["repetitions"]
        name = entry["file"].partition(".")[0]
        cases.append(Case(name, *labels, signal.data[:, 0], signal.info.rate_hz, signal.info.unit))
    return cases


def _active_times(x: Floats, rate_hz: float) -> Floats:
    """Return the ends of the active 1 s windows, half a second apart, by a rule that is not the product's."""
    filtered = sosfiltfilt(butter(4, (20, 450), "bandpass", output="sos", fs=rate_hz), x)
    length = round(rate_hz)
    ends = np.arange(length, len(x), length // 2)
    rms = np.array([filtered[end - length : end].std() for end in ends])
    return ends[rms > 0.25 * np.percentile(rms, 95)] / rate_hz


def score(case: Case) -> Score:
    course, active = follow([case.x], case.rate_hz, case.unit)[0], _active_times(case.x, case.rate_hz)
    share = float(np.mean(active <= course.alarms[0])) if len(course.alarms) else None
    return Score(case, course, share, len(active) / 120)


def changes_per_minute(scores: list[Score], key: str = "fatigue_level") -> float:
    """Return the median over the fatiguing recordings."""
    fatiguing = [each for each in scores if each.case.kind == "fatiguing"]
    return float(np.median([each.course.changes(key) / each.active_minutes for each in fatiguing]))


def copies(case: Case) -> Iterator[tuple[str, Case]]:
    """Yield the same work as another device or operator could have recorded it."""

    def changed(x: Floats, rate_hz: float = case.rate_hz, unit: str | None = case.unit) -> Case:
        return Case(case.name, case.kind, case.strong, case.repetitions, x, rate_hz, unit)

    for factor in (1e-3, 1e3):
        yield "rescaled", changed(case.x * factor, unit=None)
    for up, down in ((5, 4), (3, 2), (2, 1)):
        yield "resampled", changed(resample_poly(case.x, up, down, padtype="line"), case.rate_hz * up / down)
    for seconds in (0.1, 0.5, 1.0, 2.0, 3.0):
        yield "started late", changed(case.x[round(seconds * case.rate_hz) :])

"""Runs the live analysis over a folder of studies that an `index.json` describes, and tallies the outcome."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emg_stream.formats import read_recording
from emg_stream.model.stream import Floats
from tools.scoring.live import Course, follow

TARGETS = {
    "found": ("Fatiguing recordings that reach level 2, primary channel", 0.93),
    "early": ("Holds that reach it in their first fifth", 0.05),
    "control": ("Control channels that reach it, every channel counted", 0.02),
    "hard_effort": ("Brief hard efforts that reach it", 0.10),
    "backwards": ("Holds played backwards that reach it", 0.03),
    "shuffled": ("Fresh starts shuffled into two minutes that reach it", 0.0),
    "once": ("Holds counted once", 0.90),
    "counted": ("Sets counted within one or 5%", 0.90),
}
"""A target over a half is the least share that passes, and any other is the most."""
Tally = dict[str, list[bool]]


@dataclass(frozen=True)
class Case:
    """The channels of a recording that are scored. `kind` is its class, or the way in which it was remade."""

    name: str
    study: str
    person: str
    kind: str
    channels: list[Floats]
    rate_hz: float
    unit: str | None
    first_fifth_s: float | None = None
    """Set for a hold."""
    repetitions: int | None = None

    def run(self) -> list[Course]:
        return follow(self.channels, self.rate_hz, self.unit)


def read_cases(folder: Path, share: float = 1.0, seed: int = 0) -> list[Case]:
    """Return the cases of all recordings, or of a seeded `share` of them."""
    cases = []
    for number, entry in enumerate(json.loads((folder / "index.json").read_text(encoding="utf-8"))):
        rng = np.random.default_rng([seed, number])
        if rng.random() < share and (entry["class"] != "unclear" or entry["repetitions"]):
            cases += _cases_of(folder, entry, rng)
    return cases


def _cases_of(folder: Path, entry: dict, rng: np.random.Generator) -> list[Case]:
    wanted = entry["channels"] if entry["class"] == "control" else [entry["primary_channel"]]
    signal = read_recording(folder / entry["file"], channels=wanted).signals()[0]
    channels, rate_hz = list(signal.data.T), signal.info.rate_hz

    def case(kind: str, channels: list[Floats], **more) -> Case:
        person = f"{entry['study']} {entry['person']}"
        return Case(entry["file"], entry["study"], person, kind, channels, rate_hz, signal.info.unit, **more)

    if (entry["class"], entry["work"]) != ("fatiguing", "hold"):
        return [case(entry["class"], channels, repetitions=entry["repetitions"])]
    (start, end), x, second = entry["active_s"], channels[0], round(rate_hz)
    # The two seconds in which the weight is lifted are left out, and the next ten are drawn from.
    fresh = x[round((start + 2) * rate_hz) :][: 10 * second].reshape(10, second)
    return [
        case("fatiguing", channels, first_fifth_s=start + (end - start) / 5, repetitions=1),
        case("backwards", [x[::-1]]),
        case("shuffled", [fresh[rng.integers(0, 10, 120)].ravel()]),
    ]


def first_alarm(course: Course) -> float:
    return float(course.alarms[0]) if len(course.alarms) else np.inf


def plain_alarm(course: Course) -> float:
    """Return when the MDF of the last 3 active seconds first lies 8% below that of the first 6."""
    active = (course.values["active"] == 1) & np.isfinite(course.values["mdf"])
    mdf, t, hop_s = course.values["mdf"][active], course.t[active], course.t[1] - course.t[0]
    first, recent = round(6 / hop_s), round(3 / hop_s)
    if len(mdf) <= first:
        return np.inf
    means = np.convolve(mdf, np.ones(recent) / recent, "valid")[first - recent + 1 :]
    low = means < 0.92 * mdf[:first].mean()
    return float(t[first:][low][0]) if low.any() else np.inf


def verdict_outcomes(case: Case, alarms: Iterable[float]) -> Iterable[tuple[str, bool]]:
    for t in alarms:
        if case.kind != "unclear":
            yield "found" if case.kind == "fatiguing" else case.kind, bool(np.isfinite(t))
        if case.first_fifth_s is not None:
            yield "early", bool(t < case.first_fifth_s)


def tally(runs: Iterable[tuple[Case, list[Course]]], alarm: Callable[[Course], float] = first_alarm) -> Tally:
    outcomes = defaultdict(list)
    for case, courses in runs:
        for key, outcome in verdict_outcomes(case, map(alarm, courses)):
            outcomes[key].append(outcome)
        count, stated = len(courses[0].repetitions), case.repetitions
        if case.first_fifth_s is not None:
            outcomes["once"].append(count == 1)
        elif stated:
            outcomes["counted"].append(abs(count - stated) <= max(1, 0.05 * stated))
    return outcomes


def meets(key: str, outcomes: list[bool]) -> bool:
    share, target = float(np.mean(outcomes)), TARGETS[key][1]
    return share >= target if target > 0.5 else share <= target

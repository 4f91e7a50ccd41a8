"""Scores the verdict on synthetic work, where the truth is known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from emg_stream.model.stream import Floats
from emg_stream.sources.synthetic import PROFILE_RATE_HZ
from tools.scoring.live import Course, follow
from tools.scoring.signals import FAULTS, GENERATORS, REST_S, WORK, force_of, profile_times

KINDS = tuple(product(GENERATORS, WORK))
FALL, FALL_AT_S = 0.2, 30.0
_FAULT_RUN_S = 60.0
_FAULT_SPANS = ((0.0, 1.0), (0.4, 1.0), (0.0, 0.4), (0.4, 0.6))
"""Shares of the run: throughout, beginning late, ending early, and in the middle."""


@dataclass(frozen=True)
class Trial:
    generator: str
    work: str
    force: Floats
    x: Floats


def trials(
    count: int, seconds: float, rate_hz: float, seed: int, fall: float = 0.0, kinds: Sequence = KINDS
) -> list[Trial]:
    """Make each of `kinds` in turn. Every other round starts in mid-contraction instead of at rest."""
    made, velocity = [], np.where(profile_times(seconds) < FALL_AT_S, 1.0, 1 - fall)
    for number in range(count):
        turn, place = divmod(number, len(kinds))
        (generator, work), rng = kinds[place], np.random.default_rng([seed, round(rate_hz), number])
        force = force_of(work, seconds, rng, REST_S * (turn % 2))
        made.append(Trial(generator, work, force, GENERATORS[generator](force, velocity, rate_hz, rng)))
    return made


def without_fatigue(count: int, seconds: float, rate_hz: float, seed: int) -> list[tuple[Trial, Course]]:
    made = trials(count, seconds, rate_hz, seed)
    return list(zip(made, follow([trial.x for trial in made], rate_hz), strict=True))


def delays(count: int, rate_hz: float, seed: int, kinds: Sequence = KINDS) -> Iterator[tuple[Trial, float]]:
    """Yield the active seconds from a sudden fall in conduction velocity to level 2, or inf."""
    made = trials(count, 2 * FALL_AT_S, rate_hz, seed, FALL, kinds)
    for trial, course in zip(made, follow([trial.x for trial in made], rate_hz), strict=True):
        fatigued = course.t[(course.values["fatigue_level"] >= 2) & (course.t > FALL_AT_S)]
        if not len(fatigued):
            yield trial, np.inf
            continue
        since = trial.force[round(FALL_AT_S * PROFILE_RATE_HZ) : round(fatigued[0] * PROFILE_RATE_HZ)]
        yield trial, np.count_nonzero(since) / PROFILE_RATE_HZ


def with_fault(
    fault: str, controls: list[Floats], rate_hz: float, seed: int, unit: str | None = "mV"
) -> list[Course]:
    """Add a fault to each control, at a random strength and over one of four stretches."""
    spoilt = [x.copy() for x in controls]
    for number, x in enumerate(spoilt):
        rng = np.random.default_rng([seed, number])
        start, stop = _FAULT_SPANS[rng.integers(len(_FAULT_SPANS))]
        stretch = x[round(start * len(x)) : round(stop * len(x))]
        FAULTS[fault](stretch, rate_hz, stretch.std(), rng)
    return follow(spoilt, rate_hz, unit)


def fault_controls(count: int, rate_hz: float, seed: int, kinds: Sequence = KINDS) -> list[Floats]:
    return [trial.x for trial in trials(count, _FAULT_RUN_S, rate_hz, seed, kinds=kinds)]

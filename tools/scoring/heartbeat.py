"""Scores the verdict on a synthetic contraction under a heartbeat that grows and quickens."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from emg_stream.model.stream import Floats
from tools.scoring.live import Course, follow
from tools.scoring.signals import GENERATORS, profile_times

SECONDS = 90.0
_SIZES = ((0.1, 1.0), (0.5, 2.0))
"""The RMS of the beats over that of the muscle, at the start and at the end."""


class Trial(NamedTuple):
    mdf_error: float
    """The largest relative error of the mean MDF of any ten seconds after the first ten."""
    false_alarm: bool
    found: bool


def _bell(t: Floats, at_s: float, width_s: float) -> Floats:
    return np.exp(-(((t - at_s) / width_s) ** 2) / 2)


SHAPES = {
    "Mexican hat": lambda t: (1 - (t / 0.01) ** 2) * _bell(t, 0, 0.01),
    "PQRST": lambda t: sum(
        size * _bell(t, at_s, width_s)
        for size, at_s, width_s in (
            (0.12, -0.16, 0.025), (-0.15, -0.025, 0.008), (1, 0, 0.009),
            (-0.3, 0.025, 0.009), (0.3, 0.22, 0.045),
        )
    ),
}  # fmt: skip


def beats(
    shape: str, sizes: tuple[float, float], samples: int, rate_hz: float, rng: np.random.Generator
) -> Floats:
    """Return beats from 70 to 140 a minute, whose size sways with breathing. Size 1 has an RMS of 1 at 80."""
    t, signal, at_s = np.arange(samples) / rate_hz, np.zeros(samples), rng.uniform(0, 0.8)
    scale = np.mean(SHAPES[shape](np.linspace(-0.35, 0.4, 1000)) ** 2) ** -0.5
    while at_s < t[-1]:
        done, near = at_s / t[-1], slice(max(round((at_s - 0.3) * rate_hz), 0), round((at_s + 0.4) * rate_hz))
        size = scale * np.interp(done, (0, 1), sizes) * (1 + 0.1 * np.sin(1.6 * at_s))
        signal[near] += size * SHAPES[shape](t[near] - at_s)
        at_s += 60 / (70 + 70 * done) * (1 + 0.03 * rng.standard_normal())
    return signal


def _mdf_by_ten_seconds(course: Course) -> Floats:
    return np.array(
        [np.mean(course.during("mdf", start, start + 10)) for start in range(10, int(SECONDS), 10)]
    )


def trials(rate_hz: float, seed: int) -> Iterator[Trial]:
    t = profile_times(SECONDS)
    for number, (generator, shape, sizes) in enumerate(product(GENERATORS.values(), SHAPES, _SIZES)):
        rng, force = np.random.default_rng([seed, round(rate_hz), number]), np.full(len(t), 0.3)
        steady = generator(force, np.ones(len(t)), rate_hz, rng)
        tiring = generator(force, np.round(1 - 0.2 * t / SECONDS, 2), rate_hz, rng)
        heart = beats(shape, sizes, len(steady), rate_hz, rng)
        clean, under, falling = follow(
            [steady, steady + steady.std() * heart, tiring + tiring.std() * heart], rate_hz
        )
        error = np.abs(_mdf_by_ten_seconds(under) / _mdf_by_ten_seconds(clean) - 1).max()
        yield Trial(float(error), len(under.alarms) > 0, len(falling.alarms) > 0)

"""Seeded synthetic EMG from motor-unit trains, whose true fatigue is known.

Units are recruited by size and fire faster as force grows (Fuglevand et al. 1993). An action potential is
a mix of the first two Hermite-Rodriguez functions (Lo Conte et al. 1994). Its duration is inversely
proportional to the conduction velocity, so a fall in velocity compresses the spectrum by the same factor.
"""

from dataclasses import dataclass

import numpy as np

from emg_stream.model.recording import Signal
from emg_stream.model.selection import unique_names
from emg_stream.model.stream import Floats, StreamInfo

TRIGNO_RATE_HZ = 26 / 0.0135
PROFILE_RATE_HZ = 50.0
"""The rate of the force and velocity profiles."""
DEMO_S = 90.0

_UNITS = 36
_LAST_RECRUITED = 0.6
"""The force, as a share of the maximum, at which the last unit joins."""
_FIRING_HZ, _FIRING_PER_FORCE_HZ = 8.0, 25.0
_JITTER = 0.15
"""The standard deviation of a firing, in intervals."""
_SIZE_MV = (0.12, 0.6)
_WIDTH_S = (0.0017, 0.0052)
_REACH = 3.0
"""A potential is drawn this many widths to either side."""
_GOLDEN = (5**0.5 - 1) / 2
_MOST_DISTINCT = 16
"""Further channels of the demo are delayed copies, which cost no time to generate."""


def motor_unit_emg(
    force: Floats, velocity: Floats, rate_hz: float, rng: np.random.Generator, noise_mv: float = 0.004
) -> Floats:
    """Return one channel in mV, with white sensor noise.

    `force` (0 to 1 of the maximum) and `velocity` (1 when fresh) are sampled at `PROFILE_RATE_HZ`.
    """
    times = np.arange(len(force)) / PROFILE_RATE_HZ
    samples = round(len(force) / PROFILE_RATE_HZ * rate_hz)
    margin = int(_REACH * _WIDTH_S[1] / velocity.min() * rate_hz) + 2
    emg = noise_mv * rng.standard_normal(samples + 2 * margin)
    rank = np.arange(_UNITS) / (_UNITS - 1)
    thresholds = _LAST_RECRUITED * (0.03 + 0.97 * rank**2)
    sizes = np.geomspace(*_SIZE_MV, _UNITS) * rng.choice([-1, 1], _UNITS)
    # Evenly mixed widths keep the spectrum nearly the same at every force.
    widths = _WIDTH_S[0] * (_WIDTH_S[1] / _WIDTH_S[0]) ** ((rng.random() + _GOLDEN * np.arange(_UNITS)) % 1)
    for threshold, size, width in zip(thresholds, sizes, widths, strict=True):
        firings = _firings(times, force - threshold, rng)
        stretched = width * rate_hz / np.interp(firings, times, velocity)
        _add_potentials(emg, firings * rate_hz + margin, stretched, size, rng.uniform(-0.4, 0.4))
    return emg[margin:-margin]


def _firings(times: Floats, drive: Floats, rng: np.random.Generator) -> Floats:
    phase = np.cumsum(np.where(drive > 0, _FIRING_HZ + _FIRING_PER_FORCE_HZ * drive, 0.0)) / PROFILE_RATE_HZ
    due = np.arange(rng.random(), phase[-1])
    due += _JITTER * rng.standard_normal(len(due))
    return np.interp(due[(due > 0) & (due < phase[-1])], phase, times)


def _add_potentials(emg: Floats, centres: Floats, widths: Floats, size: float, skew: float) -> None:
    """Add one unit's potentials; `centres` and `widths` are in samples."""
    if len(centres):
        reach = int(_REACH * widths.max())
        steps, nearest = np.arange(-reach, reach + 1), np.rint(centres).astype(np.intp)
        x = steps.astype(np.float32) + (nearest - centres).astype(np.float32)[:, None]
        x /= widths.astype(np.float32)[:, None]
        shapes = (x + skew * (1 - 2 * x * x)) * np.exp(-x * x) * float(size)
        np.add.at(emg, (nearest[:, None] + steps).ravel(), shapes.ravel().astype(np.float64))


@dataclass(frozen=True)
class Exercise:
    """What one muscle does: `count` contractions of `work_s` each, one every `period_s` from `start_s`."""

    muscle: str
    force: float
    start_s: float
    work_s: float
    period_s: float = 0.0
    count: int = 1
    velocity_fall: float = 0.0
    """Conduction velocity falls by this share, in proportion to the work done so far."""

    def profiles(self, seconds: float) -> tuple[Floats, Floats]:
        """Return force and conduction velocity at `PROFILE_RATE_HZ`."""
        times = np.arange(round(seconds * PROFILE_RATE_HZ)) / PROFILE_RATE_HZ
        effort, ramp_s = np.zeros_like(times), min(0.35 * self.work_s, 1.0)
        for number in range(self.count):
            since = times - self.start_s - number * self.period_s
            effort += np.clip(np.minimum(since, self.work_s - since) / ramp_s, 0, 1)
        done = np.cumsum(effort) / max(effort.sum(), 1.0)
        return self.force * effort, 1 - self.velocity_fall * done

    def emg(self, seconds: float, rate_hz: float, rng: np.random.Generator) -> Floats:
        return motor_unit_emg(*self.profiles(seconds), rate_hz, rng)


DEMO = (
    Exercise("biceps", 0.6, 1.5, 2.2, period_s=3.0, count=28, velocity_fall=0.32),
    Exercise("deltoid", 0.4, 2.0, 84.0, velocity_fall=0.25),
    Exercise("triceps", 0.2, 3.0, 1.8, period_s=3.0, count=28),
    Exercise("trapezius", 0.3, 2.5, 12.0, period_s=18.0, count=5),
    Exercise("vastus_lateralis", 0.5, 2.0, 2.8, period_s=4.0, count=21, velocity_fall=0.24),
    Exercise("erector_spinae", 0.3, 2.5, 83.0, velocity_fall=0.18),
    Exercise("tibialis_anterior", 0.3, 2.0, 0.6, period_s=1.2, count=70),
    Exercise("soleus", 0.15, 1.5, 85.0),
)


def demo_signal(channels: int = 4, rate_hz: float = TRIGNO_RATE_HZ, seed: int = 0) -> Signal:
    """Return `DEMO_S` seconds in mV. The channels follow `DEMO`, over and over if there are more."""
    exercises = [DEMO[channel % len(DEMO)] for channel in range(channels)]
    data = np.empty((round(DEMO_S * rate_hz), channels))
    for channel, exercise in enumerate(exercises[:_MOST_DISTINCT]):
        data[:, channel] = exercise.emg(DEMO_S, rate_hz, np.random.default_rng([seed, channel]))
    for first in range(_MOST_DISTINCT, channels, _MOST_DISTINCT):
        copies = data[:, first : first + _MOST_DISTINCT]
        copies[:] = np.roll(data[:, : copies.shape[1]], first // _MOST_DISTINCT, axis=0)
    names = unique_names([exercise.muscle for exercise in exercises])
    return Signal(StreamInfo(rate_hz, names, "mV", "demo (synthetic)"), data)

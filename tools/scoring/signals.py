"""Synthetic work with known truth from two unrelated generators, and the faults that are added to it."""

import numpy as np
from scipy import fft

from emg_stream.model.stream import Floats
from emg_stream.sources.synthetic import PROFILE_RATE_HZ, motor_unit_emg

RATES_HZ = (1000.0, 1259.259, 26 / 0.0135, 2148.148, 4000.0)
REST_S = 3.0


def shaped_noise(force: Floats, velocity: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Gaussian noise with the spectrum of Shwedyk et al. 1977, for a velocity that takes a few values.

    The corner frequencies and the sensor's noise, 26 to 46 dB under the greatest force, are drawn at random.
    """
    samples = round(len(force) / PROFILE_RATE_HZ * rate_hz)
    place = np.minimum(np.arange(samples) * PROFILE_RATE_HZ / rate_hz, len(force) - 1)
    length, low = fft.next_fast_len(samples, real=True), rng.uniform(30, 80)
    white, high = fft.rfft(rng.standard_normal(length)), low * rng.uniform(1.5, 2.5)
    emg = np.zeros(samples)
    for speed in np.unique(velocity):
        f = fft.rfftfreq(length, 1 / rate_hz) / speed
        shaped = fft.irfft(white * f / (np.hypot(f, low) * (f**2 + high**2)), length)[:samples]
        emg = np.where(velocity[place.astype(int)] == speed, shaped / shaped.std(), emg)
    noise = 10 ** rng.uniform(-2.3, -1.3) * force.max() * rng.standard_normal(samples)
    return 0.5 * (emg * np.interp(place, np.arange(len(force)), force) + noise)


GENERATORS = {"motor units": motor_unit_emg, "shaped noise": shaped_noise}


def profile_times(seconds: float) -> Floats:
    return np.arange(round(seconds * PROFILE_RATE_HZ)) / PROFILE_RATE_HZ


def _hold(t: Floats, rng: np.random.Generator) -> Floats:
    return np.full(len(t), rng.uniform(0.15, 0.7))


def _waves(t: Floats, rng: np.random.Generator) -> Floats:
    return 0.45 + 0.3 * np.sin(2 * np.pi * (t / rng.uniform(5, 60) + rng.random()))


def _steps(t: Floats, rng: np.random.Generator) -> Floats:
    step = (t / rng.uniform(5, 25)).astype(int)
    return rng.uniform(0.15, 0.8, step[-1] + 1)[step]


def _repetitions(t: Floats, rng: np.random.Generator) -> Floats:
    period_s = rng.uniform(2, 5)
    number, phase = np.divmod(t / period_s, 1)
    heights = rng.uniform(0.4, 0.7, int(number[-1]) + 1)[number.astype(int)]
    return heights * np.sqrt(np.sin(np.pi * np.minimum(phase / 0.7, 1))) * (phase < 0.7)


WORK = {"hold": _hold, "waves": _waves, "steps": _steps, "repetitions": _repetitions}


def force_of(work: str, seconds: float, rng: np.random.Generator, rest_s: float = REST_S) -> Floats:
    """Return a force profile of one of the kinds in `WORK`, after some rest."""
    rest = np.zeros(round(rest_s * PROFILE_RATE_HZ))
    return np.concatenate([rest, WORK[work](profile_times(seconds)[: -len(rest) or None], rng)])


def _add_hum(x: Floats, rate_hz: float, rms: float, rng: np.random.Generator) -> None:
    phase = 2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)) * np.arange(len(x)) / rate_hz
    x += rms * 10 ** rng.uniform(-0.2, 1.2) * (np.sin(phase) + rng.uniform(0, 0.3) * np.sin(3 * phase))


def _add_spikes(x: Floats, rate_hz: float, rms: float, rng: np.random.Generator) -> None:
    t = np.arange(round(0.3 * rate_hz)) / rate_hz
    shape = np.exp(-t / 10 ** rng.uniform(-3, -1.3)) * np.cos(2 * np.pi * rng.uniform(0, 25) * t)
    size = rms * rng.uniform(12, 40)
    for first in range(0, len(x) - len(t), round(rng.uniform(0.7, 4) * rate_hz)):
        x[first : first + len(t)] += rng.choice([-size, size]) * shape


def _clip(x: Floats, rate_hz: float, rms: float, rng: np.random.Generator) -> None:
    limit = rms * rng.uniform(0.5, 2.2)
    np.clip(x, -limit, limit, out=x)


def _drop(x: Floats, rate_hz: float, rms: float, rng: np.random.Generator) -> None:
    length, value = round(10 ** rng.uniform(-1.5, -0.4) * rate_hz), rng.choice([0.0, 0.0, np.nan])
    for first in range(0, len(x), round(rng.uniform(0.7, 4) * rate_hz)):
        x[first : first + length] = value


FAULTS = {"hum": _add_hum, "spikes": _add_spikes, "clipping": _clip, "dropout": _drop}
"""Each spoils a stretch in place, at a random strength, and is named as its quality flag."""

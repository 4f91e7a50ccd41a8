"""Electrode arrays with known delays, and a way to analyse them."""

from functools import cache

import numpy as np

from emg_stream import read_recording
from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.model.recording import Signal
from emg_stream.model.results import Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from tests.support import shared_recording


def waveform(seconds, rate_hz, seed=0, delays_s=(0.0,)):
    """Return noise with the spectrum of EMG and 0.2 mV RMS, delayed exactly by each of `delays_s`."""
    samples = round(seconds * rate_hz)
    f = np.fft.rfftfreq(samples, 1 / rate_hz)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=samples))
    spectrum *= np.sqrt(f**2 / ((f**2 + 60**2) * (f**2 + 120**2) ** 2))
    data = np.fft.irfft(spectrum[:, None] * np.exp(-2j * np.pi * np.outer(f, delays_s)), samples, axis=0)
    return 0.2 * data / data.std()


def travelling(velocity, spacing_mm=8, rate_hz=2048, seconds=5, places=range(6), noise=0.02, seed=0):
    """Return electrodes at `places`, in spacings along the path, each with its own white noise."""
    data = waveform(seconds, rate_hz, seed, np.array(places) * spacing_mm / 1000 / velocity)
    return data + 0.2 * noise * np.random.default_rng(seed + 1).normal(size=data.shape)


def as_signal(data, rate_hz=2048, **more):
    names = tuple(f"e{n:02}" for n in range(1, data.shape[1] + 1))
    return Signal(StreamInfo(float(rate_hz), names, "mV", **more), data)


@cache
def real_grid():
    return read_recording(shared_recording("fatigue/grid64_vastus_lateralis.csv.gz")).signals()[0]


class Analysed:
    def __init__(self, signal, layout, events=(), **settings):
        self.results = list(analyze_signal(signal, AnalysisSettings(layout=layout, **settings), None, events))
        self.start, self.slow = self.results[0], self.of(Slow)
        self.times = np.array([slow.t for slow in self.slow])

    @property
    def last(self):
        return self.slow[-1].grids[0]

    def of(self, kind):
        return [result for result in self.results if isinstance(result, kind)]

    def series(self, key="conduction_velocity", grid=0):
        return np.array([slow.grids[grid].values[key] for slow in self.slow])

"""The signal and the stopwatch that the kernel benchmarks share."""

import sys
import time
from collections.abc import Callable, Mapping
from statistics import median

import numpy as np
from scipy import signal

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo
from tools.benchmarks.plain import RATE_HZ

clock = time.perf_counter if sys.platform == "win32" else time.thread_time
"""CPU time, which leaves out other programs' turns. Windows counts it too coarsely."""


def emg(samples: int, channels: int) -> Floats:
    """Return noise with the spectrum of EMG, in mV."""
    white = np.random.default_rng(0).normal(size=(samples, channels))
    shape = signal.butter(2, (40, 160), "bandpass", output="sos", fs=RATE_HZ)
    return np.ascontiguousarray(signal.sosfilt(shape, white, axis=0))


def stream_info(channels: int) -> StreamInfo:
    return StreamInfo(RATE_HZ, tuple(f"e{n}" for n in range(channels)), "mV")


def new_analyzer(channels: int, **settings: object) -> Analyzer:
    return Analyzer(stream_info(channels), AnalysisSettings.parse(settings))


def stopwatch(work: Callable[[], object]) -> Callable[[], float]:
    def timed() -> float:
        began = clock()
        work()
        return clock() - began

    return timed


def take_turns(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Return the median of each contender's seconds. Turns put all of them under the same conditions."""
    seconds = [{name: run() for name, run in contenders.items()} for _ in range(rounds + 1)]
    return {name: median(each[name] for each in seconds[1:]) for name in contenders}

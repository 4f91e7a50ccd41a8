"""One Trigno frame through the fast lane, beside sosfilt with numpy and beside LibEMG."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy import signal

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.stream import Floats
from tools.benchmarks.plain import FRAME, RATE_HZ, time_domain
from tools.benchmarks.timing import clock, emg, new_analyzer, stopwatch, take_turns
from tools.start import ROOT, environment

FRAMES = 158
"""Per round. It spans two hum checks."""


def measure(quick: bool) -> dict[str, float]:
    figures = {}
    for channels in (16, 256):
        frames = np.split(emg(FRAMES * FRAME, channels), FRAMES)
        # LibEMG has no threshold for zero crossings, so nobody gets one.
        ours = new_analyzer(channels, threshold=0)
        plain = _Plain(frames[0][0], ours.start.fast.window)
        filtered = np.hstack([plain.filter(frame) for frame in frames])
        plain = _Plain(frames[0][0], ours.start.fast.window)
        expected = [plain.push(frame) for frame in frames][-1]
        last = [ours.fast.push(frame) for frame in frames][-1]
        assert last is not None
        np.testing.assert_allclose(last.values[-1], expected, rtol=1e-9)
        with _libemg(filtered, ours.start.fast.window, expected) as libemg:
            contenders = {
                "ours": player(ours, frames),
                "ours_with_hum_check": player(ours, frames, hum_check=True),
                "scipy": stopwatch(
                    lambda plain=plain, frames=frames: [plain.push(frame) for frame in frames]
                ),
                "libemg": libemg,
                "floor": stopwatch(_copier(frames, ours.fast.raw.capacity)),
            }
            seconds = take_turns(contenders, 15 if quick else 45)
        figures[f"fast_{channels}"] = min(seconds["scipy"], seconds["libemg"]) / seconds["ours"]
        figures[f"fast_{channels}_over_floor"] = seconds["ours"] / seconds["floor"]
        figures |= {f"fast_{channels}_{name}_us": 1e6 * each / FRAMES for name, each in seconds.items()}
    return figures


def player(analyzer: Analyzer, frames: list[Floats], hum_check: bool = False) -> Callable[[], float]:
    """Time `frames` through the fast lane. As in a run, the hum check is made between two frames."""
    lane = analyzer.fast
    per_check = lane.mains.interval // FRAME

    def play() -> float:
        seconds = 0.0
        for first in range(0, len(frames), per_check):
            stretch, began = frames[first : first + per_check], clock()
            for frame in stretch:
                lane.push(frame)
            pushed = clock()
            lane.settle()
            seconds += (clock() if hum_check else pushed) - began
        return seconds

    return play


def _copier(frames: list[Floats], capacity: int) -> Callable[[], None]:
    """The floor: each frame is copied once, into a ring as large as one of ours, and nothing is computed."""
    places = cycle(np.ones((capacity // FRAME, *frames[0].shape)))

    def copy() -> None:
        for frame, place in zip(frames, places, strict=False):
            place[...] = frame

    return copy


class _Plain:
    """sosfilt, and numpy over the whole window."""

    def __init__(self, first_sample: Floats, length: int) -> None:
        self._sos = signal.butter(4, (20, 450), "bandpass", output="sos", fs=RATE_HZ)
        self._state = signal.sosfilt_zi(self._sos)[:, None] * first_sample[:, None]
        self._window = np.zeros((len(first_sample), length))

    def filter(self, frame: Floats) -> Floats:
        filtered, self._state = signal.sosfilt(self._sos, frame.T, zi=self._state)
        return filtered

    def push(self, frame: Floats) -> list[Floats]:
        x = self._window
        x[:, :-FRAME] = x[:, FRAME:]
        x[:, -FRAME:] = self.filter(frame)
        return time_domain(x)


@contextmanager
def _libemg(filtered: Floats, length: int, expected: list[Floats]) -> Iterator[Callable[[], float]]:
    """Give a function that times a round of LibEMG. Its windows are filtered already, in its favour."""
    python = environment(
        ROOT / ".venv-peers" / "libemg",
        ["numpy<2", "scipy", "matplotlib", "scikit-learn", "librosa", "PyWavelets"],
        ["--no-deps", "libemg==2.0.3"],
    )
    with tempfile.TemporaryDirectory() as scratch:
        exchange = Path(scratch, "exchange.npz")
        ends = np.maximum(FRAME * np.arange(1, FRAMES + 1), length)
        np.savez(exchange, filtered=filtered, ends=ends, length=length)
        command = [python, "-P", Path(__file__).with_name("libemg_worker.py"), exchange]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:
            requests, replies = worker.stdin, worker.stdout
            if not (requests and replies and replies.readline().strip() == "ready"):
                raise RuntimeError("LibEMG did not start. Delete .venv-peers to have it installed again.")
            with np.load(exchange) as answer:
                np.testing.assert_allclose(answer["values"], expected, rtol=1e-9)

            def one_round() -> float:
                print(file=requests, flush=True)
                return float(replies.readline())

            yield one_round

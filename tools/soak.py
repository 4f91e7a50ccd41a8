"""Put hours of signal through the whole pipeline at full speed, and check that nothing grows or drifts.

    python tools/soak.py [--hours 8] [--channels 16] [--ppm -100] [--json]

The session, its threads, the clock fit, the recorder, the JSON lines and the terminal table are real.
Only the device and the disk are simulated. The first and the last eighth of the run are compared, time
relative to a fixed piece of other work. The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import os
import statistics
import struct
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from emg_stream.engine.consumers import Route
from emg_stream.engine.first_start.kernels import warm_up
from emg_stream.engine.session import Session
from emg_stream.engine.wiring import RECORDING
from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.formats.xdf.headers import packings
from emg_stream.formats.xdf.samples import Packing
from emg_stream.model.recording import Signal
from emg_stream.model.results import Fast, Health, Slow
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk
from emg_stream.outputs.jsonl import JsonLines
from emg_stream.outputs.recorder import Recorder
from emg_stream.outputs.terminal import TerminalTable
from emg_stream.sources.opening import Feed
from emg_stream.sources.replay import ReplaySource
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.timing.clock import ClockFit

FRAME = 26
MOST_GROWTH = 1.10
MOST_STAMP_ERROR_S = 0.002
SETTLING_S = 2.0
"""The first stamps can only be as good as the first arrivals."""
READING_EVERY_S = 9.0
LEAST_READINGS = 80


class Reading(NamedTuple):
    samples: int
    cpu_s: float
    memory_bytes: int
    yardstick_s: float


def yardstick() -> float:
    """Time fixed work. A shared machine's speed drifts, also in CPU time, and this shows by how much."""
    began = time.thread_time()
    json.dumps(np.sin(np.arange(5000.0)).tolist())
    return time.thread_time() - began


class Device(ReplaySource):
    """Loops the demo. Frames arrive in bunches of 1 to 6, late by 0.2 ms or more, at times by 100 ms.

    It counts as a replay at full speed, so that acquisition waits for the other threads.
    """

    def __init__(self, signal: Signal, period_s: float, samples: int) -> None:
        super().__init__(signal, speed=math.inf)
        self._signal, self._period_s = signal.data[: len(signal.data) // FRAME * FRAME], period_s
        self._fit, self._rng = ClockFit(signal.info.rate_hz), np.random.default_rng(0)
        self._count, self._arrival = 0, 0.0
        self._between_readings = min(READING_EVERY_S / period_s, samples / LEAST_READINGS)
        self.readings: list[Reading] = []

    def read(self) -> Chunk:
        if self._count >= len(self.readings) * self._between_readings:
            memory = psutil.Process().memory_info().rss
            self.readings.append(Reading(self._count, time.process_time(), memory, yardstick()))
        bunch, jitter, stall = self._rng.random(3).tolist()
        data = self._signal[self._count % len(self._signal) :][: FRAME * (1 + int(6 * bunch))].copy()
        self._count += len(data)
        delay = 0.0002 - 0.002 * math.log1p(-jitter) + 0.1 * (stall < 0.002)
        self._arrival = max(self._arrival, self._count * self._period_s + delay)
        self.due = time.perf_counter()
        return Chunk(data, self._fit.stamp(self._count, self._arrival))


class CheckingDisk(DurableFile):
    """Keeps nothing, but counts the raw samples in the recorder's bytes and checks the stamp of each."""

    def __init__(self, packing: Packing, period_s: float) -> None:
        self._packing, self._period_s = packing, period_s
        self.size = self.samples = 0
        self.worst_s = self.worst_at_start_s = 0.0

    def append(self, data: bytes | bytearray) -> None:
        at = 0 if self.size else len(xdf.MAGIC)
        while at < len(data):
            length, at = xdf.unpack_count(data, at)
            if struct.unpack_from("<HI", data, at) == (xdf.SAMPLES, xdf.STREAM_IDS["raw"]):
                self._check(self._packing.unpack(bytes(data[at + 6 : at + length]), length - 6).stamps)
            at += length
        self.size += len(data)

    def close(self, *, keep: bool = True) -> None:
        """Nothing is held."""

    def _check(self, stamps: np.ndarray) -> None:
        truth = (self.samples + 1 + np.arange(len(stamps))) * self._period_s
        errors, settled = np.abs(stamps - truth), truth > SETTLING_S
        self.worst_s = max(self.worst_s, float(errors.max(initial=0, where=settled)))
        self.worst_at_start_s = max(self.worst_at_start_s, float(errors.max(initial=0, where=~settled)))
        self.samples += len(stamps)


def soak(hours: float, channels: int, ppm: float) -> dict[str, float]:
    signal = demo_signal(channels)
    period_s = 1 / (signal.info.rate_hz * (1 + ppm * 1e-6))
    samples = round(hours * 3600 * signal.info.rate_hz)
    device = Device(signal, period_s, samples)
    warm_up()
    with Feed(device) as feed, Path(os.devnull).open("w", encoding="utf-8") as nowhere:
        session = Session(feed, Settings(duration=hours * 3600))
        disk = CheckingDisk(packings(session.start)["raw"], period_s)
        session.hub.add(RECORDING, Recorder("soak.xdf", session.warn, create=lambda path: disk))
        session.hub.add(Route("JSON output"), JsonLines(nowhere))
        table = Route("terminal table", (Fast, Slow, Health), display=True, period_s=0.25)
        session.hub.add(table, TerminalTable(nowhere))
        session.begin()
        try:
            while not session.wait(30):
                print(f"{session.t / 3600:.2f} of {hours:g} h", file=sys.stderr)
        finally:
            session.close()
    for failure in session.hub.failures:
        print(f"Error: {failure}", file=sys.stderr)
    eighth = len(device.readings) // 8 + 1
    first, last = device.readings[:eighth], device.readings[-eighth:]
    return {
        "failures": len(session.hub.failures),
        "samples": samples,
        "samples_recorded": disk.samples - session.acquisition.lost,
        "recorded_mb": disk.size / 1e6,
        **_figures("first", first),
        **_figures("last", last),
        "stamp_error_ms": 1e3 * disk.worst_s,
        "stamp_error_at_start_ms": 1e3 * disk.worst_at_start_s,
    }


def _figures(name: str, readings: list[Reading]) -> dict[str, float]:
    frames = (readings[-1].samples - readings[0].samples) / FRAME
    cpu_s = readings[-1].cpu_s - readings[0].cpu_s - sum(each.yardstick_s for each in readings[:-1])
    return {
        f"{name}_memory_mb": statistics.median(each.memory_bytes for each in readings) / 1e6,
        f"{name}_cpu_us_per_frame": 1e6 * cpu_s / frames,
        f"{name}_yardstick_us": 1e6 * statistics.mean(each.yardstick_s for each in readings),
    }


def misses(figures: dict[str, float]) -> list[str]:
    def growth(key: str) -> float:
        # Windows counts CPU time in steps of 16 ms, so that a short run's yardstick can read 0.
        first, last = figures[f"first_{key}"], figures[f"last_{key}"]
        return last / first if first and last else 1.0

    met = {
        "no part failed": not figures["failures"],
        "every sample recorded": figures["samples_recorded"] == figures["samples"],
        "memory within 10%": growth("memory_mb") <= MOST_GROWTH,
        "time per frame within 10%": growth("cpu_us_per_frame") / growth("yardstick_us") <= MOST_GROWTH,
        "stamps within 2 ms": figures["stamp_error_ms"] <= 1e3 * MOST_STAMP_ERROR_S,
    }
    return [target for target, good in met.items() if not good]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--ppm", type=float, default=-100.0, help="how much too fast the device's clock is")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if not (0.01 <= options.hours <= 100 and 1 <= options.channels <= 256 and abs(options.ppm) <= 1e5):
        parser.error("give 0.01 to 100 hours, 1 to 256 channels, and at most 100000 ppm")
    figures = soak(options.hours, options.channels, options.ppm)
    missed = misses(figures)
    if options.json:
        print(json.dumps(figures | {"missed": missed}))
    else:
        for key, value in figures.items():
            print(f"{key:<26}{value:>14,.{0 if isinstance(value, int) else 2}f}")
        print(f"MISSED: {'; '.join(missed)}" if missed else "All targets are met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

"""From a frame written to the Trigno socket to its features at an LSL inlet, beside a bare relay."""

import gc
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import pylsl

from emg_stream.stream import Floats
from tools.benchmarks.processes import RUN, Trigno, started

_SETTLE_S = 3.0
"""The start of each run is left out: the inlet is still connecting."""


def measure(quick: bool) -> dict[str, float]:
    rounds = [
        {"ours": product("--headless", seconds=10), "relay": _relay(seconds=10)}
        for _ in range(4 if quick else 8)
    ]
    figures = {}
    for name in ("ours", "relay"):
        # The median over rounds, so that one hiccup of the computer decides nothing.
        figures |= {
            f"p{q}_{name}_ms": 1e3 * median(np.percentile(each[name], q) for each in rounds) for q in (50, 99)
        }
    return {f"latency_p{q}": figures[f"p{q}_ours_ms"] / figures[f"p{q}_relay_ms"] for q in (99, 50)} | figures


def product(*flags: str, seconds: float) -> Floats:
    """Return each frame's latency through `emg-stream run`, in seconds."""
    return _latencies(
        lambda trigno: [*RUN, trigno.address, "--lsl-out", *flags], "emg-stream-fast", 1, seconds
    )


def _relay(seconds: float) -> Floats:
    script = str(Path(__file__).with_name("relay.py"))
    return _latencies(lambda trigno: [sys.executable, "-P", script, str(trigno.port)], "relay", 26, seconds)


def _latencies(command: Callable[[Trigno], list[str]], stream: str, per_frame: int, seconds: float) -> Floats:
    with Trigno(_SETTLE_S + seconds) as trigno, started(command(trigno)):
        (found,) = pylsl.resolve_byprop("name", stream, timeout=120)
        inlet = pylsl.StreamInlet(found, recover=False)
        arrivals = _arrivals(inlet, per_frame)
        written = trigno.write_times()
    # The inlet joins late but then misses nothing, so frames are matched from the last one back.
    count = round(seconds / 0.0135)
    latencies = np.array(arrivals[-count:]) - written[-count:]
    if not 0 < latencies.min() < 0.0135:
        raise AssertionError(f"Frames of {stream} were lost, or do not match those that were written.")
    return latencies


def _arrivals(inlet: pylsl.StreamInlet, per_frame: int) -> list[float]:
    """Return when each frame was complete, until the stream falls silent."""
    frame = np.empty((per_frame, inlet.channel_count), dtype=inlet.np_dtype)
    arrivals: list[float] = []
    inlet.open_stream(10)
    inlet.pull_sample(20)
    # Start on a frame's boundary: frames come whole, and far apart.
    while inlet.pull_sample(0.002)[0] is not None:
        pass
    gc.disable()
    try:
        while len(inlet.pull_chunk(1.0, per_frame, frame)[1]) == per_frame:
            arrivals.append(time.perf_counter())
    except pylsl.util.LostError:
        pass
    finally:
        gc.enable()
    return arrivals

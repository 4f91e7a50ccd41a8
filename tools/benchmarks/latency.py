"""From a frame written to the Trigno socket to its features at an LSL inlet, beside a bare relay."""

import gc
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pylsl

from emg_stream.model.stream import Floats
from emg_stream.sources.trigno.protocol import FRAME_S
from tools.benchmarks.plain import FRAME
from tools.benchmarks.processes import RUN, Sender, Trigno, started, warm_up

_MARGIN_S = 3.0
"""Left out at each end of a run, where processes start, connect and end."""
_STRETCH_S = 10
_FRAMES_PER_LOOK = 200
"""How often a contender's CPU time is read."""


@dataclass(frozen=True)
class Contender:
    command: Callable[[Any], list[str]]
    """Takes the `Sender` that it is to read."""
    stream: str
    samples_per_frame: int


@dataclass(frozen=True)
class Outcome:
    latencies: Floats
    """The seconds that each frame took."""
    cores: float
    """The CPU time of the whole process per second, while the frames came."""
    last: Floats
    """What it made of the last frame."""


RELAY = Contender(
    lambda trigno: [sys.executable, "-P", str(Path(__file__).with_name("relay.py")), str(trigno.port)],
    "relay",
    FRAME,
)


def product(*flags: str) -> Contender:
    return Contender(lambda sender: [*RUN, sender.address, "--lsl-out", *flags], "emg-stream-fast", 1)


def measure(quick: bool) -> dict[str, float]:
    """Each figure is the median over stretches, so that one hiccup of the computer decides nothing."""
    stretches = 7 if quick else 11
    both = [each.latencies for each in race([product("--headless"), RELAY], stretches * _STRETCH_S)]
    figures = {}
    for q in (99, 50):
        ours, relay = (
            np.array([np.percentile(part, q) for part in np.array_split(each, stretches)]) for each in both
        )
        figures |= {
            f"latency_p{q}": np.median(ours / relay),
            f"p{q}_ours_ms": 1e3 * np.median(ours),
            f"p{q}_relay_ms": 1e3 * np.median(relay),
        }
    return figures


def race(
    contenders: list[Contender], seconds: float, sender: Callable[[float, float], Sender] = Trigno
) -> list[Outcome]:
    """Feed each contender from a sender of its own, and read its LSL stream.

    They run at once, with their frames in turns. A tail of latencies is mostly the computer's own noise,
    which changes from one second to the next, so runs made one after the other do not compare.
    """
    warm_up()
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        senders = [
            stack.enter_context(sender(seconds + 2 * _MARGIN_S, n / len(contenders)))
            for n in range(len(contenders))
        ]
        gc.disable()
        stack.callback(gc.enable)
        readers = [
            pool.submit(_read, each, psutil.Process(stack.enter_context(started(each.command(source))).pid))
            for each, source in zip(contenders, senders, strict=True)
        ]
        arrivals, cores, lasts = zip(*(reader.result() for reader in readers), strict=True)
        writes = [np.array(each.write_times()) for each in senders]
    first = max(each[-len(arrived)] for each, arrived in zip(writes, arrivals, strict=True)) + _MARGIN_S
    last = min(each[-1] for each in writes) - _MARGIN_S
    if last - first < seconds / 2:
        raise AssertionError("The contenders started too far apart. Is the computer idle?")
    taken = [_match(*pair, first, last) for pair in zip(writes, arrivals, strict=True)]
    return list(map(Outcome, taken, cores, lasts))


def _match(written: Floats, arrived: list[float], first: float, last: float) -> Floats:
    """An inlet joins late but then misses nothing, so frames are matched from the last one back."""
    written = written[-len(arrived) :]
    taken = (np.array(arrived) - written)[(written >= first) & (written <= last)]
    if not 0 < taken.min() < FRAME_S:
        raise AssertionError("The frames that arrived do not match those that were written.")
    return taken


def _read(contender: Contender, process: psutil.Process) -> tuple[list[float], float, Floats]:
    """Return when each frame was complete, the cores that were busy, and the last frame."""
    (found,) = pylsl.resolve_byprop("name", contender.stream, timeout=120)
    inlet, per_frame = pylsl.StreamInlet(found, recover=False), contender.samples_per_frame
    frame = np.empty((per_frame, inlet.channel_count), dtype=inlet.np_dtype)
    arrivals: list[float] = []
    inlet.open_stream(10)
    inlet.pull_sample(60)
    # Start on a frame's boundary: frames come whole, and far apart.
    while inlet.pull_sample(0.002)[0] is not None:
        pass
    used = []
    with suppress(pylsl.util.LostError):
        while len(inlet.pull_chunk(1.0, per_frame, frame)[1]) == per_frame:
            arrivals.append(time.perf_counter())
            if len(arrivals) % _FRAMES_PER_LOOK == 0:
                with suppress(psutil.NoSuchProcess):
                    used.append((arrivals[-1], _cpu_s(process)))
    if len(used) < 2:
        raise AssertionError(f"{contender.stream} was too slow to start, or stalled. Is the computer idle?")
    passed_s, cpu_s = np.subtract(used[-1], used[0])
    return arrivals, cpu_s / passed_s, frame[-1]


def _cpu_s(process: psutil.Process) -> float:
    """On Windows the python.exe of an environment is a launcher, and its child does the work."""
    family = [process, *(process.children() if sys.platform == "win32" else ())]
    return sum(sum(each.cpu_times()[:2]) for each in family)

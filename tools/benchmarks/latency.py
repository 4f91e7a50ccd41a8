"""From a frame written to the Trigno socket to its features at an LSL inlet, beside a bare relay."""

import gc
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pylsl

from emg_stream.model.stream import Floats
from emg_stream.sources.trigno.protocol import FRAME_S
from tools.benchmarks.processes import RUN, Trigno, started
from tools.benchmarks.timing import FRAME

_MARGIN_S = 3.0
"""Left out at each end of a run, where processes start, connect and end."""
_STRETCH_S = 10


@dataclass(frozen=True)
class Contender:
    command: Callable[[Trigno], list[str]]
    stream: str
    samples_per_frame: int


RELAY = Contender(
    lambda trigno: [sys.executable, "-P", str(Path(__file__).with_name("relay.py")), str(trigno.port)],
    "relay",
    FRAME,
)


def product(*flags: str) -> Contender:
    return Contender(lambda trigno: [*RUN, trigno.address, "--lsl-out", *flags], "emg-stream-fast", 1)


def measure(quick: bool) -> dict[str, float]:
    """Each figure is the median over stretches, so that one hiccup of the computer decides nothing."""
    stretches = 7 if quick else 15
    both = latencies([product("--headless"), RELAY], stretches * _STRETCH_S)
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


def latencies(contenders: list[Contender], seconds: float) -> list[Floats]:
    """Return the seconds that each frame took through each contender.

    They run at once, with their frames in turns. A tail of latencies is mostly the computer's own noise,
    which changes from one second to the next, so runs made one after the other do not compare.
    """
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        trignos = [
            stack.enter_context(Trigno(seconds + 2 * _MARGIN_S, phase=n / len(contenders)))
            for n in range(len(contenders))
        ]
        gc.disable()
        stack.callback(gc.enable)
        readers = []
        for contender, trigno in zip(contenders, trignos, strict=True):
            stack.enter_context(started(contender.command(trigno)))
            (found,) = pylsl.resolve_byprop("name", contender.stream, timeout=120)
            inlet = pylsl.StreamInlet(found, recover=False)
            readers.append(pool.submit(_arrivals, inlet, contender.samples_per_frame))
        arrivals = [reader.result() for reader in readers]
        writes = [np.array(trigno.write_times()) for trigno in trignos]
    first, count = writes[0][0] + _MARGIN_S, round(seconds / FRAME_S)
    return [_match(*pair, first, count) for pair in zip(writes, arrivals, strict=True)]


def _match(written: Floats, arrived: list[float], first: float, count: int) -> Floats:
    """An inlet joins late but then misses nothing, so frames are matched from the last one back."""
    written = written[written >= first]
    if len(written) < count or len(arrived) < len(written):
        raise AssertionError("A contender was too slow to connect, or lost frames. Is the computer idle?")
    taken = (np.array(arrived[-len(written) :]) - written)[:count]
    if not 0 < taken.min() < FRAME_S:
        raise AssertionError("The frames that arrived do not match those that were written.")
    return taken


def _arrivals(inlet: pylsl.StreamInlet, per_frame: int) -> list[float]:
    """Return when each frame was complete, until the stream falls silent."""
    frame = np.empty((per_frame, inlet.channel_count), dtype=inlet.np_dtype)
    arrivals: list[float] = []
    inlet.open_stream(10)
    inlet.pull_sample(20)
    # Start on a frame's boundary: frames come whole, and far apart.
    while inlet.pull_sample(0.002)[0] is not None:
        pass
    try:
        while len(inlet.pull_chunk(1.0, per_frame, frame)[1]) == per_frame:
            arrivals.append(time.perf_counter())
    except pylsl.util.LostError:
        pass
    return arrivals

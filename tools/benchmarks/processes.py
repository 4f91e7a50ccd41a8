"""The product and what feeds it, a simulated Trigno or an LSL stream, each in a process of its own."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Barrier
from typing import Self

import numpy as np

from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.protocol import FRAME_S
from emg_stream.sources.trigno.simulator import Simulator
from tools.benchmarks.plain import FRAME, RATE_HZ

RUN = [sys.executable, "-m", "emg_stream", "run"]
SPAWN = multiprocessing.get_context("spawn")
LONGEST_S = 600


@contextmanager
def started(command: list[str], **options: object) -> Iterator[subprocess.Popen]:
    """Run a command, and end it on the way out if it has not ended."""
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | options
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@cache
def warm_up() -> None:
    """Have a run compile its kernels now, and not while it is being measured."""
    command = [*RUN, "demo", "--headless", "--duration", "4", "--speed", "max"]
    subprocess.run(command, capture_output=True, check=True, timeout=LONGEST_S)


class Sender:
    """Streams whole frames of the demo's muscles for about `seconds`.

    Frames are due when the clock is `phase` of a frame past a whole one, so two senders can take turns.
    """

    address: str

    def __init__(self, serve: Callable[..., None], seconds: float, *arguments: object) -> None:
        self._link, theirs = SPAWN.Pipe()
        seconds = FRAME_S * round(seconds / FRAME_S)
        self._process = SPAWN.Process(target=serve, args=(theirs, seconds, *arguments), daemon=True)

    def __enter__(self) -> Self:
        self._process.start()
        self.address = self._link.recv()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.join()

    def write_times(self) -> list[float]:
        """Stop, and return the `time.perf_counter` just before each frame was sent."""
        self._link.send(None)
        return self._link.recv()


class Trigno(Sender):
    """Sixteen simulated sensors."""

    def __init__(self, seconds: float, phase: float = 0.0) -> None:
        super().__init__(_serve, seconds, phase)

    @property
    def port(self) -> int:
        return int(self.address.rpartition(":")[2])


class LslSender(Sender):
    """An LSL stream of 32-bit numbers. `channels` is a multiple of 16.

    It starts when it has a reader, and so has every other sender that shares `together`.
    """

    def __init__(
        self, seconds: float, phase: float = 0.0, channels: int = 16, together: Barrier | None = None
    ) -> None:
        self.name = f"emg-{channels}-{round(100 * phase)}"
        super().__init__(_push, seconds, phase, self.name, channels, together)


def _push(
    link: Connection, seconds: float, phase: float, name: str, channels: int, together: Barrier | None
) -> None:
    import pylsl

    muscles = demo_signal(16).data.astype(np.float32)
    frames = muscles[: len(muscles) // FRAME * FRAME].reshape(-1, FRAME, 1, 16)
    frame = np.empty((FRAME, channels // 16, 16), dtype=np.float32)
    info = pylsl.StreamInfo(name, "EMG", channels, RATE_HZ, "float32", name)
    info.set_channel_labels([f"e{number}" for number in range(channels)])
    info.set_channel_types(["EMG"] * channels)
    info.set_channel_units(["mV"] * channels)
    outlet, times = pylsl.StreamOutlet(info, max_buffered=10), []
    link.send(f"lsl://{name}")
    if not outlet.wait_for_consumers(LONGEST_S):
        return
    if together:
        together.wait(LONGEST_S)
    began = FRAME_S * (time.perf_counter() // FRAME_S + 1 + phase)
    to_lsl = pylsl.local_clock() - time.perf_counter()
    for number in range(round(seconds / FRAME_S)):
        frame[:], due = frames[number % len(frames)], began + number * FRAME_S
        time.sleep(max(0.0, due - time.perf_counter()))
        times.append(time.perf_counter())
        outlet.push_chunk(frame.reshape(FRAME, channels), due + to_lsl)
    link.poll(LONGEST_S)
    link.send(times)


def _serve(link: Connection, seconds: float, phase: float) -> None:
    times: list[float] = []

    def on_frame(number: int) -> None:
        if number == 0 and (run := simulator.acquisition):
            run.began += (phase * FRAME_S - run.began) % FRAME_S
        times.append(time.perf_counter())

    with Simulator(demo_signal(16), loop=True, duration=seconds, on_frame=on_frame) as simulator:
        link.send(f"trigno://127.0.0.1:{simulator.port}")
        link.poll(LONGEST_S)
    link.send(times)

"""The product and a simulated Trigno, each in a process of its own."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.protocol import FRAME_S
from emg_stream.sources.trigno.simulator import Simulator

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


class Trigno:
    """Sixteen simulated sensors that stream whole frames for about `seconds`.

    Frames are due when the clock is `phase` of a frame past a whole one, so two servers can take turns.
    """

    def __init__(self, seconds: float, phase: float = 0.0) -> None:
        seconds = FRAME_S * round(seconds / FRAME_S)
        self._link, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_serve, args=(theirs, seconds, phase), daemon=True)

    def __enter__(self) -> "Trigno":
        self._process.start()
        self.port: int = self._link.recv()
        self.address = f"trigno://127.0.0.1:{self.port}"
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.join()

    def write_times(self) -> list[float]:
        """Stop, and return the `time.perf_counter` just before each frame was written to the socket."""
        self._link.send(None)
        return self._link.recv()


def _serve(link: Connection, seconds: float, phase: float) -> None:
    times: list[float] = []

    def on_frame(number: int) -> None:
        if number == 0 and (run := simulator.acquisition):
            run.began += (phase * FRAME_S - run.began) % FRAME_S
        times.append(time.perf_counter())

    with Simulator(demo_signal(16), loop=True, duration=seconds, on_frame=on_frame) as simulator:
        link.send(simulator.port)
        link.poll(LONGEST_S)
    link.send(times)

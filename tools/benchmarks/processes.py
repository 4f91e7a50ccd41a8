"""The product and a simulated Trigno, each in a process of its own."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

from emg_stream.sources.simulator import Simulator
from emg_stream.sources.synthetic import demo_signal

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
    """Sixteen simulated sensors that stream whole frames for about `seconds`."""

    def __init__(self, seconds: float) -> None:
        seconds = 0.0135 * round(seconds / 0.0135)
        self._link, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_serve, args=(theirs, seconds), daemon=True)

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


def _serve(link: Connection, seconds: float) -> None:
    times: list[float] = []
    with Simulator(
        demo_signal(16), loop=True, duration=seconds, on_frame=lambda _: times.append(time.perf_counter())
    ) as simulator:
        link.send(simulator.port)
        link.poll(LONGEST_S)
    link.send(times)

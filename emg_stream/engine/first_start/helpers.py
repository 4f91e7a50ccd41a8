"""The processes that compile.

Compiling holds the GIL and cannot be interrupted. In this process it would hold up acquisition, the window
and Ctrl-C, and use one core only.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress

from emg_stream.engine.first_start.rehearsal import Job

_COUNT = 2
_IDLE_S = 20.0
"""A helper waits this long for another job, since starting a new one takes seconds."""
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from emg_stream.engine.first_start.helper import main; main()"
)


class Helpers:
    """Does each job once, in the order asked. Any thread may ask."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._tried: dict[Job, threading.Event] = {}
        self._processes: list[subprocess.Popen[bytes]] = []
        self._servers = 0
        self.closed = False

    def ask(self, job: Job) -> threading.Event:
        """Return an event that is set when the job's kernels are in the cache, or its helper has failed."""
        with self._lock:
            if job not in self._tried:
                self._tried[job] = threading.Event()
                self._waiting.put(job)
                if self._servers < _COUNT:
                    self._servers += 1
                    threading.Thread(target=self._serve, name="compiler", daemon=True).start()
            return self._tried[job]

    def close(self) -> None:
        """End the processes. Each kernel that they have finished stays in the cache."""
        with self._lock:
            self.closed = True
            for process in self._processes:
                process.kill()
                process.wait()

    def _serve(self) -> None:
        process = None
        while (job := self._next()) is not None:
            try:
                process = process or self._start()
                _exchange(process, job)
            except OSError:
                self._end(process)
                process = None
            self._tried[job].set()
        self._end(process)

    def _next(self) -> Job | None:
        with suppress(queue.Empty):
            return self._waiting.get(timeout=_IDLE_S)
        with self._lock:
            try:
                return self._waiting.get_nowait()
            except queue.Empty:
                self._servers -= 1
                return None

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            # In a frozen program, the executable is that program and no Python.
            if self.closed or not sys.executable or getattr(sys, "frozen", False):
                raise OSError("no helper can be started")
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                # Apart from the terminal, so that its Ctrl-C reaches this program alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._processes.append(process)
            return process

    def _end(self, process: "subprocess.Popen[bytes] | None") -> None:
        if process is not None:
            with self._lock, suppress(OSError), process:
                self._processes.remove(process)
                process.kill()


def _exchange(process: "subprocess.Popen[bytes]", job: Job) -> None:
    assert process.stdin is not None
    assert process.stdout is not None
    process.stdin.write(json.dumps(job).encode() + b"\n")
    if not process.stdout.readline().endswith(b"\n"):
        raise OSError("the helper has ended")

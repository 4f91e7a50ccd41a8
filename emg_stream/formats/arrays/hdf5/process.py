"""The process that runs `worker.py`. It starts at the first HDF5 file, and serves until it fails."""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_DEAD = '{"error": "the library crashed or hung on it"}'


class WorkerError(Exception):
    """The library refused the file, crashed or took too long."""


class Worker:
    def __init__(self) -> None:
        self._process: Any = None
        self._lock, self._owner = threading.Lock(), os.getpid()
        atexit.register(self.close)

    def ask(self, question: dict[str, Any], into: np.ndarray | None = None) -> Any:
        """Return the answer, and fill `into` with the bytes that come with it."""
        with self._lock:
            try:
                return self._exchange(question, into)
            except BaseException:
                # After a failure the library's state is in doubt, and half an answer may lie in the pipe.
                self.close()
                raise

    def close(self) -> None:
        process, self._process = self._process, None
        # A forked copy of this program must leave its parent's worker alone.
        if process and self._owner == os.getpid():
            process.kill()
            with suppress(OSError), process:
                pass

    def _exchange(self, question: dict[str, Any], into: np.ndarray | None) -> Any:
        if self._process is None or self._owner != os.getpid() or self._process.poll() is not None:
            self._start()
        self._process.stdin.write(json.dumps(question).encode() + b"\n")
        self._process.stdin.flush()
        room = memoryview(b"" if into is None else into.reshape(-1).view(np.uint8).data)
        while "bytes" in (head := json.loads(self._process.stdout.readline() or _DEAD)):
            if self._process.stdout.readinto(room[: head["bytes"]]) != head["bytes"]:
                break
            room = room[head["bytes"] :]
        if "answer" not in head or len(room):
            raise WorkerError(head.get("error", "an array has the wrong length"))
        return head["answer"]

    def _start(self) -> None:
        self.close()
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # The worker computes nothing, and each idle thread would count against its limit on memory.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


WORKER = Worker()

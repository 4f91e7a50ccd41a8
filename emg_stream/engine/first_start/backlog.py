"""What a lane has yet to analyse, because its kernels are still being compiled."""

import tempfile
import threading
from collections import deque
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from emg_stream.model.stream import Floats

MEMORY_BYTES = 128 << 20


class Skip(NamedTuple):
    """The late part of a long gap."""

    samples: int


class Reset:
    """The baseline was reset here."""


class _OnDisk(NamedTuple):
    offset: int
    shape: tuple[int, ...]


class Backlog:
    """A queue between two threads that drops nothing. Samples beyond its memory wait in a temporary file."""

    def __init__(self, memory_bytes: int = MEMORY_BYTES) -> None:
        self._steps: deque[Floats | Skip | Reset | _OnDisk] = deque()
        self._lock = threading.Lock()
        self._room = memory_bytes
        self._file: IO[bytes] | None = None
        self._closed = False
        self.samples = 0
        """How many wait, without those that are skipped."""

    def __len__(self) -> int:
        return len(self._steps)

    def put(self, step: Floats | Skip | Reset) -> None:
        with self._lock:
            if self._closed:
                return
            if isinstance(step, np.ndarray):
                self.samples += len(step)
                if step.nbytes > self._room:
                    # If the disk refuses, memory is the better place than none.
                    with suppress(OSError):
                        self._steps.append(self._write(step))
                        return
                self._room -= step.nbytes
            self._steps.append(step)

    def take(self) -> Floats | Skip | Reset:
        """Return the oldest step. There must be one."""
        with self._lock:
            step = self._steps.popleft()
            if isinstance(step, _OnDisk):
                step = self._read(step)
            elif isinstance(step, np.ndarray):
                self._room += step.nbytes
            self.samples -= len(step) if isinstance(step, np.ndarray) else 0
            self._drop_file_if_empty()
        return step

    def close(self) -> None:
        """For the reader, when it will take no more. What waits is dropped, and so is what follows."""
        with self._lock:
            self._closed, self.samples = True, 0
            self._steps.clear()
            self._drop_file_if_empty()

    def _drop_file_if_empty(self) -> None:
        if self._file is not None and not self._steps:
            self._file.close()
            self._file = None

    def _write(self, samples: Floats) -> _OnDisk:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, prefix="emg-stream-")  # noqa: SIM115
        offset = self._file.seek(0, 2)
        if self._file.write(samples.tobytes()) != samples.nbytes:
            raise OSError("the disk is full")
        return _OnDisk(offset, samples.shape)

    def _read(self, stored: _OnDisk) -> Floats:
        assert self._file is not None
        self._file.seek(stored.offset)
        size = int(np.prod(stored.shape)) * np.dtype(np.float64).itemsize
        return np.frombuffer(self._file.read(size)).reshape(stored.shape).copy()

"""Reads damaged copies of files under a cap on time and memory, and prints what went wrong as lines of JSON.

    python -m tests.formats.damage.harness [--copies 1000] [--first 0] [NAME or FILE ...]

A NAME is a key of `ORIGINALS`; the default is all. Copy number N of a file is always the same, so
`--first N --copies 1` repeats one. The harness is a process of its own so that a crash is a finding too: the
last line printed names the copy.
"""

import argparse
import faulthandler
import json
import os
import random
import shutil
import tempfile
import threading
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
import psutil

from emg_stream import read_recording
from emg_stream.formats.description import describe
from emg_stream.model.errors import InputError
from tests.formats.damage.originals import ORIGINALS

CPU_SECONDS = 10
"""Processor time, which a busy computer does not stretch."""
STUCK_SECONDS = 120
MEMORY_BYTES = 600 * 2**20
"""The growth of this process and its children over one read."""
EXTREMES = [
    b"\0" * 8,
    b"\xff" * 8,
    b"\xff\xff\xff\x7f",
    b"\x7f\xff\xff\xff",
    b"\0\0\0\x80",
    b"\0\0\0\x10",
    b"\1",
]
EXTREMES += [b"\xff\x7f", b"\0", b"99999999", b"-1", b"1e300", b"nan ", b" ", b"\n"]


def damaged_copy(content, number):
    chance, copy = random.Random(number), bytearray(content)
    if number % 5 == 0:
        return content[: int(len(content) * chance.random() ** chance.choice([1, 3]))]
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        at = chance.randrange(len(copy))
        if (where := chance.random()) < 0.4:
            at = int(len(copy) * chance.random() ** 4)
        elif where < 0.8:
            # Counts and offsets are small numbers, so they stand where a byte is followed by zeros.
            for _ in range(200):
                if copy[at] and copy[at + 1 : at + 3] == b"\0\0":
                    break
                at = chance.randrange(len(copy))
        piece = chance.choice(
            [
                chance.choice(EXTREMES),
                chance.randbytes(chance.choice([1, 4, 40])),
                bytes([copy[at] ^ 1 << at % 8]),
            ]
        )
        copy[at : at + (len(piece) if number % 7 else chance.randrange(9))] = piece
    return bytes(copy)


def fault_of(path):
    """Return what is wrong with the way a file was read or refused, or None."""
    try:
        recording = read_recording(path)
        json.dumps(describe(recording), allow_nan=False)
    except InputError as error:
        message = str(error)
        clear = path.name in message and message.endswith(".") and message.isprintable()
        return None if clear and "fit in memory" not in message else f"unclear: {message!r}"
    except Exception:
        return traceback.format_exc(-3)
    if any(np.isinf(channel.values).any() for channel in recording.channels):
        return "infinite samples"
    if not all(channel.rate_hz is None or 0 < channel.rate_hz < np.inf for channel in recording.channels):
        return "an impossible rate"
    return None if all(np.isfinite(event.t) for event in recording.events) else "an event without a time"


class MemoryCap(threading.Thread):
    """Ends the process when it grows too much. Unlike a kernel's limit, this works everywhere."""

    def __init__(self):
        super().__init__(daemon=True)
        self.process, self.children = psutil.Process(), []
        self.reset()

    def reset(self):
        self.before = self.size()

    def size(self):
        size = self.process.memory_info().rss
        for child in self.children:
            try:
                size += child.memory_info().rss
            except psutil.Error:
                continue
        return size

    def run(self):
        for turn in range(10**9):
            time.sleep(0.02)
            self.children = self.process.children() if turn % 10 == 0 else self.children
            if self.size() - self.before > MEMORY_BYTES:
                tell(fault="too much memory")
                os._exit(3)


def tell(**line):
    print(json.dumps(line), flush=True)


def try_copies(name, folder, numbers, cap):
    path = folder / Path(name).name
    if name in ORIGINALS:
        ORIGINALS[name](path)
    else:
        shutil.copyfile(name, path)
    content = path.read_bytes()
    if not read_recording(path).channels:
        tell(name=name, fault="the original has no EMG")
    for number in numbers:
        tell(name=name, copy=number)
        path.write_bytes(damaged_copy(content, number))
        faulthandler.dump_traceback_later(STUCK_SECONDS, exit=True)
        cap.reset()
        start = time.process_time()
        fault = fault_of(path)
        if fault := fault or (time.process_time() - start > CPU_SECONDS and "too slow"):
            tell(name=name, copy=number, fault=fault)
    faulthandler.cancel_dump_traceback_later()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(ORIGINALS))
    parser.add_argument("--copies", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    faulthandler.enable()
    # A library's warning that reaches the user is no clear message.
    warnings.simplefilter("error", RuntimeWarning)
    (cap := MemoryCap()).start()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name in options.names:
            try_copies(name, Path(folder), range(options.first, options.first + options.copies), cap)
    tell(finished=True)


if __name__ == "__main__":
    main()

"""Signals whose values say which sample they are, and a ledger of what a live source delivered."""

import socket
import threading
import time
from contextlib import closing, contextmanager, suppress

import numpy as np

from emg_stream.model.recording import Signal
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk, Gap, Notice, StreamInfo
from emg_stream.sources.opening import find_feed

FRAME_S = 0.0135
RATE = 26 / FRAME_S


def numbered(seconds=60.0, channels=2, rate_hz=RATE):
    """Sample i of channel c is i + 1 + c / 32 µV, which float32 volts hold well enough to read back."""
    data = (np.arange(1, round(seconds * rate_hz) + 1)[:, None] + np.arange(channels) / 32) / 1000
    return Signal(StreamInfo(rate_hz, tuple(f"m{c}" for c in range(channels)), "mV", "numbered"), data)


class Ledger:
    """Takes deliveries, and keeps each at its place on the time axis."""

    def __init__(self, info=None):
        self.info = info
        self.chunks, self.gaps, self.notices = [], [], []
        self.length = 0

    def take(self, delivery):
        if isinstance(delivery, Chunk):
            assert delivery.data.dtype == np.float64
            assert delivery.data.flags.c_contiguous
            assert not self.chunks or delivery.stamp > self.chunks[-1][1].stamp
            self.chunks.append((self.length, delivery))
            self.length += len(delivery.data)
        elif isinstance(delivery, Gap):
            assert delivery.samples > 0
            start, before = (
                self.gaps.pop() if self.gaps and sum(self.gaps[-1]) == self.length else (self.length, 0)
            )
            self.gaps.append((start, before + delivery.samples))
            self.length += delivery.samples
        elif isinstance(delivery, Notice):
            self.notices.append(delivery)

    def read(self, source, until=lambda ledger: False):
        """Read until `until` holds or the signal ends."""
        deadline = time.monotonic() + 90
        try:
            while not until(self):
                assert time.monotonic() < deadline, "gave up waiting"
                self.take(source.read())
        except EOFError:
            pass
        return self

    @property
    def data(self):
        return np.concatenate([chunk.data for _, chunk in self.chunks])

    @property
    def places(self):
        return np.concatenate([start + np.arange(len(chunk.data)) for start, chunk in self.chunks])

    @property
    def numbers(self):
        """Which sample of a `numbered` signal each delivered row is."""
        return np.floor(self.data[:, 0] * 1000 + 0.01).astype(int) - 1

    @property
    def signal_channels(self):
        """Which channel of a `numbered` signal each delivered channel is."""
        return (np.rint(self.data[0] * 32_000).astype(int) % 32).tolist()

    def messages(self, kind="warning"):
        return [notice.message for notice in self.notices if notice.kind == kind]

    def assert_true_to_the_signal(self):
        np.testing.assert_array_equal(self.numbers, self.places)

    def assert_true_to_the_clock(self, tolerance_s=0.05):
        """The time axis and the stamps agree from the first chunks to the last."""
        origins = [
            chunk.stamp - (start + len(chunk.data)) / self.info.rate_hz for start, chunk in self.chunks
        ]
        assert abs(min(origins[:20]) - min(origins[-10:])) < tolerance_s


def at_least(samples):
    return lambda ledger: ledger.length >= samples


def record(source, until=lambda ledger: False):
    with closing(source):
        return Ledger(source.open()).read(source, until)


def connect(address, **settings):
    """Return the source that `run` would use for `address`, reconnection included."""
    return find_feed(Settings.parse({"source": address} | settings)).source


def coded(rate_hz, step_mv, channels=2, seconds=30.0):
    """A signal of whole counts within ±500, noise-like, in which no stretch repeats."""
    counts = np.random.default_rng(0).integers(-500, 501, (round(seconds * rate_hz), channels))
    return Signal(
        StreamInfo(rate_hz, tuple(f"m{c}" for c in range(channels)), "mV", "coded"), counts * step_mv
    )


@contextmanager
def serving(talk):
    """Listen on a free port of 127.0.0.1, and run `talk(link)` for each caller in turn. Yields the port."""
    done = threading.Event()

    def serve():
        while not done.is_set():
            with suppress(OSError), listener.accept()[0] as link:
                link.settimeout(20)
                talk(link)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.05)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            done.set()
            thread.join()


def until_closed(link):
    while link.recv(4096):
        pass

"""The streaming peer: mne-lsl filters an LSL stream, and both lanes' features go to LSL outlets.

The fast features are computed in mne-lsl's callback, its shortest way. It polls as it does by default.
"""

import queue
import sys

import numpy as np
from mne_lsl.lsl import StreamInfo, StreamOutlet
from mne_lsl.stream import StreamLSL
from plain import FRAME, RATE_HZ, spectral, time_domain

_FAST_WINDOW, _SLOW_WINDOW, _SLOW_HOP = 19 * FRAME, 1920, 512
_SILENCE_S = 30


class Features:
    def __init__(self, channels: int) -> None:
        self._window, self._samples = np.zeros((channels, _FAST_WINDOW)), 0
        self._fast = StreamOutlet(
            StreamInfo("mne-lsl-fast", "", 5 * channels, RATE_HZ / FRAME, "float32", "fast")
        )
        self.slow = StreamOutlet(
            StreamInfo("mne-lsl-slow", "", 4 * channels, RATE_HZ / _SLOW_HOP, "float32", "slow")
        )
        self.hops: queue.SimpleQueue[int] = queue.SimpleQueue()

    def take(self, data: np.ndarray, stamps: np.ndarray, _: object) -> tuple[np.ndarray, np.ndarray]:
        left, before = data, self._samples
        while count := min(len(left), FRAME - self._samples % FRAME):
            self._window[:, :-count] = self._window[:, count:]
            self._window[:, -count:], left = left[:count].T, left[count:]
            self._samples += count
            if self._samples % FRAME == 0:
                self._fast.push_sample(np.concatenate(time_domain(self._window), dtype=np.float32))
        if self._samples // _SLOW_HOP > before // _SLOW_HOP and self._samples > _SLOW_WINDOW + _SLOW_HOP:
            self.hops.put(self._samples)
        return data, stamps


def main(name: str) -> None:
    # The buffer is no longer than the slow window, since mne-lsl copies all of it for every chunk.
    stream = StreamLSL((_SLOW_WINDOW - 0.5) / RATE_HZ, name=name).connect(timeout=60)
    features = Features(stream.info["nchan"])
    stream.filter(20, 450, picks="all").add_callback(features.take)
    while True:
        features.hops.get(timeout=_SILENCE_S)
        values = spectral(stream.get_data()[0])
        features.slow.push_sample(np.concatenate(list(values.values()), dtype=np.float32))


if __name__ == "__main__":
    main(sys.argv[1])

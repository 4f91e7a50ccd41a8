"""A ring of samples, allocated once and addressed by absolute sample index."""

import numpy as np

from emg_stream.dsp.simd import LANES, aligned, blocks_for
from emg_stream.model.stream import Floats


class Ring:
    """Holds the newest `keep` samples for any number of readers, without a lock.

    The one writer fills at most `reserve` rows of `blocks` past `head`, then moves `head`. A reader checks
    `oldest` after it has read, and so learns what was overwritten meanwhile.
    """

    def __init__(self, channels: int, keep: int, reserve: int) -> None:
        self.channels = channels
        self.keep = keep
        self.capacity = keep + reserve
        self.blocks = aligned((blocks_for(channels), self.capacity), np.nan)
        """Blocks × capacity × `LANES`: each block's samples lie together, as the kernels walk them."""
        self.head = 0

    @property
    def oldest(self) -> int:
        return max(0, self.head - self.keep)

    def read(self, start: int, stop: int) -> Floats:
        """Copy samples × channels. Rows that the ring does not hold are NaN."""
        rows = np.empty((stop - start, len(self.blocks), LANES))
        index, last = max(start, self.oldest), min(stop, self.head)
        while index < last:
            row = index % self.capacity
            count = min(last - index, self.capacity - row)
            rows[index - start : index - start + count] = self.blocks[:, row : row + count].swapaxes(0, 1)
            index += count
        rows[: max(0, self.oldest - start)] = np.nan
        rows[max(0, last - start) :] = np.nan
        return np.ascontiguousarray(rows.reshape(len(rows), len(self.blocks) * LANES)[:, : self.channels])

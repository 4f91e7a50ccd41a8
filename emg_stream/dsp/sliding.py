"""The fast kernel: filter a chunk into the rings and slide the time-domain features along.

A window's sum is never kept by adding the new and subtracting the old, which would keep an artefact's
rounding error, or a NaN, for ever. Frames are grouped in cycles of one window's length. A window is a tail
of the last cycle plus a head of this one: the head is a running sum, and all tails are summed once when a
cycle ends (van Herk 1992). That is three additions per frame, whatever the window's length.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.filters import filter_rows, take_rows
from emg_stream.dsp.simd import aligned, lean_kernel, load, part, splat, store
from emg_stream.dsp.timedomain import EDGE, INNER, Recipe, finish_features, sum_terms
from emg_stream.model.stream import Floats

_HEAD, _FRAMES = 2, 3
"""The rows of a block's sums after `INNER` and `EDGE`. Each frame has two: its tail's sum, and its own."""


def new_sums(recipe: Recipe, frames: int) -> Floats:
    """Return blocks × rows × slots × `LANES` for windows of so many frames."""
    return aligned((len(recipe.numbers), _FRAMES + 2 * frames, recipe.slots), 0.0)


@part
def _slide(sums: Floats, block: int, place: int) -> None:
    """Add the newest frame at `place` in its cycle, and leave the window's sums in the row `INNER`.

    A window counts the edge of every frame but its first.
    """
    own = _FRAMES + 2 * place
    for slot in range(sums.shape[2]):
        inner = load(sums, (block, INNER, slot))
        whole = inner + load(sums, (block, EDGE, slot))
        store(sums, (block, own, slot), inner)
        store(sums, (block, own + 1, slot), whole)
        if own + 2 < sums.shape[1]:
            head = load(sums, (block, _HEAD, slot)) + whole
            window = load(sums, (block, own + 2, slot)) + head
        else:
            head = later = window = splat(0.0)
            for tail in range(own, _HEAD, -2):
                window = load(sums, (block, tail, slot)) + later
                store(sums, (block, tail, slot), window)
                later = later + load(sums, (block, tail + 1, slot))
        store(sums, (block, _HEAD, slot), head)
        store(sums, (block, INNER, slot), window)


@lean_kernel
def advance(
    chunk: Floats,
    start: int,
    hop: int,
    raw: Floats,
    filtered: Floats,
    offsets: Floats,
    sections: Floats,
    steps: NDArray[np.int64],
    numbers: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """Take `chunk` from sample `start` on. `out` gets one row per window that ends in it.

    The rings hold a whole number of frames of `hop` samples, so no frame wraps.
    """
    frames = (sums.shape[1] - _FRAMES) // 2
    first_frame, first_row = start // hop, start % raw.shape[1]
    first_count, first_place = hop - start % hop, first_frame % frames
    for block in range(len(raw)):
        done = window = np.int64(0)
        row, frame, place, to_frame_end = first_row, first_frame, first_place, first_count
        while done < len(chunk):
            count = np.minimum(to_frame_end, len(chunk) - done)
            gaps = take_rows(chunk, done, count, block, row, offsets, raw, filtered)
            filter_rows(filtered, block, row, count, sections, gaps)
            if count < to_frame_end:
                break
            done, row, to_frame_end = done + count, row + count, hop
            sum_terms(steps, numbers, filtered, block, row - hop, hop, sums)
            _slide(sums, block, place)
            frame += 1
            place = place + 1 if place + 1 < frames else 0
            row = row if row < raw.shape[1] else 0
            if frame >= frames:
                finish_features(steps, numbers, sums, block, out, window)
                window += 1

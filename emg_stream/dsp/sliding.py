"""The fast kernel: filter a chunk into the rings and slide the time-domain features along.

A window's sum is never kept by adding the new and subtracting the old, which would keep an artefact's
rounding error, or a NaN, for ever. Frames are grouped in cycles of one window's length. A window is a tail
of the last cycle plus a head of this one: the head is a running sum, and all tails are summed once when a
cycle ends (van Herk 1992). That is three additions per frame, whatever the window's length.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.filters import filter_rows, take_rows
from emg_stream.dsp.simd import Vector, aligned, kernel, load, part, splat, store
from emg_stream.dsp.timedomain import TERM, Recipe, finish_features, sum_term
from emg_stream.model.stream import Floats


def new_sums(recipe: Recipe, frames: int) -> Floats:
    """Per block and term: each frame's sum, each tail's sum, the head's sum and the window's sum."""
    return aligned((len(recipe.numbers), recipe.slots, 2 * frames + 2), 0.0)


@part
def _slide(sums: Floats, block: int, slot: int, place: int, inner: Vector, edge: Vector) -> None:
    """Add the frame at `place` in its cycle. A window counts the edge of every frame but its first."""
    frames = sums.shape[2] // 2 - 1
    tails, head_at = frames, 2 * frames
    store(sums, (block, slot, place), inner + edge)
    store(sums, (block, slot, tails + place), inner)
    if place < frames - 1:
        head = load(sums, (block, slot, head_at)) + (inner + edge)
        window = load(sums, (block, slot, tails + place + 1)) + head
    else:
        head = later = window = splat(0.0)
        for frame in range(frames - 1, -1, -1):
            window = load(sums, (block, slot, tails + frame)) + later
            store(sums, (block, slot, tails + frame), window)
            later = later + load(sums, (block, slot, frame))
    store(sums, (block, slot, head_at), head)
    store(sums, (block, slot, head_at + 1), window)


@kernel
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
    frames = sums.shape[2] // 2 - 1
    first_frame, first_row = start // hop, start % raw.shape[1]
    first_count, first_place = hop - start % hop, first_frame % frames
    for block in range(len(raw)):
        done, row, frame, place, window, to_frame_end = 0, first_row, first_frame, first_place, 0, first_count
        while done < len(chunk):
            count = min(to_frame_end, len(chunk) - done)
            gaps = take_rows(chunk, done, count, block, row, offsets, raw, filtered)
            filter_rows(filtered, block, row, count, sections, gaps)
            if count < to_frame_end:
                break
            done, row, to_frame_end = done + count, row + count, hop
            for slot in range(sums.shape[1]):
                limit = load(numbers, (block, out.shape[1] + slot))
                inner, edge = sum_term(steps[slot, TERM], filtered, block, row - hop, hop, limit)
                _slide(sums, block, slot, place, inner, edge)
            frame += 1
            place = place + 1 if place + 1 < frames else 0
            row = row if row < raw.shape[1] else 0
            if frame >= frames:
                finish_features(steps, numbers, sums, block, out, window)
                window += 1

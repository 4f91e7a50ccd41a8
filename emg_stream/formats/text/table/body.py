"""The numbers of a whole table, read block by block on several threads."""

import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.text.table.layout import Layout
from emg_stream.formats.text.table.parser import CUT, OTHER_TABLE, BlockParser, Flaws, Part
from emg_stream.model.stream import Floats

_WORKERS = min(os.cpu_count() or 1, 8)


def read_body(blocks: Iterator[bytes], layout: Layout, wanted: Sequence[int]) -> tuple[list[Floats], Flaws]:
    """Return the `wanted` columns, all of one length, with NaN for every cell that holds no number."""
    # A bytearray grows in place, so that memory stays near the size of the samples.
    stores = [bytearray() for _ in wanted]
    flaws, rows = Flaws(), 0
    for columns, found in _parts(blocks, BlockParser(layout, wanted)):
        flaws.add(found, rows)
        rows += len(columns[0])
        limits.check(rows * len(wanted), limits.SAMPLES, "samples")
        for store, values in zip(stores, columns, strict=True):
            store += values.data
        if OTHER_TABLE in found.lines:
            break
    return [np.frombuffer(store) for store in stores], flaws


def _parts(blocks: Iterator[bytes], parser: BlockParser) -> Iterator[Part]:
    pending: deque[Future[list[Part]]] = deque()
    cut = Flaws()
    with ThreadPoolExecutor(_WORKERS, "emg-stream-read") as pool:
        for block in _mend_end(blocks, parser.layout.separator.encode(), cut):
            pending.append(pool.submit(parser.parse, block))
            if len(pending) > _WORKERS + 1:
                yield from pending.popleft().result()
        for future in pending:
            yield from future.result()
    yield [np.empty(0)] * len(parser.wanted), cut


def _mend_end(blocks: Iterator[bytes], separator: bytes, flaws: Flaws) -> Iterator[bytes]:
    """Drop the last cell if the file seems cut short, because "1.2e-05" cut to "1.2" would be a spike."""
    before = b""
    for block in blocks:
        if not block.endswith((b"\n", b"\r")):
            *above, last = (before[-(2**16) :] + block[-(2**16) :]).splitlines()[-4:]
            cell = last.rpartition(separator)[2]
            short = all(last.count(separator) < line.count(separator) for line in above)
            short = short and not all(line.rstrip(b" ").endswith(separator) for line in above)
            ends = [re.search(rb"[eE]-(\d+)$", line) for line in above]
            digits = min((len(end[1]) if end else 0 for end in ends), default=0)
            clipped = digits and not re.search(rb"[eE][-+]\d{%d}|^ ?-?0(?:[.,]\d+)?$" % digits, cell)
            if above and (short or clipped) and re.match(rb" *[-\d]", cell):
                flaws.lines[CUT] = (0, cell.decode("utf-8", "replace"))
                block = block[: len(block) - len(cell)]
        before = block
        yield block

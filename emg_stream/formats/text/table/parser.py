"""Parses a block of rows into numbers. pyarrow reads the regular parts, and slower Python the rest."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from emg_stream.formats import limits
from emg_stream.formats.text.table import cells
from emg_stream.formats.text.table.cells import Kind
from emg_stream.formats.text.table.layout import Layout
from emg_stream.formats.text.table.ragged import RowShapes
from emg_stream.formats.text.table.text import row_text
from emg_stream.model.stream import Floats

_SMALL_BYTES = 2**14
_BLANKS = [*(pad + word for pad in ("", " ") for word in cells.MISSING), *(" " * n for n in range(2, 33))]
_FIRST_LINE = re.compile(rb"[^\r\n]+")


@dataclass
class Flaws:
    """What was wrong in some rows. Row numbers count from 0."""

    unreadable: Counter[int] = field(default_factory=Counter)
    """How many cells of a column held text."""
    examples: dict[int, tuple[int, str]] = field(default_factory=dict)
    lines: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each kind of odd line, the row number and the text of its first occurrence."""

    def add(self, other: "Flaws", offset: int) -> None:
        self.unreadable.update(other.unreadable)
        for column, (row, text) in other.examples.items():
            self.examples.setdefault(column, (row + offset, text))
        for kind, (row, text) in other.lines.items():
            self.lines.setdefault(kind, (row + offset, text))


OTHER_TABLE, SKIPPED, MISCOUNTED, WIDER, CUT = "other table", "skipped", "miscounted", "wider", "cut"
Part = tuple[list[Floats], Flaws]


class BlockParser:
    """Reads the `wanted` columns of any block of one table. Several threads may share it."""

    def __init__(self, layout: Layout, wanted: Sequence[int]) -> None:
        self.layout, self.wanted = layout, wanted
        self._clocks = {at for at in wanted if layout.kinds[at] is Kind.CLOCK}
        self._header = {tuple(filter(None, row)) for row in layout.rows}
        self._numeric = [at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.CLOCK)]
        self._marks = {layout.marks[at] for at in wanted if at not in self._clocks} or {"."}
        needed = max(self._numeric, default=0) + 1
        ragged = sum(len(row) < needed for row in layout.sample) > 0.1 * len(layout.sample)
        self._full_width = 0 if ragged else needed
        self._shapes = RowShapes(layout)
        self._options: dict[tuple[int, bool], tuple[Any, Any, Any]] = {}

    def parse(self, block: bytes) -> list[Part]:
        if len(self._marks) == 1:
            try:
                return [self._regular(block)]
            except pa.ArrowInvalid:
                pass
        lines = block.splitlines()
        if len(block) <= _SMALL_BYTES or len(lines) < 16 or len(self._marks) > 1:
            return [self._irregular(lines)]
        size = len(lines) // 8 + 1
        pieces = (b"\n".join(lines[at : at + size]) for at in range(0, len(lines), size))
        return [part for piece in pieces for part in self.parse(piece)]

    def _regular(self, block: bytes) -> Part:
        first = _FIRST_LINE.search(block)
        row = self._cells(first[0]) if first else [""]
        width, wider = len(row), any(row[self.layout.width :])
        # Two cases are left to `_irregular`: a line of spaces, which pyarrow would count as a row, and
        # (checked after parsing) a stray quote, which would swallow the lines after it.
        spaces = width == 1 and (self.layout.width > 1 or re.search(rb"(?m)(?:^|\r) +\r?$", block))
        if spaces or width > limits.COLUMNS or (wider and not self._shapes.only_gained_cells(row, True)):
            raise pa.ArrowInvalid
        table = csv.read_csv(pa.BufferReader(block), *self._options_for(width, wider))
        if wider and table.num_rows < 3:
            raise pa.ArrowInvalid
        if b'"' in block and table.num_rows != sum(map(bool, block.splitlines())):
            raise pa.ArrowInvalid
        columns = [
            _clock_seconds(column) if at in self._clocks else _floats(column)
            for at, column in zip(self.wanted, table.columns, strict=False)
        ]
        return columns, Flaws(lines={WIDER: (0, "")} if wider else {})

    def _cells(self, line: bytes) -> list[str]:
        return cells.split(row_text(line), self.layout.separator)

    def _options_for(self, width: int, wider: bool) -> tuple[Any, Any, Any]:
        if (width, wider) not in self._options:
            types = {str(at): pa.string() if at in self._clocks else pa.float64() for at in self.wanted}
            # Unless the table has grown wider, a cell past its last column makes pyarrow fail.
            types |= {} if wider else {str(at): pa.null() for at in range(self.layout.width, width)}
            self._options[width, wider] = (
                csv.ReadOptions(
                    column_names=[str(at) for at in range(width)], use_threads=False, block_size=2**25
                ),
                csv.ParseOptions(delimiter=self.layout.separator),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    include_missing_columns=True,
                    null_values=_BLANKS,
                    decimal_point=min(self._marks),
                ),
            )
        return self._options[width, wider]

    def _irregular(self, lines: list[bytes]) -> Part:
        flaws = Flaws()
        rows: list[list[float]] = []
        for number, raw in enumerate(lines):
            line = row_text(raw)
            if not line.strip(" \0\x1a"):
                continue
            row = cells.split(line, self.layout.separator)
            odd = self._oddity(row) or self._lost_a_cell(row, lines[max(number - 1, 0) : number + 2])
            odd = odd and self._second_look(odd, row, lines, number)
            if odd:
                flaws.lines.setdefault(odd, (len(rows), line.strip()))
            if odd == OTHER_TABLE:
                break
            if odd != SKIPPED:
                row = [] if odd == MISCOUNTED else row
                rows.append([self._value(row, at, len(rows), flaws) for at in self.wanted])
        return list(np.array(rows).reshape(len(rows), len(self.wanted)).T.copy()), flaws

    def _oddity(self, row: list[str]) -> str | None:
        if row[0].endswith("="):
            return OTHER_TABLE
        if row[0].endswith(":") or tuple(filter(None, row)) in self._header:
            return SKIPPED
        if row[0].startswith(("#", "%", "//", "```")) and cells.kind_of(row[0]) is Kind.TEXT:
            return SKIPPED
        measured = [row[at] for at in self._numeric if at < len(row)]
        if any(cells.kind_of(cell) in cells.VALUES for cell in measured):
            beyond = next(filter(None, row[self.layout.width :]), "")
            return MISCOUNTED if cells.NUMBER.fullmatch(beyond) else None
        words = sum(cell[:1].isalpha() and cells.kind_of(cell) is Kind.TEXT for cell in measured)
        if words >= (3 if len(self._numeric) > 2 else 2):
            return OTHER_TABLE
        return SKIPPED if words and len(measured) < len(self._numeric) else None

    def _second_look(self, odd: str, row: list[str], lines: list[bytes], number: int) -> str:
        """Judge an odd row again by its neighbours."""
        if odd == SKIPPED or row[0].endswith("="):
            return odd
        before = [self._cells(line) for line in lines[max(number - 2, 0) : number]]
        after = [self._cells(line) for line in lines[number + 1 : number + 2]]
        if odd == OTHER_TABLE:
            return SKIPPED if after and self._shapes.goes_on(before, row, after[0]) else odd
        if len(row) <= self.layout.width:
            return odd
        lasting = any(len(other) == len(row) for other in (*before[-1:], *after))
        return WIDER if self._shapes.only_gained_cells(row, lasting) else odd

    def _lost_a_cell(self, row: list[str], around: list[bytes]) -> str | None:
        """Flag a short row between two full ones, since its values may have moved to the wrong columns."""
        if len(row) >= self._full_width:
            return None
        full = sum(line.count(self.layout.separator.encode()) + 1 >= self._full_width for line in around)
        return MISCOUNTED if full == 2 else None

    def _value(self, row: list[str], at: int, number: int, flaws: Flaws) -> float:
        if at >= len(row) or not row[at]:
            return math.nan
        cell = row[at].removesuffix(self.layout.suffixes[at]).rstrip()
        value = cells.seconds(cell) if at in self._clocks else cells.number(cell, self.layout.marks[at])
        if value is None:
            flaws.unreadable[at] += 1
            flaws.examples.setdefault(at, (number, row[at]))
        return math.nan if value is None else value


def _floats(column: Any) -> Floats:
    """Convert a pyarrow column through its buffers, because `to_numpy` imports pandas if it is installed."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    valid, data = array.buffers()
    values = np.frombuffer(data, count=len(array))
    if not array.null_count:
        return values
    return np.where(
        np.unpackbits(np.frombuffer(valid, np.uint8), count=len(array), bitorder="little"), values, np.nan
    )


def _clock_seconds(column: Any) -> Floats:
    from pyarrow import compute

    parts = compute.extract_regex(column, cells.CLOCK)
    if parts.null_count:
        raise pa.ArrowInvalid
    total = np.zeros(len(column))
    for name, seconds in (("hours", 3600), ("minutes", 60), ("seconds", 1), ("ms", 0.001)):
        digits = compute.utf8_lpad(
            compute.replace_substring(compute.struct_field(parts, name), ",", "."), 1, "0"
        )
        total += seconds * _floats(compute.cast(digits, pa.float64()))
    return total

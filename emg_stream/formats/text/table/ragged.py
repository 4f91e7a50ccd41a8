"""Tells rows that only look odd from those that are damaged or belong to another table."""

import re
from collections.abc import Sequence
from functools import cached_property

from emg_stream.formats.text.table import cells
from emg_stream.formats.text.table.layout import Layout


class RowShapes:
    """What the rows at a table's start look like, to compare later ones with."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    @cached_property
    def _fractions(self) -> list[int]:
        """The columns whose numbers nearly always have decimals."""
        rows = self._layout.sample
        return [
            at
            for at in range(self._layout.width)
            if sum(at < len(row) and _has_fraction(row[at]) for row in rows) > 0.95 * len(rows)
        ]

    def only_gained_cells(self, row: Sequence[str], lasting: bool) -> bool:
        """True if a row's extra cells follow its usual ones, as a marker does, and have not displaced them.

        A single such row must prove that by its decimals. `lasting` says that its neighbour is as long.
        """
        width = self._layout.width
        extra = [cell for cell in row[width:] if cell]
        kept = [bool(_has_fraction(row[at]) or row[at] in ("", "0")) for at in self._fractions]
        if lasting:
            return not kept or any(kept)
        last = width - 1 in self._fractions and _has_fraction(row[width - 1])
        return last and all(kept) and len(extra) == 1 and extra[0].lstrip("-").isdecimal()

    def goes_on(self, before: Sequence[Sequence[str]], words: Sequence[str], after: Sequence[str]) -> bool:
        """True if a line of `words` is only a message, because the rows after it continue those before."""
        if len(before) < 2 or [cells.kind_of(c) for c in before[-1]] != [cells.kind_of(c) for c in after]:
            return False
        first = [cells.number(row[0], self._layout.marks[0]) for row in (*before[-2:], after)]
        older, old, new = (value or 0.0 for value in first)
        return len(words) != len(after) or (old > older and 0 < new - old < 2.5 * (old - older))


def _has_fraction(cell: str) -> bool:
    return bool(re.search(r"[.,]\d", cell)) and cells.kind_of(cell) in cells.VALUES

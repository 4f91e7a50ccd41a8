"""Finding things in the rows above a table."""

import math
import re
from collections.abc import Sequence

from emg_stream.formats.survey import Column
from emg_stream.formats.text.table.layout import Layout

DECIMAL = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"


def positive(text: object) -> float | None:
    """Read a rate or a period, with either decimal mark."""
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return None
    return value if 1e-9 < value < 1e9 and math.isfinite(value) else None


def search(layout: Layout, pattern: str) -> re.Match[str] | None:
    """Return the first match in a header line, in any letter case and without its quotes."""
    matches = (re.search(pattern, line[:2000].replace('"', ""), re.IGNORECASE) for line in layout.lines)
    return next(filter(None, matches), None)


def last_row_with(layout: Layout, pattern: str) -> int | None:
    """Return the last header row in which a whole cell matches, in any letter case."""
    cell = re.compile(pattern, re.IGNORECASE)
    rows = reversed(list(enumerate(layout.rows)))
    return next((at for at, row in rows if any(cell.fullmatch(text[:300]) for text in row)), None)


def padded(row: Sequence[str], layout: Layout) -> list[str]:
    return [*row[: layout.width], *[""] * (layout.width - len(row))]


def carried(row: Sequence[str], layout: Layout) -> list[str]:
    """Fill each blank cell with the title to its left, as a group's title is written only once."""
    titles = padded(row, layout)
    for at in range(1, len(titles)):
        titles[at] = titles[at] or titles[at - 1]
    return titles


def assume_unit(column: Column, unit: str, vendor: str) -> None:
    if not column.unit:
        column.unit = unit
        column.unit_notes.append(f"the file states no unit; {vendor} writes {unit}. --unit sets another.")

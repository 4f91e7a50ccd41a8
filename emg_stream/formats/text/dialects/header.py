"""Finding things in the rows above a table."""

import re
from collections.abc import Sequence
from datetime import datetime

from emg_stream.formats.header_fields import field_number
from emg_stream.formats.survey import Column
from emg_stream.formats.text.table.layout import Layout

DECIMAL = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
GROUPED = r"[1-9]\d{0,2}(?:[ '’\xa0\u202f]\d{3}(?:[.,]\d+)?|\.\d{3},\d+|,\d{3}\.\d+)(?!\d)"
"""A number of thousands in a local style, such as 2 000 or 1.925,9."""


def positive(text: object) -> float | None:
    """Read a rate or a period, with either decimal mark."""
    value = field_number(str(text))
    return value if value and 1e-9 < value < 1e9 else None


def hertz(text: object) -> float | None:
    """Read a rate in Hz. No signal is sampled at 2.048 Hz, so such a mark sets off the thousands."""
    return positive(re.sub(r"^([1-9])[.,](\d{3})$|^([1-9]\d)[.,](000)$", r"\1\2\3\4", str(text).strip()))


def date_and_time(text: str) -> datetime | None:
    """Read a date with its time of day, unless day and month could be either way round."""
    found = re.search(
        r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})[ T,]+(\d\d?):(\d\d?):(\d\d?)\S*? ?([AP]M)?$", text.strip()
    )
    if not found:
        return None
    first, second, third, hour, minute, seconds = (int(found[n]) for n in (1, 3, 4, 5, 6, 7))
    if first > 31:
        year, month, day = first, second, third
    elif first > 12 or first == second or found[2] == ".":
        day, month, year = first, second, third
    elif second > 12:
        month, day, year = first, second, third
    else:
        return None
    hour = hour % 12 + 12 * (found[8] == "PM") if found[8] else hour
    try:
        return datetime(year, month, day, hour, minute, seconds) if year > 1970 else None
    except ValueError:
        return None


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

"""Where a table's header ends and its numbers begin."""

import re
from collections import Counter
from collections.abc import Iterator

from emg_stream.formats import limits
from emg_stream.formats.text.table.cells import VALUES, Kind, kind_of
from emg_stream.model.errors import InputError

SAMPLE_ROWS = 100
_NEXT_STEP = "Export the samples as a table."


class NoTableError(InputError):
    """The text holds no rows of numbers."""


def first_data_row(rows: Iterator[list[str]]) -> int:
    """Find the longest run of rows with numbers, then the first row that looks like those."""
    seen: list[list[str]] = []
    kinds: list[list[Kind]] = []
    run = best = best_end = 0
    for row in rows:
        limits.check(len(row), limits.COLUMNS, "columns")
        seen.append(row)
        # A row such as "Length:, 23.9" belongs to the header, although it holds a number.
        kinds.append([Kind.TEXT] if row[0].endswith((":", "=")) else [kind_of(cell) for cell in row])
        if any(kind in VALUES for kind in kinds[-1]):
            run += 1
        elif Kind.TEXT in kinds[-1] or not run:
            run = 0
        else:
            continue
        if run >= best and run:
            best, best_end = run, len(seen)
        if run >= SAMPLE_ROWS:
            break
    if not best:
        where = f" in its first {limits.HEADER_LINES:,} lines" if len(seen) > limits.HEADER_LINES / 2 else ""
        raise NoTableError(f"it has no rows of numbers{where}. {_NEXT_STEP}")
    body = [row for row in kinds[:best_end] if any(kind in VALUES for kind in row)][-best:]
    return _first_like(body[len(body) // 4 :], seen[:best_end], kinds[:best_end])


def _first_like(body: list[list[Kind]], rows: list[list[str]], kinds: list[list[Kind]]) -> int:
    found = Counter(
        (at, kind in VALUES) for row in body for at, kind in enumerate(row) if kind is not Kind.BLANK
    )
    numeric = {at for at, value in found if value and found[at, True] >= found[at, False]}
    texts = [sum(row[at] is Kind.TEXT for at in numeric if at < len(row)) for row in kinds]
    values = [sum(kind in VALUES for kind in row) for row in kinds]
    width = min(len(row) for row in body)
    titles = [
        text >= min(2, len(numeric)) and (text > 1 or not n) for text, n in zip(texts, values, strict=True)
    ]
    for at, row in enumerate(rows):
        # A table may gain a column after its first rows. Those are as wide as the titles above them.
        titled = at and titles[at - 1] and len(rows[at - 1]) <= len(row) == values[at]
        narrow = len(row) < width and not (titled and len(row) > 1) and not _repeats(kinds[at : at + 8])
        if not values[at] or narrow or any(titles[at + 1 : at + 5]):
            continue
        if not texts[at] and not _is_numbering(row, rows[at + 1 : at + 2]):
            return at
        # A row right under the titles is still data if just one of its cells is unreadable.
        spoiled = texts[at] == 1 and any(re.search(r"\d[.,]\d|\D -?\d+$", cell) for cell in row)
        if spoiled and at and titles[at - 1] and not re.search(r"(?i)rate|freq|hz|time", row[0]):
            return at
    raise NoTableError(f"it has a header and no rows of numbers. {_NEXT_STEP}")


def _repeats(kinds: list[list[Kind]]) -> bool:
    return len(kinds) == 8 and all(row == kinds[0] for row in kinds) and Kind.TEXT not in kinds[0]


def _is_numbering(row: list[str], following: list[list[str]]) -> bool:
    """True for a header such as 0,1,2,3, which pandas writes for columns without names."""
    cells = row[1:] if not row[0] else row
    counted = any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))
    fractions = bool(following) and any("." in cell for cell in following[0])
    return counted and len(row) > 2 and fractions

"""The shape of a table, from its first lines: separator, decimal mark, and where the numbers begin."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from emg_stream.errors import InputError
from emg_stream.formats import limits
from emg_stream.formats.table import separators
from emg_stream.formats.table.cells import Kind, decimal_mark, kind_of, split
from emg_stream.formats.table.text import encoding_of

_SAMPLE_ROWS = 100
_VALUES = (Kind.NUMBER, Kind.CLOCK)


class NoTableError(InputError):
    """The text holds no rows of numbers."""


@dataclass
class Layout:
    """What dialects and the body's parser know about a table."""

    lines: list[str]
    """The lines above the numbers, without blank ones."""
    rows: list[list[str]]
    """The same lines as cells."""
    sample: list[list[str]]
    """The first rows of numbers."""
    kinds: list[Kind]
    """What each column holds in those rows."""
    separator: str
    marks: list[str]
    """The decimal mark of each column."""
    warnings: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.kinds)


def find_layout(blocks: Iterator[bytes]) -> tuple[Layout, Iterator[bytes]]:
    """Return the layout, and the blocks from the first row of numbers on."""
    head = b""
    for block in blocks:
        head += block
        if (
            len(head) > 8 * limits.LINE_BYTES
            or max(head.count(b"\n"), head.count(b"\r")) > limits.HEADER_LINES
        ):
            break
    raw = head.splitlines(keepends=True)
    numbers = [n for n, line in enumerate(raw[: limits.HEADER_LINES + _SAMPLE_ROWS]) if line.strip(b" \r\n")]
    lines = [raw[n].rstrip(b"\r\n") for n in numbers]
    probe = [_text(line) for line in lines[len(lines) // 2 :: 1 + len(lines) // 80]]
    labels = separators.serial_labels(probe)
    separator = separators.SPACES if labels is not None else separators.find_separator(probe)
    rewrite = separators.spaces_to_tabs if separator == separators.SPACES else None
    rewrite = separators.serial_to_tabs if labels is not None else rewrite

    def cells(line: bytes) -> list[str]:
        return split(_text(rewrite(line)[:-1]), "\t") if rewrite else split(_text(line), separator)

    start = _first_data_row(map(cells, lines))
    header, warnings = _header_lines(lines[:start])
    if labels is not None:
        header = ["  ".join(labels)] if labels else []
    rows = [_header_cells(line, separator) for line in header]
    data = lines[start : start + _SAMPLE_ROWS]
    spread = data + lines[start :: 1 + len(lines) // 40]
    names = sum(map(bool, rows[-1])) if rows else None
    if separator == "," and separators.has_split_decimals(_numeric([cells(line) for line in spread]), names):
        rewrite = separators.join_decimals(_split_width(rows, [cells(line) for line in spread]))
    sample = _numeric([cells(line) for line in data], keep_blank=True)
    kinds = _kinds(sample, rows)
    marks = _marks([cells(line) for line in spread], len(kinds), separator)
    body = chain([b"".join(raw[numbers[start] :])], blocks)
    layout = Layout(header, rows, sample, kinds, "\t" if rewrite else separator, marks, warnings)
    return layout, map(rewrite, body) if rewrite else body


def _text(line: bytes) -> str:
    return line.decode("utf-8", "replace").replace("\ufffd", "\xa0" if b"\xa0" in line else "\ufffd")


def _numeric(rows: list[list[str]], keep_blank: bool = False) -> list[list[str]]:
    """Return the rows up to the header of another table, without lines of text."""
    kept = []
    for row in rows:
        kinds = [kind_of(cell) for cell in row]
        if any(kind in _VALUES for kind in kinds) or (keep_blank and Kind.TEXT not in kinds):
            kept.append(row)
        elif kinds.count(Kind.TEXT) > 1 and kept:
            break
    return kept


def _first_data_row(rows: Iterator[list[str]]) -> int:
    """Find the longest run of rows with numbers, then the first row that looks like those."""
    seen: list[list[str]] = []
    kinds: list[list[Kind]] = []
    run = best = best_end = 0
    for row in rows:
        limits.check(len(row), 2 * limits.COLUMNS if len(row) % 2 == 0 and run else limits.COLUMNS, "columns")
        seen.append(row)
        kinds.append([kind_of(cell) for cell in row])
        if any(kind in _VALUES for kind in kinds[-1]):
            run += 1
        elif Kind.TEXT in kinds[-1] or not run:
            run = 0
        else:
            continue
        if run >= best and run:
            best, best_end = run, len(seen)
        if run >= _SAMPLE_ROWS:
            break
    if not best:
        raise NoTableError(
            f"it has no rows of numbers in its first {limits.HEADER_LINES:,} lines. Export the samples as a table."
        )
    body = [row for row in kinds[:best_end] if any(kind in _VALUES for kind in row)][-best:]
    return _first_like(body[len(body) // 4 :], seen[:best_end], kinds[:best_end])


def _first_like(body: list[list[Kind]], rows: list[list[str]], kinds: list[list[Kind]]) -> int:
    found = Counter(
        (at, kind in _VALUES) for row in body for at, kind in enumerate(row) if kind is not Kind.BLANK
    )
    numeric = {at for at, value in found if value and found[at, True] >= found[at, False]}
    texts = [sum(row[at] is Kind.TEXT for at in numeric if at < len(row)) for row in kinds]
    values = [sum(kind in _VALUES for kind in row) for row in kinds]
    width = min(len(row) for row in body)
    titles = [
        text >= min(2, len(numeric)) and (text > 1 or not n) for text, n in zip(texts, values, strict=True)
    ]
    for at, row in enumerate(rows):
        if not values[at] or len(row) < width or any(titles[at + 1 : at + 5]):
            continue
        if not texts[at] and not _is_numbering(row, rows[at + 1 : at + 2]):
            return at
        # One spoiled cell does not make the row under the names a header.
        setting = re.search(r"(?i)[:=]$|rate|freq|hz", row[0])
        if texts[at] == 1 and at and titles[at - 1] and not setting and re.search(r"\d[.,]\d", " ".join(row)):
            return at
    raise NoTableError("it has a header and no rows of numbers. Export it again.")


def _is_numbering(row: list[str], following: list[list[str]]) -> bool:
    """True for a header such as 0,1,2,3, which pandas writes for columns without names."""
    cells = row[1:] if not row[0] else row
    counted = any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))
    fractions = bool(following) and any("." in cell for cell in following[0])
    return counted and len(row) > 2 and fractions


def _header_lines(raw: list[bytes]) -> tuple[list[str], list[str]]:
    encoding, guessed = encoding_of(b"\n".join(raw))
    lines: list[str] = []
    for line in (line.decode(encoding, "replace") for line in raw):
        # A spreadsheet keeps a line break inside a quoted title.
        if lines and lines[-1].count('"') % 2 and line.count('"'):
            lines[-1] += f" {line}"
        elif line.strip(' \t,;"') and not re.match(r'(?i)"?sep=.?"?[\s,;]*$|```', line):
            lines.append(line)
    guess = f"The header is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
    return lines, [guess] if guessed else []


def _header_cells(line: str, separator: str) -> list[str]:
    if separator != separators.SPACES:
        return split(line, separator)
    line = line.strip().lstrip("#% ")
    if re.search(r"[\t,;]|  ", line):
        return [cell.strip('" ') for cell in re.split(r"\s*[\t,;]\s*| {2,}", line)]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^ ]*[)\]])?', line)]


def _split_width(header: list[list[str]], rows: list[list[str]]) -> int:
    """The number of columns of a table whose numbers came apart at their decimal commas."""
    least = (max(sum(map(bool, row)) for row in _numeric(rows)) + 1) // 2
    named = [sum(map(bool, row)) for row in header if not any(kind_of(cell) is Kind.NUMBER for cell in row)]
    return max([least, *named[-1:]])


def _kinds(sample: list[list[str]], header: list[list[str]]) -> list[Kind]:
    widths = Counter(len(row) for row in sample)
    # A column may start late, and the odd overlong row is two lines run together.
    width = max(
        width for width, count in widths.items() if count > 0.1 * len(sample) or count == max(widths.values())
    )
    width = max([width, *(len(row) for row in header[-1:])])
    limits.check(width, limits.COLUMNS, "columns")
    kinds = []
    for at in range(width):
        found = Counter(kind_of(row[at]) for row in sample if at < len(row))
        kinds.append(max((Kind.NUMBER, Kind.CLOCK, Kind.TEXT), key=lambda kind: found[kind]))
        kinds[-1] = kinds[-1] if found[kinds[-1]] else Kind.BLANK
    return kinds


def _marks(rows: Sequence[Sequence[str]], width: int, separator: str) -> list[str]:
    rows = rows[:: 1 + len(rows) * width // 5000]
    columns = [[row[at] for row in rows if at < len(row)] for at in range(width)]
    sure = [Counter(filter(None, map(decimal_mark, column))) for column in columns]
    overall = sum(sure, Counter[str]())
    if not overall:
        overall.update(
            mark
            for column in columns
            for cell in column
            for mark in ".,"
            if mark in cell and kind_of(cell) is Kind.NUMBER
        )
    usual = max(overall, key=lambda mark: overall[mark], default="," if separator == ";" else ".")
    return [max(own, key=lambda mark: own[mark], default=usual) for own in sure]

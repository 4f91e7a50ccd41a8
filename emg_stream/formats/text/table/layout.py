"""The shape of a table, from its first lines: separator, decimal mark, and where the numbers begin."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from emg_stream.formats import limits
from emg_stream.formats.columns.names import is_unit
from emg_stream.formats.text.table import separators
from emg_stream.formats.text.table.cells import NUMBER, VALUES, Kind, decimal_mark, kind_of, split
from emg_stream.formats.text.table.start import SAMPLE_ROWS, first_data_row
from emg_stream.formats.text.table.text import encoding_of, row_text

_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
"""East Asian keyboards type full-width brackets."""
_WITH_UNIT = re.compile(rf"(?:{NUMBER.pattern}) ?([^\d\s.,]{{1,8}})")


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
    suffixes: list[str]
    """The unit that follows every number of a column, as in "0.5 mV", or nothing."""
    warnings: list[str] = field(default_factory=list)
    header_numbers: int = 0
    """How many of the first rows of numbers a dialect knows to be part of the header."""

    @property
    def width(self) -> int:
        return len(self.kinds)


def find_layout(blocks: Iterator[bytes]) -> tuple[Layout, Iterator[bytes]]:
    """Return the layout, and the blocks from the first row of numbers on."""
    raw = _first_lines(blocks)
    numbers = [n for n, line in enumerate(raw[: limits.HEADER_LINES + SAMPLE_ROWS]) if line.strip(b" \r\n")]
    lines = [raw[n].rstrip(b"\r\n") for n in numbers]
    probe = [row_text(line) for line in lines[len(lines) // 2 :: 1 + len(lines) // 40] + lines[-20:]]
    labels = separators.serial_labels(probe)
    rewrite: separators.Rewrite | None = None
    if labels is not None:
        separator, rewrite = separators.SPACES, separators.serial_to_tabs
    elif (separator := separators.find_separator(probe)) == separators.SPACES:
        rewrite = separators.spaces_to_tabs

    def cells(line: bytes) -> list[str]:
        return split(row_text(rewrite(line)[:-1]), "\t") if rewrite else split(row_text(line), separator)

    start = first_data_row(map(cells, lines))
    header, warnings = _header_lines(lines[:start])
    header = ["  ".join(labels)] if labels else header
    rows = [_without_colons(_header_cells(line, separator)) for line in header]
    # Rows are also taken from further on, because a recording may begin with zeros that have no decimal mark.
    spread = lines[start : start + 20] + lines[start :: 1 + len(lines) // 40]
    if separator == ",":
        pieces = _numeric([cells(line) for line in spread])
        if separators.has_split_decimals(pieces, sum(map(bool, rows[-1])) if rows else None):
            rewrite = separators.join_decimals(_split_width(rows, pieces))
    sample = _numeric([cells(line) for line in lines[start : start + SAMPLE_ROWS]], keep_blank=True)
    kinds, suffixes = _kinds(sample, rows)
    marks = _marks([cells(line) for line in spread], len(kinds), separator)
    body = chain([b"".join(raw[numbers[start] :])], blocks)
    layout = Layout(header, rows, sample, kinds, "\t" if rewrite else separator, marks, suffixes, warnings)
    return layout, map(rewrite, body) if rewrite else body


def _first_lines(blocks: Iterator[bytes]) -> list[bytes]:
    lines: list[bytes] = []
    size = 0
    for block in blocks:
        lines += block.splitlines(keepends=True)
        size += len(block)
        if len(lines) > limits.HEADER_LINES or size > 4 * limits.LINE_BYTES:
            break
    return lines


def _numeric(rows: list[list[str]], keep_blank: bool = False) -> list[list[str]]:
    """Return the rows up to the header of another table, without lines of text."""
    kept = []
    for row in rows:
        kinds = [kind_of(cell) for cell in row]
        if any(kind in VALUES for kind in kinds) or (keep_blank and Kind.TEXT not in kinds):
            kept.append(row)
        elif kinds.count(Kind.TEXT) > 1 and kept:
            break
    return kept


def _header_lines(raw: list[bytes]) -> tuple[list[str], list[str]]:
    encoding, guessed = encoding_of(b"\n".join(raw))
    lines: list[str] = []
    for line in (line.decode(encoding, "replace").translate(_BRACKETS) for line in raw):
        # A spreadsheet keeps a line break inside a quoted title.
        if lines and lines[-1].count('"') % 2 and line.count('"'):
            lines[-1] += f" {line}"
        elif line.strip(' \t,;"') and not re.match(r'(?i)"?sep=.?"?[\s,;]*$|```', line):
            lines.append(line)
    guess = f"The header is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
    return lines, [guess] if guessed else []


def _header_cells(line: str, separator: str) -> list[str]:
    if separator != separators.SPACES:
        # The title of a single column may end in a stray comma or semicolon, which is not part of the name.
        return split(line.rstrip(" ,;") if separator not in line else line, separator)
    line = line.strip().lstrip("#% ")
    if re.search(r"[\t,;]|  ", line):
        return [cell.strip('" ') for cell in re.split(r"\s*[\t,;]\s*| {2,}", line)]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^ ]*[)\]])?', line)] or [""]


def _without_colons(row: list[str]) -> list[str]:
    """Cometa ends each title in a colon. A fact such as "Date:, 1 May" has one only after its key."""
    filled = [cell for cell in row if cell]
    colons = sum(cell.endswith(":") for cell in filled)
    return [cell.rstrip(": ") for cell in row] if colons > max(1, len(filled) / 2) else row


def _split_width(header: list[list[str]], rows: list[list[str]]) -> int:
    """The number of columns of a table whose numbers came apart at their decimal commas."""
    least = (max(sum(map(bool, row)) for row in rows) + 1) // 2
    named = [sum(map(bool, row)) for row in header if not any(kind_of(cell) is Kind.NUMBER for cell in row)]
    return max([least, *named[-1:]])


def _kinds(sample: list[list[str]], header: list[list[str]]) -> tuple[list[Kind], list[str]]:
    widths = Counter(len(row) for row in sample)
    # Rare widths are ignored, because an occasional overlong row is just two lines run together.
    common = [width for width, count in widths.items() if count >= 0.15 * max(widths.values())]
    width = max([*common, *(len(row) for row in header[-1:])], default=0)
    limits.check(width, limits.COLUMNS, "columns")
    kinds, suffixes = [Kind.BLANK] * width, [""] * width
    for at in range(width):
        column = [row[at] for row in sample if at < len(row) and row[at]]
        found = Counter(map(kind_of, column))
        usual = max((Kind.NUMBER, Kind.CLOCK, Kind.TEXT), key=lambda kind: found[kind])
        kinds[at] = usual if found[usual] else Kind.BLANK
        if kinds[at] is Kind.TEXT:
            units = {unit[1] if (unit := _WITH_UNIT.fullmatch(cell)) else "?" for cell in column}
            if len(units) == 1 and is_unit(min(units)):
                kinds[at], suffixes[at] = Kind.NUMBER, min(units)
    return kinds, suffixes


def _marks(rows: Sequence[Sequence[str]], width: int, separator: str) -> list[str]:
    columns = [[row[at] for row in rows if at < len(row)] for at in range(width)]
    sure = [Counter(filter(None, map(decimal_mark, column))) for column in columns]
    numbers = (cell for column in columns for cell in column if NUMBER.fullmatch(cell))
    overall = sum(sure, Counter[str]()) or Counter(mark for cell in numbers for mark in ".," if mark in cell)
    usual = max(overall, key=lambda mark: overall[mark], default="," if separator == ";" else ".")
    return [max(own, key=own.__getitem__, default=usual) for own in sure]

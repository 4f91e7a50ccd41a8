"""Excel workbooks. A sheet is written out as text, so that every dialect applies to it too."""

import datetime
import math
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from emg_stream.formats.columns import shapes
from emg_stream.formats.columns.choice import LOWEST_FULL_RATE_HZ
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.formats.text.sheet_size import checked_workbook
from emg_stream.formats.text.table.reader import read_table
from emg_stream.formats.text.table.start import SAMPLE_ROWS, NoTableError
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats
from emg_stream.model.text import counted

RowsOf = Callable[[str], list[list[Any]]]
_KIND = "Excel"
_TEXT_ROWS, _ROWS_PER_BLOCK = SAMPLE_ROWS + 10, 4096
_NO_SIGNAL, _LIKELY_RAW = -20.0, 5.5
_SURELY_RAW = 8.0
"""The score of a thousand samples that have a full rate and are called EMG. No later sheet is then read."""


def read(path: Path, request: Request) -> Survey:
    """Read the sheet that looks most like raw EMG. Samples may follow sheets of notes or results."""
    zipped = zipfile.is_zipfile(path)
    with reading(_KIND):
        names, rows_of, broken = _open_xlsx(path) if zipped else _open_xls(path)
    best: tuple[float, str, Survey] | None = None
    problems: dict[str, InputError] = {}
    for name in names:
        try:
            survey = _read_sheet(rows_of, name, request)
            score = max(
                (_score(column, name) for column in request.chosen(survey.columns)), default=_NO_SIGNAL
            )
        except InputError as error:
            problems |= {} if isinstance(error, NoTableError) else {name: error}
            continue
        # A later sheet must be clearly better, so that of several trials the first is read.
        best = (score, name, survey) if not best or score > best[0] + 0.9 else best
        if best[0] >= _SURELY_RAW:
            break
    if broken and (not best or best[0] < _LIKELY_RAW):
        raise damaged(_KIND, "a sheet is damaged")
    if problems and (not best or best[0] < _NO_SIGNAL + 1):
        raise next(reversed(problems.values()))
    if not best:
        raise NoTableError("no sheet holds rows of numbers. Export the samples as a table.")
    _, name, survey = best
    survey.format += " (xlsx)" if zipped else " (xls)"
    if len(names) > 1:
        survey.warnings.append(f'Only the sheet "{name}" was read. To read another, save it on its own.')
    if broken:
        survey.warnings.append(f"Left out {counted(broken, 'damaged sheet')}.")
    if not request.channels:
        survey.warnings += [f'The sheet "{other}" was not read: {why}' for other, why in problems.items()]
    return survey


def _open_xlsx(path: Path) -> tuple[list[str], RowsOf, int]:
    """Return the sheets' names, a way to their rows, and how many sheets are damaged."""
    content, broken = checked_workbook(path)
    book = CalamineWorkbook.from_filelike(content)
    return (
        book.sheet_names,
        lambda name: book.get_sheet_by_name(name).to_python(skip_empty_area=False),
        broken,
    )


def _open_xls(path: Path) -> tuple[list[str], RowsOf, int]:
    from emg_stream.formats.text.xls import OldWorkbook

    book = OldWorkbook(path.read_bytes())
    return book.sheet_names, book.rows, 0


def _score(column: Column, sheet: str) -> float:
    """Weigh the signs that a column is raw EMG: its length, its rate, its name and its values."""
    if column.values is None or not len(seen := shapes.excerpt(column.values)):
        return _NO_SIGNAL
    named = column.evidence >= Evidence.VOLTAGE or bool(re.search(r"(?i)emg|raw|roh", sheet))
    rate_hz = column.rate_hz or 0
    return (
        math.log10(len(column.values))
        + (3 if rate_hz >= LOWEST_FULL_RATE_HZ else 1.5 if rate_hz >= 200 else -2 * bool(rate_hz))
        + 2 * named
        - 4 * (shapes.is_envelope(seen) or shapes.rises(seen))
        - 3 * bool(re.search(r"(?i)summary|result|overview|envelope|rms|filter|process", sheet))
    )


def _read_sheet(rows_of: RowsOf, name: str, request: Request) -> Survey:
    """The rows of nothing but numbers at a sheet's end are handed over as they are, which is faster."""
    with reading(_KIND):
        rows = rows_of(name)
    stop, blocks = len(rows), list[Floats]()
    while rows and len(rows[0]) > 1 and stop > _TEXT_ROWS:
        start = max(stop - _ROWS_PER_BLOCK, _TEXT_ROWS)
        if (block := _numbers(rows[start:stop])) is None:
            break
        blocks.append(block)
        stop = start
    numbers = np.concatenate(blocks[::-1]) if blocks else None
    # The table is known by its first rows, so some of the numbers must follow any text.
    more = 0 if _numbers(rows[max(stop - SAMPLE_ROWS, 0) : stop]) is not None else SAMPLE_ROWS
    return read_table(
        _lines(rows[: stop + more], request), request, None if numbers is None else numbers[more:]
    )


def _lines(rows: list[list[Any]], request: Request) -> Iterator[bytes]:
    for first in range(0, len(rows), _ROWS_PER_BLOCK):
        yield "".join(
            "\t".join(map(_text, row)) + "\n" for row in rows[first : first + _ROWS_PER_BLOCK]
        ).encode()
        request.progress(first / len(rows))


def _numbers(rows: list[list[Any]]) -> Floats | None:
    """Return rows × columns with NaN for a blank, or None if a cell holds something else."""
    cells = list(chain.from_iterable(rows))
    pack = struct.Struct(f"{len(cells)}d").pack
    for values in (cells, (math.nan if cell == "" else cell for cell in cells)):
        with suppress(struct.error, ValueError):
            return np.frombuffer(pack(*values)).reshape(len(rows), -1)
    return None


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())

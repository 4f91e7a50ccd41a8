"""Excel workbooks. A sheet is written out as text, so that every dialect applies to it too."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from emg_stream.formats import limits
from emg_stream.formats.library import reading
from emg_stream.formats.survey import Request, Survey
from emg_stream.formats.text.table.reader import read_table
from emg_stream.formats.text.table.start import NoTableError

_KIND = "Excel"
_ROWS_PER_BLOCK = 4096


def read(path: Path, request: Request) -> Survey:
    """Read the first sheet that holds raw EMG, or else the first that holds a table."""
    zipped = zipfile.is_zipfile(path)
    with reading(_KIND), path.open("rb") as file:
        if zipped:
            _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
    surveys: dict[str, Survey] = {}
    for name in book.sheet_names:
        try:
            surveys[name] = read_table(_blocks(book, name, request), request)
        except NoTableError:
            continue
        if _samples(surveys[name]) >= 100:
            break
    if not surveys:
        raise NoTableError("no sheet holds rows of numbers. Export the samples as a table.")
    name = max(surveys, key=lambda name: _samples(surveys[name]))
    survey = surveys[name]
    survey.format += " (xlsx)" if zipped else " (xls)"
    if len(book.sheet_names) > 1:
        survey.warnings.append(f'Only the sheet "{name}" was read. To read another, move it to the front.')
    return survey


def _samples(survey: Survey) -> int:
    return max((len(c.values) for c in survey.columns if c.values is not None and not c.axis), default=0)


def _check_size(path: Path) -> None:
    """Refuse a workbook that is too large, before calamine loads it.

    Calamine holds a sheet as a full rectangle, so a single cell far from the rest could take all memory.
    """
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        limits.check_unpacked(sum(m.file_size for m in members), path.stat().st_size, limits.WORKBOOK_BYTES)
        for member in (m for m in members if "worksheets/" in m.filename.lower()):
            rows, columns, rest = 1, 1, b""
            with archive.open(member) as sheet:
                while chunk := sheet.read(limits.LINE_BYTES):
                    cells = re.findall(rb"""\sr=["']([A-Za-z]{1,4})(\d{1,10})""", rest + chunk)
                    rows = max([rows, *map(int, {row for _, row in cells})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                    limits.check(rows * columns, limits.WORKBOOK_CELLS, "cells in one sheet")
                    rest = chunk[-24:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _blocks(book: Any, name: str, request: Request) -> Iterator[bytes]:
    with reading(_KIND):
        sheet = book.get_sheet_by_name(name)
        rows = iter(sheet.to_python(skip_empty_area=False))
    for done in range(0, sheet.total_height + 1, _ROWS_PER_BLOCK):
        lines = ("\t".join(map(_text, row)) for row in islice(rows, _ROWS_PER_BLOCK))
        yield "".join(f"{line}\n" for line in lines).encode()
        request.progress(done / (sheet.total_height + 1))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())

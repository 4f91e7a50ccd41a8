"""Checks a workbook before calamine loads it.

Calamine holds a sheet as a full rectangle, so a single cell far from the rest could take all memory.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import numpy as np

from emg_stream.formats import limits

_LETTERS = re.compile(rb"""r=["']([A-Za-z]{2,6})\d""")
_NARROW_CELLS = 26 * 10**6
"""The most that a sheet with one-letter columns and six-digit rows can span."""


def checked_workbook(path: Path) -> tuple[BytesIO, int]:
    """Return the workbook with its damaged sheets emptied, and how many those are."""
    content = BytesIO(path.read_bytes())
    with zipfile.ZipFile(content) as archive:
        members = archive.infolist()
        limits.check_unpacked(sum(m.file_size for m in members), path.stat().st_size, limits.WORKBOOK_BYTES)
        broken = []
        for member in (m for m in members if "worksheets/" in m.filename.lower()):
            try:
                _check_sheet(archive, member)
            except (zipfile.BadZipFile, zlib.error, EOFError):
                broken.append(member)
        if broken:
            content = BytesIO()
            with zipfile.ZipFile(content, "w") as mended:
                for member in members:
                    empty = b"<worksheet><sheetData/></worksheet>"
                    mended.writestr(member.filename, empty if member in broken else archive.read(member))
    content.seek(0)
    return content, len(broken)


def _check_sheet(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    if limits.WORKBOOK_CELLS >= _NARROW_CELLS and not any(map(_may_be_far, _chunks(archive, member))):
        return
    letters = {found for chunk in _chunks(archive, member) for found in set(_LETTERS.findall(chunk))}
    columns = max(map(_column_number, letters), default=26)
    digits = len(str(limits.WORKBOOK_CELLS // columns))
    low_rows = re.compile(rb"""r=["'][A-Za-z]{1,6}(\d{%d,12})""" % digits)
    for chunk in _chunks(archive, member):
        rows = max(map(int, set(low_rows.findall(chunk))), default=1)
        limits.check(rows * columns, limits.WORKBOOK_CELLS, "cells in one sheet")


def _may_be_far(chunk: bytes) -> bool:
    """Look for an address such as r="AA1" or r="A1000000". A pattern would take thrice as long."""
    text = np.frombuffer(chunk + bytes(10), np.uint8)
    at = np.flatnonzero(text == ord("="))
    at = at[(text[at - 1] == ord("r")) & (text[at + 2] >= ord("A"))]
    if np.any(text[at + 3] >= ord("A")):
        return True
    for place in range(9, 2, -1):
        at = at[text[at + place] - np.uint8(ord("0")) < 10]
    return bool(len(at))


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that overlap by a cell's address."""
    rest = b""
    with archive.open(member) as sheet:
        while chunk := sheet.read(limits.LINE_BYTES):
            yield rest + chunk
            rest = chunk[-24:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))

"""The tab-separated tables of BIDS."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from emg_stream.formats import limits
from emg_stream.model.errors import InputError
from emg_stream.model.text import as_text, printable

MISSING = "n/a"


def cell(text: str) -> str:
    """Return text as one cell, which no spreadsheet runs and no reader takes for the start of a quotation."""
    text = printable(text).strip()
    return f"'{text}" if text.startswith('"') or text == MISSING else as_text(text) or MISSING


def text_in(content: str) -> str:
    """Undo `cell`."""
    return re.sub(r"^'(?=[=+@\"-]|n/a$)", "", content)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join("\t".join(row) + "\n" for row in (titles, *rows))


def read_table(path: Path) -> list[dict[str, str]]:
    """Return the rows, each without its missing values."""
    limits.check(path.stat().st_size, 64 * limits.LINE_BYTES, f"bytes in {path.name}")
    titles, *rows = _cells(path.read_bytes()) or [[]]
    return [{k: v for k, v in zip(titles, row, strict=False) if v not in (MISSING, "")} for row in rows]


def row_to_add(path: Path, row: Mapping[str, str]) -> bytes:
    """Return the bytes that add a row to a table or begin one, or none if the row's first cell is listed."""
    content = path.read_bytes() if path.exists() else b""
    key = next(iter(row))
    if not content:
        return table(list(row), [list(row.values())]).encode()
    titles, *rows = _cells(content) or [[]]
    if key not in titles:
        raise InputError(f"{path} has no column {key}. Correct it, or choose another folder.")
    if any(dict(zip(titles, cells, strict=False)).get(key) == row[key] for cells in rows):
        return b""
    end = "\r\n" if b"\r\n" in content else "\n"
    line = "\t".join(row.get(title, MISSING) for title in titles) + end
    return (line if content.endswith(b"\n") else end + line).encode()


def _cells(content: bytes) -> list[list[str]]:
    lines = re.split(r"[\r\n]+", content.decode("utf-8-sig", "replace"))
    return [[each.strip() for each in line.split("\t")] for line in lines if line.strip()]

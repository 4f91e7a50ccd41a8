"""One cell of a table: a number in any common spelling, a time of day, a blank, or text."""

import csv
import math
import re
import unicodedata
from enum import Enum

MISSING = (
    "",
    "nan",
    "NaN",
    "NAN",
    "-nan",
    "NA",
    "N/A",
    "n/a",
    "na",
    "null",
    "NULL",
    "None",
    "-",
    "--",
    "#N/A",
)
_MISSING = {word.casefold() for word in MISSING} | {"inf", "-inf", "+inf", "infinity", "-infinity"}
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?(?<!,)", re.ASCII)
CLOCK = (
    r"^\s*(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[ T_]+|0 days )?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,2}):"
    r"(?P<seconds>\d{1,2}(?:[.,]\d*)?)(?::(?P<ms>\d{3}))? ?(?:[AaPp][Mm]|Z|[-+]\d\d:?\d\d)?\s*$"
)
_CLOCK = re.compile(CLOCK, re.ASCII)
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}


class Kind(Enum):
    BLANK = 0
    NUMBER = 1
    CLOCK = 2
    TEXT = 3


VALUES = (Kind.NUMBER, Kind.CLOCK)


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells without their quotes and outer spaces."""
    quote = "'" if line.startswith("'") else '"'
    if quote in line:
        try:
            return [
                cell.strip()
                for cell in next(
                    csv.reader([line], delimiter=separator, quotechar=quote, skipinitialspace=True)
                )
            ]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def kind_of(cell: str) -> Kind:
    if NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if _is_missing(cell):
        return Kind.BLANK
    if _CLOCK.match(cell):
        return Kind.CLOCK
    return Kind.TEXT if number(cell) is None and number(cell, ",") is None else Kind.NUMBER


def _is_missing(cell: str) -> bool:
    """A blank, a word for one, or a spreadsheet's error such as #DIV/0!."""
    return cell.casefold() in _MISSING or (
        cell.startswith("#") and cell.endswith(("!", "?")) and " " not in cell
    )


def decimal_mark(cell: str) -> str | None:
    """Return a number's decimal mark, or None if it has none or is ambiguous, as "1,234" is."""
    mark = max(".,", key=cell.rfind)
    if cell.count(mark) != 1 or _TWO_WAYS.fullmatch(cell) or kind_of(cell) is not Kind.NUMBER:
        return None
    return mark


def number(cell: str, mark: str = ".") -> float | None:
    """Return a cell's value, NaN for a blank, or None for text.

    `mark` is the column's decimal mark, which decides whether "1,234" is 1234 or 1.234.
    """
    if NUMBER.fullmatch(cell) and (mark in cell or not _TWO_WAYS.fullmatch(cell)):
        return float(cell.replace(",", "."))
    if _is_missing(cell):
        return math.nan
    if len(cell) > 64:
        return None
    tidy = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    tidy = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", tidy)
    # Where spaces or apostrophes group the digits, the other mark can only be the decimal one.
    mark = ("," if "," in tidy else ".") if re.search(r"\d[ '’]\d", tidy) else mark
    if _GROUPED[mark].fullmatch(tidy):
        return float(re.sub(rf"[^-\d{mark}]", "", tidy).replace(",", "."))
    return float(tidy.replace(",", ".")) if NUMBER.fullmatch(tidy) else None


def seconds(cell: str) -> float | None:
    """Return the seconds since midnight of a time such as "12:00:53.329", with or without a date."""
    if not (clock := _CLOCK.match(cell)):
        return None
    whole = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"])
    return whole + float(clock["seconds"].replace(",", ".")) + int(clock["ms"] or 0) / 1000

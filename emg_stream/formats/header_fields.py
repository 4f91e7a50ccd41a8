"""Text and numbers in a header, as programs write them and not only as their format prescribes."""

import math
import re

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[.,' ’\xa0\u202f])\d{3}(?:(?P=group)\d{3})*(?:[.,]\d+)?")
_MICRO = {b"\xe6V": "µV", b"\x83\xcaV": "µV", b"\xa6\xccV": "µV"}
"""Microvolts in the code pages of DOS, Japan and China, which Windows-1252 would garble."""


def field_text(raw: bytes) -> str:
    """Decode UTF-8 or else Windows-1252, without the padding of spaces or NULs."""
    raw = raw.partition(b"\0")[0].strip()
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        # A field of fixed width may end in the middle of a character.
        if error.reason == "unexpected end of data" and not raw[: error.start].isascii():
            return raw[: error.start].decode()
        return _MICRO.get(raw) or raw.decode("cp1252", "replace")


def field_number(text: str) -> float | None:
    """Read a number with either decimal mark, or return None.

    Digits may be grouped, as in "1.925,9" or "2 000". A lone point or comma is a decimal mark.
    """
    text = text.strip()
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped["group"] not in ".," or len(re.findall("[.,]", text)) > 1):
        text = text.replace(grouped["group"], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def rounding(text: str) -> float:
    """Return the share by which a number may be off, given the digits that it was written with."""
    digits = re.sub(r"\D", "", re.split("[eE]", text)[0]).lstrip("0")[:15]
    return 0.5 / int(digits) if digits else 0.0

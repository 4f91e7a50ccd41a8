"""Splits a file's bytes into blocks of whole lines, and finds the encoding of its header."""

import codecs
import locale
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from emg_stream.formats import limits
from emg_stream.model.errors import InputError

_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EASTERN_PAGES = ["cp932", "gbk", "cp949", "big5", "cp1251", "cp1253"]
_LINE_END = re.compile(rb"[\r\n]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_KNOWN_BINARY = {
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"RIFF": "a sound or video file",
    b"%PDF": "a PDF",
}


def line_blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield blocks that end with a line, in an encoding whose digits and separators are ASCII."""
    rest = b""
    for chunk in _narrowed(iter(chunks)):
        end = _LINE_END.search(chunk)
        limits.check(len(rest) + (end.start() if end else len(chunk)), limits.LINE_BYTES, "bytes in one line")
        cut = (chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r") + 1) if end else 0
        if cut:
            yield rest + memoryview(chunk)[:cut]
            rest = b""
        rest += chunk[cut:]
    # A logger that lost power leaves NULs, and DOS programs a Ctrl-Z.
    if rest := rest.rstrip(b"\0\x1a"):
        yield rest


def row_text(line: bytes) -> str:
    """Decode a row of numbers. Latin-1 will do as a fallback, as only a no-break space depends on it."""
    return line.decode("utf-8" if _decodes(line, "utf-8") else "latin-1")


def encoding_of(header: bytes) -> tuple[str, bool]:
    """Return the header's encoding, and whether it is so uncertain that the user should be warned."""
    if _decodes(header, "utf-8"):
        return "utf-8", False
    own = locale.getencoding().lower()
    # Western text has only isolated non-ASCII bytes. Other scripts have runs of them, or bytes that cp1252
    # does not define.
    if _decodes(header, "cp1252") and not re.search(rb"[\x80-\xff]{3}|[\x81-\x8f][^\x00-\x3f]", header):
        return (own if own in ("cp1250", "cp1254", "cp1257") else "cp1252"), False
    if own in (*_EASTERN_PAGES, "cp936", "cp950", "cp1250") and _decodes(header, own):
        return own, False
    # Short Japanese text is also valid Korean or Chinese, but rarely the other way round.
    japanese = _decodes(header, "cp932") and re.search(rb"[\x81-\x9f]", header)
    if japanese and not re.search("[\uff61-\uff9f]", header.decode("cp932")):
        return "cp932", True
    from charset_normalizer import from_bytes

    best = from_bytes(header, cp_isolation=[*_EASTERN_PAGES, "cp1250", "cp1252"]).best()
    return (best.encoding if best else "cp1252"), True


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _narrowed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    if encoding := _wide_encoding(first):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        chunks = (decoder.decode(chunk).encode() for chunk in chain([first], chunks))
        first = next(chunks)
    start = first[:4096].rstrip(b"\0")
    kind = next((kind for mark, kind in _KNOWN_BINARY.items() if start.startswith(mark)), None)
    if kind or len(_CONTROL.findall(start)) > 8 + 0.03 * len(start):
        raise InputError(
            f"it is {kind or 'not text, and in no binary format that is known here'}. "
            "Export it from its own program as CSV, xlsx, C3D or EDF."
        )
    return chain([first.replace(codecs.BOM_UTF8, b"", 2)], chunks)


def _wide_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _WIDE_MARKS.items() if start.startswith(mark)), None):
        return marked
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.7 * len(even) and not odd.count(0) else None

"""The one table of the formats that are read."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

from emg_stream.formats.packing import ZIP

HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Format:
    module: str
    """A module of this package. Its `read(path, request)` returns a `Survey`, or None to pass the file on."""
    suffixes: tuple[str, ...]
    """The endings by which such files are found in a folder. Reading goes by the content alone."""
    matches: Callable[[bytes], object]
    """A test of the file's first 512 bytes."""


def matlab_4_order(start: bytes) -> str | None:
    """Return the byte order of a variable's header in MATLAB's version 4, which has no signature."""
    for order, machine in ("<", 0), (">", 1000):
        kind, _, _, imaginary, name_length = struct.unpack_from(f"{order}5i", start.ljust(20, b"\xff"))
        named = 1 < name_length <= 64 and re.fullmatch(rb"[A-Za-z][ -~]*\0+", start[20 : 20 + name_length])
        if 0 <= kind - machine <= 52 and imaginary in (0, 1) and named:
            return order
    return None


def _is_matlab(start: bytes) -> bool:
    return start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI") or bool(matlab_4_order(start))


def _is_biopac(start: bytes) -> bool:
    """AcqKnowledge has no signature, but begins with its revision, header length and channel count."""
    headers = (struct.unpack_from(f"{order}iih", start.ljust(12), 2) for order in "<>")
    return any(30 <= revision < 400 and 100 < size < 2**20 and count > 0 for revision, size, count in headers)


_WFDB_HEADER = re.compile(
    rb"(?:[ \t]*(?:#[^\n]*)?\r?\n)*[ \t]*[-\w]+(?:/\d+)?[ \t]+\d+(?:[ \t][^\n]*)?\r?\n"
    rb"(?:[ \t]*(?:#[^\n]*)?\r?\n)*[ \t]*\S*[A-Za-z_~]\S*[ \t]+\d"
)

FORMATS = (
    Format("xdf.own_reader", (".xdf",), lambda s: s.startswith(b"XDF:") and b"<emg_stream>" in s),
    Format("edf.own_reader", (".bdf",), lambda s: s[:8] == b"\xffBIOSEMI" and b" emg-stream " in s[88:168]),
    Format("text.own_reader", (".csv",), lambda s: b"time from start (s)," in s[:23]),
    Format("xdf.reader", (".xdf",), lambda s: s.startswith(b"XDF:")),
    Format(
        "edf.reader",
        (".edf", ".bdf"),
        lambda s: s[:8] in (b"0       ", b"\xffBIOSEMI") and b"\n" not in s[:256],
    ),
    Format("arrays.matlab.reader", (".mat",), _is_matlab),
    Format("arrays.hdf5.reader", (".h5", ".hdf5"), lambda s: s.startswith(HDF5)),
    Format(
        "arrays.numpy_files",
        (".npy", ".npz"),
        lambda s: s.startswith(b"\x93NUMPY") or (s.startswith(ZIP) and b".npy" in s[30:300]),
    ),
    Format("recorders.hpf", (".hpf",), lambda s: s[:2] == b"\0\x10" and s[16:20] == b"datx"),
    Format("recorders.poly5", (".poly5",), lambda s: s.startswith(b"POLY SAMPLE FILE")),
    Format("recorders.spike2", (".smr",), lambda s: s[2:12] == b"(C) CED 87"),
    Format("recorders.wav", (".wav",), lambda s: s[:4] in (b"RIFF", b"RIFX", b"RF64") and s[8:12] == b"WAVE"),
    Format("recorders.physionet", (".hea",), _WFDB_HEADER.match),
    Format("c3d.reader", (".c3d",), lambda s: s[1:2] == b"P" and 0 < s[0] < 32 and s.count(0) > 100),
    Format("recorders.biopac", (".acq",), _is_biopac),
    Format("text.workbook", (".xlsx", ".xls", ".ods"), lambda s: s.startswith((ZIP, b"\xd0\xcf\x11\xe0"))),
)
"""In the order they are tried. A file that none takes is read as a text table."""

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".emt", ".asc")
SUFFIXES = tuple(dict.fromkeys([*TEXT_SUFFIXES, *(suffix for each in FORMATS for suffix in each.suffixes)]))

"""Telling a file's format by its content, and turning every failure into one clear line."""

import lzma
import math
import zipfile
import zlib
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from emg_stream.formats.columns.choice import choose
from emg_stream.formats.packing import ZIP, Content, open_content
from emg_stream.formats.survey import Request, Survey
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.units import require_unit

BINARY_READERS: tuple[tuple[str, Callable[[bytes], bool]], ...] = (
    ("xdf.own_reader", lambda start: start.startswith(b"XDF:") and b"<emg_stream>" in start),
    ("edf.own_reader", lambda start: start.startswith(b"\xffBIOSEMI") and b" emg-stream " in start[88:168]),
    ("text.own_reader", lambda start: b"time from start (s)," in start[:23]),
    ("xdf.reader", lambda start: start.startswith(b"XDF:")),
    ("edf.reader", lambda start: start[:8] in (b"0       ", b"\xffBIOSEMI") and b"\n" not in start[:256]),
    ("c3d.reader", lambda start: start[1:2] == b"P" and 0 < start[0] < 32 and start.count(0) > 100),
    ("text.workbook", lambda start: start.startswith((ZIP, b"\xd0\xcf\x11\xe0"))),
)
"""Pairs a module of this package with a test of a file's first 512 bytes, in the order they are tried.

The module's `read(path, request)` returns a `Survey`, or None to pass the file on to the next reader. A file
that no reader takes is read as a text table.
"""


def read(
    path: Path,
    channels: Sequence[str],
    rate_hz: float | None,
    unit: str | None,
    progress: Callable[[float], None] | None,
) -> Recording:
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"The rate must be above 0 Hz, not {rate_hz}.")
    unit = None if unit is None else require_unit(unit)
    wanted = (channels,) if isinstance(channels, str) else tuple(map(str, channels))
    request = Request(wanted, progress) if progress else Request(wanted)
    try:
        # Damaged files hold infinities and overflows, which end up as gaps.
        with np.errstate(all="ignore"), open_content(path, request.progress) as content:
            recording = choose(path, _survey(path, content, request), request, rate_hz, unit)
    except InputError as error:
        problem = str(error)
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        problem = f"its packing is damaged or cut short ({error}). Copy or export it again."
    except PermissionError:
        problem = "permission denied. Close the program that has it open, or copy it."
    except OSError as error:
        problem = f"{error.strerror or error}. Check the path and the file."
    except MemoryError:
        problem = "it does not fit in memory. Export a shorter part or fewer channels."
    else:
        request.progress(1.0)
        return recording
    raise InputError(f"Cannot read {path}: {problem}")


def _survey(path: Path, content: Content, request: Request) -> Survey:
    modules = [module for module, matches in BINARY_READERS if matches(content.start)]
    if modules and content.packed:
        return _survey_unpacked(content, Request(request.channels))
    for module in modules:
        if survey := import_module(f"emg_stream.formats.{module}").read(path, request):
            return survey
    from emg_stream.formats.text.table.reader import read_table
    from emg_stream.formats.text.table.text import line_blocks

    return read_table(line_blocks(content.chunks()), request)


def _survey_unpacked(content: Content, request: Request) -> Survey:
    """Unpack to a temporary file and read that, because the readers in `BINARY_READERS` need a path."""
    with TemporaryDirectory(prefix="emg-stream-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as file:
            file.writelines(content.chunks())
        with open_content(path, request.progress) as unpacked:
            if unpacked.packed:
                raise InputError("it is packed twice. Unpack it first.")
            return _survey(path, unpacked, request)

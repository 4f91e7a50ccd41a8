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

from emg_stream.formats.arrays.selection import with_arrays_named
from emg_stream.formats.bids.names import RECORDING
from emg_stream.formats.columns.choice import choose
from emg_stream.formats.packing import Content, open_content
from emg_stream.formats.refusals import refusal_for
from emg_stream.formats.survey import Request, Survey
from emg_stream.formats.table import FORMATS
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.text import printable
from emg_stream.model.units import require_unit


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
            survey = _survey(path, content, request)
            recording = choose(path, survey, with_arrays_named(request, survey), rate_hz, unit)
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
    raise InputError(f"Cannot read {path}: {printable(problem)}")


def _survey(path: Path, content: Content, request: Request) -> Survey:
    modules = [each.module for each in FORMATS if each.matches(content.start)]
    if modules and content.packed:
        return _survey_unpacked(content, Request(request.channels))
    # WFDB's samples have no signature, and a long comment can hide that of its header.
    if path.suffix.lower() in (".hea", ".dat") and path.with_suffix(".hea").is_file():
        modules.insert(0, "recorders.physionet")
    for module in modules:
        read_one = import_module(f"emg_stream.formats.{module}").read
        if module.startswith("edf.") and RECORDING.fullmatch(path.name):
            from emg_stream.formats.bids.reader import read_with_sidecars

            return read_with_sidecars(path, request, read_one)
        if survey := read_one(path, request):
            return survey
    from emg_stream.formats.text.table.reader import read_table
    from emg_stream.formats.text.table.text import line_blocks

    try:
        return read_table(line_blocks(content.chunks()), request)
    except InputError:
        if refusal := refusal_for(path, content.start):
            raise InputError(refusal) from None
        raise


def _survey_unpacked(content: Content, request: Request) -> Survey:
    """Unpack to a temporary file and read that, because the readers in `FORMATS` need a path."""
    with TemporaryDirectory(prefix="emg-stream-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as file:
            file.writelines(content.chunks())
        with open_content(path, request.progress) as unpacked:
            if unpacked.packed:
                raise InputError("it is packed twice. Unpack it first.")
            return _survey(path, unpacked, request)

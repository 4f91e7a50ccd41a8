"""WAV, from a SpikerBox or a sound input, through scipy."""

import struct
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from emg_stream.formats import limits
from emg_stream.formats.channels import fill, usable_rate
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.errors import InputError
from emg_stream.model.units import COUNTS

_KIND = "WAV"
_PLAIN_CODINGS = (1, 3, 0xFFFE)
_MOST_CHUNKS = 1000


def read(path: Path, request: Request) -> Survey:
    with reading(_KIND):
        width, start, promised = _layout(path)
        limits.check(path.stat().st_size // width, limits.SAMPLES, "samples")
        # Mapping spares a copy, but scipy can map only a whole file with samples of a usual size.
        mapped = width in (2, 4, 8) and 0 < promised <= path.stat().st_size - start
        rate_hz, data = wavfile.read(path, mmap=mapped)
    # A mapped array is copy-on-write, and must not pass for memory of our own.
    data.flags.writeable = False
    if not data.size:
        raise damaged(_KIND, "no samples")
    data = np.atleast_2d(np.asarray(data).T)
    limits.check(len(data), limits.COLUMNS, "channels")
    unit = None if data.dtype.kind == "f" else COUNTS
    columns = [
        Column(f"column {at}", at, unit, usable_rate(rate_hz), Evidence.NUMBERED, named=False)
        for at in range(len(data))
    ]
    wanted = {column.index: column for column in request.worth_reading(columns)}
    # Samples of 8 bits are stored around 128, and scipy shifts those of 24 bits to the top of 32.
    if width == 1:
        data = data.astype(np.int16) - 128
    elif width < data.itemsize:
        data = data >> 8 * (data.itemsize - width)
    fill(wanted, data)
    survey = Survey("wav", columns)
    if data.size * width < promised < 2**32 - 1:
        survey.warnings.append(f"The file is cut short: {data.shape[1]:,} samples were read.")
    return survey


def _layout(path: Path) -> tuple[int, int, int]:
    """Return the bytes of one sample, and the start and the bytes of all, which scipy does not tell."""
    with path.open("rb") as file:
        order, width = ">" if file.read(12).startswith(b"RIFX") else "<", 0
        for _ in range(_MOST_CHUNKS):
            name, size = struct.unpack(f"{order}4sI", file.read(8))
            if name == b"data" and width:
                return width, file.tell(), size
            end = file.tell() + size + size % 2
            if name == b"fmt ":
                coding, channels, _, _, frame_bytes = struct.unpack(f"{order}HHIIH", file.read(14))
                if coding not in _PLAIN_CODINGS:
                    raise InputError("it is a compressed WAV file. Save it as PCM, as Audacity can.")
                width = frame_bytes // channels
            file.seek(end)
    raise damaged(_KIND, "no samples")

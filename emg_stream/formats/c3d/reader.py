"""The analog channels and the events of a C3D file.

The file is decoded here because both Python libraries misread valid files. ezc3d truncates the ratio of the
two rates, ignores unsigned samples and can crash on damage; c3d refuses rates that are rounded.
"""

from itertools import chain, repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats import limits
from emg_stream.formats.c3d.frames import Frames, find_frames
from emg_stream.formats.c3d.parameters import BLOCK, Parameters
from emg_stream.formats.columns.markers import add_markers
from emg_stream.formats.columns.names import describe
from emg_stream.formats.header_fields import field_text
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats

_BYTES_AT_ONCE = 2**20
_MID_SCALE = 2**15
_PLATE_CHANNELS = {1: 6, 2: 6, 3: 8, 4: 6}
"""By a plate's type. The table of channels is as wide as the plate with the most."""


def read(path: Path, request: Request) -> Survey:
    with path.open("rb") as file:
        parameters = Parameters(file)
        frames = find_frames(parameters, path.stat().st_size)
        survey = Survey("c3d", _columns(parameters, frames), frames.warnings, many_devices=True)
        if not parameters.whole:
            survey.warnings.append("Some parameters are damaged, so names, units or events may be missing.")
        wanted = request.worth_reading(survey.columns)
        limits.check(len(wanted) * frames.count * frames.samples, limits.SAMPLES, "samples")
        for column, stored in zip(wanted, _stored(file, parameters, frames, wanted, request), strict=True):
            column.values = _calibrated(stored, column, parameters, frames.floating)
    if frames.rate_hz and frames.samples:
        frame_s = frames.samples / frames.rate_hz
        start_s = (frames.first - 1) * frame_s
        markers = [Event(t - start_s, MARKER, text) for t, text in _events(parameters)]
        add_markers(survey, markers, frames.count * frame_s)
    return survey


def _columns(parameters: Parameters, frames: Frames) -> list[Column]:
    texts = (
        chain(parameters.texts(f"ANALOG:{key}"), repeat("")) for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    plates, columns = _plate_channels(parameters), []
    for at, label, unit, about in zip(range(frames.channels), *texts, strict=False):
        column = describe(label, at, unit, about=about)
        column.presumed = describe(label, at).evidence < Evidence.MUSCLE <= column.evidence
        column.rate_hz, column.rate_notes = frames.rate_hz, list(frames.rate_notes)
        # A lab's template may still list a plate that is gone, so the name of a muscle counts for more.
        if at + 1 in plates and describe(label, at).evidence >= Evidence.MUSCLE:
            column.notes.append("the file also lists it as a channel of a force plate.")
        elif at + 1 in plates:
            column.left_out = "a channel of a force plate"
        columns.append(column)
    return columns


def _plate_channels(parameters: Parameters) -> set[float]:
    """Return the channels of the force plates, counted from 1."""
    table = np.atleast_2d(parameters.array("FORCE_PLATFORM:CHANNEL"))
    used = parameters.number("FORCE_PLATFORM:USED")
    if not table.size:
        return set()
    plates = table[: None if used is None else int(used)].reshape(-1, table.shape[-1])
    kinds: Any = chain(parameters.numbers("FORCE_PLATFORM:TYPE"), repeat(0))
    # Some programs write the channels of all plates in one row.
    if len(plates) == 1 and used and used > 1:
        return set(plates[0].tolist())
    rows = zip(plates, kinds, strict=False)
    return {number for row, kind in rows for number in row[: _PLATE_CHANNELS.get(kind)].tolist()}


def _stored(
    file: BinaryIO, parameters: Parameters, frames: Frames, wanted: list[Column], request: Request
) -> list[Floats]:
    """Return the numbers of the wanted channels as they are stored, integers as signed."""
    if not wanted:
        return []
    if not frames.counted:
        file.seek(frames.start + (kept := max(frames.count - BLOCK // frames.size, 1)) * frames.size)
        last = file.read((frames.count - kept) * frames.size).rstrip(b"\0")
        frames.count = kept + -(-len(last) // frames.size)
    channels = [np.empty((frames.count, frames.samples)) for _ in wanted]
    file.seek(frames.start)
    step = max(1, _BYTES_AT_ONCE // frames.size)
    for first in range(0, frames.count, step):
        count = min(step, frames.count - first)
        raw = file.read(count * frames.size)
        numbers: NDArray[Any] = (
            parameters.floats(raw) if frames.floating else np.frombuffer(raw, f"{parameters.order}i2")
        )
        analog = numbers.reshape(count, -1)[:, 4 * frames.points :]
        for column, values in zip(wanted, channels, strict=True):
            values[first : first + count] = analog[:, column.index :: frames.channels]
        request.progress(first / frames.count)
    return [values.ravel() for values in channels]


def _calibrated(values: Floats, column: Column, parameters: Parameters, floating: bool) -> Floats:
    """Turn stored numbers into (stored - OFFSET) * SCALE * GEN_SCALE, in place."""
    offset = next(iter(parameters.numbers("ANALOG:OFFSET")[column.index :]), 0.0)
    scale = next(iter(parameters.numbers("ANALOG:SCALE")[column.index :]), None)
    stated = [text.upper() for text in parameters.texts("ANALOG:FORMAT")] == ["UNSIGNED"]
    if stated or _looks_unsigned(values, offset, floating):
        offset = offset + 2**16 if offset < 0 else offset
        if not floating:
            values[values < 0] += 2**16
    if scale is None and not (floating and parameters.whole):
        column.unit = None
        column.unit_notes.append("the file gives no scale for it, so its unit is unknown.")
    values -= offset
    values *= (1.0 if scale is None else scale) * (
        next(iter(parameters.numbers("ANALOG:GEN_SCALE")), 0) or 1.0
    )
    return values


def _looks_unsigned(values: Floats, offset: float, floating: bool) -> bool:
    """Older files have no ANALOG:FORMAT. Unsigned samples then lie around an offset at mid-scale."""
    if not abs(offset % 2**16 - _MID_SCALE) < _MID_SCALE / 8:
        return False
    some = values[:: 1 + len(values) // 1000]
    as_unsigned = (some if floating else some % 2**16) - offset % 2**16
    return bool(np.abs(as_unsigned).sum() < np.abs(some - offset).sum())


def _events(parameters: Parameters) -> list[tuple[float, str]]:
    """Return times from the capture's first frame, and texts. The header has events of an older kind."""
    times, used = parameters.numbers("EVENT:TIMES"), parameters.number("EVENT:USED")
    contexts, labels = (chain(parameters.texts(f"EVENT:{key}"), repeat("")) for key in ("CONTEXTS", "LABELS"))
    events = [
        (60 * minutes + seconds, f"{context} {label}".strip() or MARKER)
        for minutes, seconds, context, label in zip(times[::2], times[1::2], contexts, labels, strict=False)
    ][: None if used is None else int(used)]
    if events or not 0 < parameters.words[151] <= 18:
        return events
    names = (field_text(parameters.header[at : at + 4]) or MARKER for at in range(396, 468, 4))
    return list(zip(parameters.header_floats(153, parameters.words[151]), names, strict=False))

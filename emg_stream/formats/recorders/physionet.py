"""PhysioNet's WFDB records through wfdb.

wfdb takes a name that looks like an address for one, and fetches it. So it gets only an absolute local path,
and only after every name in the header has proved to be a plain file beside it.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.channels import channel, cut_short
from emg_stream.formats.header_fields import field_text
from emg_stream.formats.library import damaged, reading, require
from emg_stream.formats.survey import Request, Survey
from emg_stream.model.errors import InputError

_KIND = "WFDB"
_RECORD_LINE = re.compile(r"[-\w]+(/\d+)?\s+\d+(?:\s.*)?")
_PLAIN_NAME = re.compile(r"[-\w]+(?:\.\w+)?", re.ASCII)
_BYTES = {
    "8": 1,
    "80": 1,
    "16": 2,
    "61": 2,
    "160": 2,
    "24": 3,
    "32": 4,
    "212": 1.5,
    "310": 4 / 3,
    "311": 4 / 3,
}
_FLAC = ("508", "516", "524")


def read(path: Path, request: Request) -> Survey | None:
    header = path.resolve().with_suffix(".hea")
    lines = _lines(header) if header.is_file() else []
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        return None
    if path.suffix != ".hea" and path.name not in (line.split()[0] for line in lines[1:]):
        return None
    require("wfdb", _KIND)
    if "::" in str(header):
        raise InputError('wfdb would take the "::" in its path for an address. Rename the folder or file.')
    with reading(_KIND):
        import wfdb

        name, parts = str(header.with_suffix("")), _parts(header, lines)
        record = wfdb.rdheader(name)
        first_header, first_lines = parts[0]
        first = record if first_header == header else wfdb.rdheader(str(first_header.with_suffix("")))
        limits.check(first.n_sig, limits.COLUMNS, "channels")
        survey = Survey("wfdb", [], many_devices=True)
        for at, line in enumerate(first_lines[1 : first.n_sig + 1]):
            rate_hz = record.fs * first.samps_per_frame[at]
            survey.columns.append(channel(_name(line, first.sig_name[at]), at, _unit(line), rate_hz))
        if len(lines[0].split()) < 3:
            for column in survey.columns:
                column.rate_notes.append("the header gives no rate, which in WFDB means 250 Hz.")
        frames = _frames(record, header.parent, survey) if first is record else _all_frames(record, parts)
        limits.check(frames * sum(first.samps_per_frame), limits.SAMPLES, "samples")
        if wanted := request.worth_reading(survey.columns):
            chosen, end = [column.index for column in wanted], frames if record.sig_len else None
            signals = wfdb.rdrecord(name, sampto=end, channels=chosen, smooth_frames=False).e_p_signal
            for column, values in zip(wanted, signals, strict=True):
                column.values = np.ascontiguousarray(values, dtype=np.float64)
        survey.started = record.base_datetime
    return survey


def _lines(header: Path) -> list[str]:
    with header.open("rb") as file:
        content = file.read(limits.LINE_BYTES + 1)
    limits.check(len(content), limits.LINE_BYTES, "bytes in its header")
    lines = (line.strip() for line in field_text(content.replace(b"\0", b"?")).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _beside(header: Path, name: str) -> Path:
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(
            f'its header names "{name[:60]}", but only a plainly named file in the same folder is read. '
            "Put the file there, and correct the header."
        )
    if not (header.parent / name).is_file():
        raise InputError(f"its header names {name}, which is not beside it. Copy both to one folder.")
    return header.parent / name


def _parts(header: Path, lines: list[str], nested: bool = False) -> list[tuple[Path, list[str]]]:
    """Return the headers that describe signals, with their lines: this one, or those of its segments."""
    names = [name for line in lines[1:] if (name := line.split()[0]) != "~"]
    if "/" not in lines[0].split()[0]:
        for name in set(names):
            _beside(header, name)
        return [(header, lines)]
    if nested or not names:
        raise damaged(_KIND, "its segments are missing or have segments of their own")
    segments = [_beside(header, f"{name}.hea") for name in dict.fromkeys(names)]
    return [part for segment in segments for part in _parts(segment, _lines(segment), nested=True)]


def _unit(line: str) -> str:
    """Take the unit from the line itself, since wfdb drops what is not ASCII and so makes V of µV."""
    fields = line.split()
    return (fields[2].partition("/")[2] if len(fields) > 2 else "") or "mV"


def _name(line: str, parsed: str | None) -> str:
    fields = line.split(maxsplit=8)
    return fields[8] if len(fields) > 8 and not line.isascii() else parsed or ""


def _frames(record: Any, folder: Path, survey: Survey) -> int:
    """Return how many frames the signal files hold, up to the number in the header."""
    if len(record.file_name or ()) != record.n_sig or not record.n_sig:
        raise damaged(_KIND, "its header does not describe each signal once")
    held = []
    for name in set(record.file_name) - {"~"}:
        own = [at for at, each in enumerate(record.file_name) if each == name]
        coding, size = record.fmt[own[0]], (folder / name).stat().st_size
        per_frame = sum(record.samps_per_frame[at] for at in own)
        limits.check(max(record.skew[at] or 0 for at in own), size, "samples of skew")
        if coding in _FLAC:
            limits.check_unpacked(2 * per_frame * (record.sig_len or 0), size)
            held.append(record.sig_len or 0)
        elif coding in _BYTES:
            room = size - (record.byte_offset[own[0]] or 0)
            held.append(int(room / _BYTES[coding] + 1e-6) // per_frame)
        else:
            raise damaged(_KIND, f"the unknown storage format {coding}")
    frames = min(held, default=0)
    if held and frames < 1:
        raise damaged(_KIND, "no samples")
    if frames < (record.sig_len or 0):
        survey.warnings.append(cut_short(frames, record.sig_len))
    return min(frames, record.sig_len or frames)


def _all_frames(record: Any, parts: list[tuple[Path, list[str]]]) -> int:
    """Return the frames of a record in segments, all of which must be whole."""
    import wfdb

    check, stored = Survey("wfdb", []), 0
    for header, _ in parts:
        segment = wfdb.rdheader(str(header.with_suffix("")))
        stored += _frames(segment, header.parent, check) * sum(segment.samps_per_frame)
    frames = max(record.sig_len or 0, sum(record.seg_len))
    if check.warnings:
        raise damaged(_KIND, "a segment is cut short")
    limits.check_unpacked(8 * frames * record.n_sig, stored)
    return frames

"""The analog channels of a C3D file, with scale and offset applied, through ezc3d."""

import json
import math
import shutil
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.columns.names import describe
from emg_stream.formats.library import damaged
from emg_stream.formats.survey import Request, Survey
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats

_BLOCK = 512


def read(path: Path, request: Request) -> Survey:
    limits.check(path.stat().st_size // 2, limits.SAMPLES, "samples")
    frames, per_frame, promised = _frames(path)
    facts, analogs = _run_worker(path)
    survey = Survey("c3d", [], events=_events(facts), many_devices=True)
    if frames < promised:
        analogs = analogs[:, : frames * per_frame]
        survey.warnings.append(f"The file is cut short: it holds {frames:,} of {promised:,} frames.")
    limits.check(len(analogs), limits.COLUMNS, "channels")
    texts = zip_longest(facts["labels"], facts["units"], facts["descriptions"], fillvalue="")
    for at, (label, unit, about) in zip(range(len(analogs)), texts, strict=False):
        column = describe(_text(label), at, _text(unit), about=_text(about))
        column.rate_hz = float(f"{facts['rate_hz']:.7g}") if 0 < facts["rate_hz"] < 1e7 else None
        survey.columns.append(column)
    for column in request.worth_reading(survey.columns):
        column.values = analogs[column.index].copy()
    return survey


def _frames(path: Path) -> tuple[int, int, int]:
    """Return the frames that the file has room for, the samples per frame, and the frames it promises."""
    with path.open("rb") as file:
        header = file.read(_BLOCK)
        file.seek((header[0] - 1) * _BLOCK + 3)
        processor = file.read(1)
    if len(header) < _BLOCK or processor not in (b"T", b"U", b"V"):
        raise damaged("C3D", "no parameter section")
    words = np.frombuffer(header, ">u2" if processor == b"V" else "<u2").tolist()
    points, analogs, first, last, data_block, per_frame = (words[n] for n in (1, 2, 3, 4, 8, 9))
    # A negative scale factor means that the samples are floats. The factor takes words 6 and 7, and its sign
    # is in word 7 only in the Intel format ("T").
    floating = words[7 if processor == b"T" else 6] & 0x8000
    frame_bytes = (4 * points + analogs) * (4 if floating else 2)
    frames = (path.stat().st_size - (data_block - 1) * _BLOCK) // max(frame_bytes, 1)
    if frames < 1:
        raise damaged("C3D", "no whole frame")
    return frames, per_frame, last - first + 1


def _run_worker(path: Path) -> tuple[dict[str, Any], Floats]:
    with TemporaryDirectory(prefix="emg-stream-", ignore_cleanup_errors=True) as folder:
        # ezc3d cannot open every non-ASCII path on Windows.
        shutil.copyfile(path, Path(folder, "input.c3d"))
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), "input.c3d", "."]
        seconds = 20 + path.stat().st_size / 1e6
        try:
            done = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise damaged("C3D", f"reading did not end in {seconds:.0f} s") from None
        if done.returncode:
            raise damaged(
                "C3D", (done.stderr.decode("ascii", "replace").splitlines() or ["the reader crashed"])[-1]
            )
        facts = json.loads(Path(folder, "facts.json").read_text(encoding="utf-8"))
        return facts, np.load(Path(folder, "analogs.npy"))


def _text(value: object) -> str:
    """Decode as Latin-1 the bytes that are not UTF-8, such as µ, which ezc3d passes on as surrogates."""
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in str(value)).strip()


def _events(facts: dict[str, Any]) -> list[Event]:
    try:
        minutes, seconds = facts["event_times"]
        times = [60 * m + s - facts["start_s"] for m, s in zip(minutes, seconds, strict=True)]
    except (TypeError, ValueError):
        return []
    names = zip_longest(facts["event_contexts"], facts["event_labels"], fillvalue="")
    texts = (f"{_text(side)} {_text(label)}".strip() for side, label in names)
    return [Event(t, MARKER, text) for t, text in zip(times, texts, strict=False) if 0 <= t < math.inf]

"""EDF, EDF+ and BDF through edfio."""

import re
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.columns.names import describe
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.errors import InputError
from emg_stream.model.results import MARKER, Event


def read(path: Path, request: Request) -> Survey:
    with path.open("rb") as file:
        start = file.read(256)
    kind = "BDF" if start[0] == 0xFF else "EDF"
    limits.check(path.stat().st_size // 2, 4 * limits.SAMPLES, "samples")
    with reading(kind) as caught:
        limits.check(int(start[252:256]), limits.COLUMNS, "channels")
        # edfio gets the bytes and not the path, because a memory-mapped file stays locked on Windows.
        edf = (edfio.read_bdf if kind == "BDF" else edfio.read_edf)(
            path.read_bytes(), header_encoding="latin-1"
        )
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError(
                f"it is a discontinuous {kind}+ file. Convert it to a continuous one, as EDFbrowser does."
            )
        survey = Survey(
            kind.lower(), [_column(signal, at) for at, signal in enumerate(edf.signals)], many_devices=True
        )
        wanted = request.worth_reading(survey.columns)
        samples = sum(edf.signals[column.index].samples_per_data_record for column in wanted)
        limits.check(samples * edf.num_data_records, limits.SAMPLES, "samples")
        for done, column in enumerate(wanted):
            column.values = np.array(edf.signals[column.index].data, dtype=np.float64)
            request.progress(done / len(wanted))
        _add_annotations(edf, survey)
    if not edf.num_data_records:
        raise damaged(kind, "no whole data record")
    survey.warnings += [f"{kind}: {warning.message}" for warning in caught]
    return survey


def _column(signal: Any, at: int) -> Column:
    column = describe(signal.label, at, signal.physical_dimension, about=signal.transducer_type)
    if (
        re.fullmatch(r"(?i)(?:[cfpot]|fc|cp|af|po|ft|tp)\d{1,2}(?:-\w+)?", column.name)
        and column.evidence < Evidence.MUSCLE
    ):
        column.left_out = column.left_out or "a scalp electrode"
    rate_hz = float(signal.sampling_frequency)
    column.rate_hz = rate_hz if 0 < rate_hz < 1e7 else None
    return column


def _add_annotations(edf: Any, survey: Survey) -> None:
    try:
        survey.events += [Event(note.onset, MARKER, note.text) for note in edf.annotations]
    except (ValueError, IndexError):
        survey.warnings.append("The annotations are damaged, and were left out.")

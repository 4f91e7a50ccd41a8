"""Samples that are already in memory, as a recording: an array, a pandas DataFrame or an MNE Raw.

Neither library is imported, since whoever has one of their objects has done that. The samples are copied, so
the caller's stay as they are.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.dsp.arrays import real_array
from emg_stream.formats.columns import shapes
from emg_stream.formats.columns.choice import choose
from emg_stream.formats.columns.names import describe, mark_time
from emg_stream.formats.survey import Axis, Column, Evidence, Request, Survey
from emg_stream.formats.text.table import clocks
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats

_MNE_VOLTAGES = ("emg", "eeg", "bio", "misc")
"""MNE calls every channel of an EDF or BDF file "eeg", so the name has to decide among these."""


def recording_of(data: Any, channels: Sequence[str], rate_hz: float | None, unit: str | None) -> Recording:
    """Return the EMG in `data`. The other arguments are those of `read_recording`, already validated."""
    if _is_a(data, "pandas", "Series"):
        data = data.to_frame()
    with np.errstate(all="ignore"):
        if _is_a(data, "pandas", "DataFrame"):
            survey = _from_frame(data)
        elif _is_a(data, "mne.io", "BaseRaw"):
            survey = _from_raw(data)
        else:
            survey = _from_array(data)
            # Every column of an array counts, so that a dead or empty one keeps its place in the results.
            channels = channels or [column.name for column in survey.columns]
        recording = choose(Path(survey.format), survey, Request(channels), rate_hz, unit)
    left_out = [f'"{each.name}" ({each.reason})' for each in recording.left_out if each.reason != "time"]
    if not recording.channels:
        which = f" Left out: {', '.join(left_out[:5])}. Choose with channels=." if left_out else ""
        raise InputError(f"The {survey.format} holds no raw EMG.{which}")
    if any(channel.rate_hz is None for channel in recording.channels):
        raise InputError(
            f"The {survey.format} does not tell its sample rate. Give it in Hz, as in rate=1000."
        )
    if left_out and not channels:
        more = f" and {len(left_out) - 5} more" if left_out[5:] else ""
        warning = f"Left out: {', '.join(left_out[:5])}{more}. Choose with channels=."
        return replace(recording, warnings=(*recording.warnings, warning))
    return recording


def _is_a(data: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def _from_array(data: Any) -> Survey:
    try:
        array = np.asanyarray(data)
    except ValueError:
        raise InputError("The rows of the array differ in length. Give samples × channels.") from None
    if array.dtype.kind not in "fiu" and (array.dtype.kind != "O" or not array.ndim):
        kind = f"an array of {array.dtype}" if isinstance(data, np.ndarray) else f"a {type(data).__name__}"
        raise InputError(f"Cannot analyse {kind}. Give real numbers, a DataFrame, an MNE Raw or a path.")
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"The array has the shape {array.shape}. Give samples × channels.")
    array = array.reshape(len(array), -1)
    if array.shape[1] > len(array):
        raise InputError(
            f"The array has {len(array)} rows and {array.shape[1]} columns, but a row must be a sample and a "
            "column a channel. Transpose it, as in data.T."
        )
    columns = [
        Column(f"column {at}", at, evidence=Evidence.NUMBERED, named=False, values=_numbers(array[:, at]))
        for at in range(array.shape[1])
    ]
    for column in columns:
        if column.values is not None and shapes.rises(shapes.excerpt(column.values)):
            column.notes.append("rises steadily, like a clock. If it is one, leave it out with channels=.")
    return Survey("array", columns)


def _from_frame(frame: Any) -> Survey:
    if frame.empty:
        raise InputError("The DataFrame is empty. Give a row for each sample and a column for each channel.")
    if frame.shape[1] > len(frame):
        raise InputError("The DataFrame has more columns than rows, but a row must be a sample. Use data.T.")
    columns = [_frame_column(title, at, frame.iloc[:, at]) for at, title in enumerate(frame.columns)]
    if frame.index.nlevels == 1 and not any(column.axis is Axis.TIME for column in columns):
        index = _frame_column(frame.index.name or "", len(columns), frame.index.to_series())
        if index.axis is Axis.TIME or frame.index.dtype.kind == "f":
            mark_time(index, index.tick_s)
            columns.insert(0, index)
    clocks.find_unnamed_clock(columns)
    clocks.apply_clocks(columns)
    return Survey("DataFrame", columns)


def _frame_column(title: Any, at: int, series: Any) -> Column:
    name = " ".join(map(str, title)) if isinstance(title, tuple) else str(title)
    column = describe(f"column {name}" if name.isdecimal() else name, at)
    if series.dtype.kind in "mM":
        mark_time(column, 1.0)
        column.values = _numbers((series - series.min()).dt.total_seconds().to_numpy())
    elif series.dtype.kind in "fiu":
        column.values = _numbers(series.to_numpy(dtype=np.float64, na_value=np.nan))
    else:
        column.axis, column.left_out = None, f"holds {series.dtype} and not numbers"
    return column


def _from_raw(raw: Any) -> Survey:
    kinds, rate_hz = raw.get_channel_types(), float(raw.info["sfreq"])
    volt = sys.modules["mne"].io.constants.FIFF.FIFF_UNIT_V
    survey = Survey("MNE Raw", [])
    for at, (name, kind) in enumerate(zip(raw.ch_names, kinds, strict=True)):
        unit = "V" if raw.info["chs"][at]["unit"] == volt else None
        column = Column(name, at, unit, rate_hz, Evidence.STATED if kind == "emg" else Evidence.VOLTAGE)
        if name in raw.info["bads"]:
            column.left_out = "marked as bad"
        elif kind != "emg":
            doubtful = "emg" not in kinds and kind in _MNE_VOLTAGES
            column.left_out = describe(name, at).left_out if doubtful else f"of the type {kind}"
        survey.columns.append(column)
    samples = raw.get_data(picks="all", reject_by_annotation="NaN", verbose="error")
    for column, values in zip(survey.columns, samples, strict=True):
        column.values = _numbers(values)
    for onset, text in zip(raw.annotations.onset, raw.annotations.description, strict=True):
        if not text.lower().startswith(("bad", "edge")):
            survey.events.append(Event(float(onset - raw.first_time), MARKER, str(text)))
    return survey


def _numbers(values: Any) -> Floats:
    return real_array(values, "The data")

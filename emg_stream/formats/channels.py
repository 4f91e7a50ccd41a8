"""What the readers of binary files share: judging a channel by its header, and taking out its samples."""

import re
from collections.abc import Mapping

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.columns.names import describe, plain_unit
from emg_stream.formats.columns.vocabulary import UNKNOWN_UNITS
from emg_stream.formats.survey import Column, Evidence
from emg_stream.model.stream import Floats

_VALUES_AT_ONCE = 2**15
"""A block of this size stays in the processor's cache while it is transposed."""
_UNSCALED = {"adu", "nu", "bit", "bits", "lsb", "raw", "units", "unit", "?"}
_DELSYS_ADAPTER = re.compile(r"(?i)\b(?:fsr|goniometer|load cell|ekg|ecg)\b")


def usable_rate(rate_hz: float) -> float | None:
    return float(f"{rate_hz:.10g}") if 1e-3 < rate_hz < 1e7 else None


def channel(name: str, index: int, unit: str, rate_hz: float, about: str = "") -> Column:
    """Judge a channel of a format that has a field for the unit, where any other than a voltage counts."""
    spelled = plain_unit(unit)
    column = describe(name, index, unit.replace("µ", "u").replace("μ", "u"), about=about)
    column.rate_hz = usable_rate(rate_hz)
    if not column.unit and spelled not in UNKNOWN_UNITS and spelled not in _UNSCALED:
        column.left_out = column.left_out or f"measured in {unit.strip()[:30]}, which is no voltage"
    return column


def delsys_channel(title: str, index: int, unit: str, rate_hz: float) -> Column:
    """Judge "sensor: channel" by its second part, since people may call a sensor anything."""
    source, arrow, _ = title.partition("->")
    sensor, _, own = source.rpartition(":")
    column = channel(own, index, unit, rate_hz)
    column.name = title.strip() or column.name
    if arrow:
        column.left_out = column.left_out or "computed from another column"
    elif _DELSYS_ADAPTER.search(sensor):
        column.left_out = column.left_out or "from an adapter for another kind of sensor"
    elif sensor and column.evidence < Evidence.MUSCLE:
        column.left_out = column.left_out or "not an EMG channel of its sensor"
    return column


def without_padding(values: Floats) -> Floats:
    """Cut the zeros with which Delsys fills every channel to one length."""
    end = len(values)
    while end:
        first = max(0, end - _VALUES_AT_ONCE)
        if (filled := np.flatnonzero(values[first:end])).size:
            return values[: first + filled[-1] + 1]
        end = first
    return values[:0]


def is_ordinary(block: np.ndarray) -> bool:
    """True if no value is missing or absurd. This is nearly free for a block that was just read."""
    flat = block.ravel("K")
    return block.dtype.kind != "f" or float(np.dot(flat, flat)) < 1e30


def scale(column: Column, stored: np.ndarray, gain: float, offset: float) -> None:
    column.values = np.multiply(stored, gain, dtype=np.float64)
    if offset:
        column.values += offset
    column.finite = stored.dtype.kind != "f" and abs(gain) + abs(offset) < 1e10


def fill(columns: Mapping[int, Column], array: np.ndarray) -> None:
    """Give each column its row of channels × samples, as contiguous and writable float64."""
    wanted, length = list(columns), array.shape[1]
    limits.check(len(wanted) * length, limits.SAMPLES, "samples")
    in_order = array.strides[1] == array.itemsize
    if in_order and array.dtype == np.float64 and array.flags.writeable and 2 * len(wanted) > len(array):
        for row, column in columns.items():
            column.values = array[row]
        return
    rows, finite = np.empty((len(wanted), length)), True
    if in_order:
        for target, row in zip(rows, wanted, strict=True):
            for first in range(0, length, _VALUES_AT_ONCE):
                target[first : first + _VALUES_AT_ONCE] = block = array[row, first : first + _VALUES_AT_ONCE]
                finite = finite and is_ordinary(block)
    elif wanted:
        chosen = slice(None) if wanted == list(range(len(array))) else wanted
        step = max(256, _VALUES_AT_ONCE // len(array))
        for first in range(0, length, step):
            block = array[chosen, first : first + step]
            finite = finite and is_ordinary(block)
            rows[:, first : first + step] = block
    for column, values in zip(columns.values(), rows, strict=True):
        column.values, column.finite = values, finite


def cut_short(held: int, promised: int) -> str:
    return f"The file is cut short or damaged: {held:,} of {promised:,} samples were read."

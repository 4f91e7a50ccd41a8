"""What the readers of binary files share: judging a channel by its header, and taking out its samples."""

import re
from collections.abc import Sequence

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


def rows_of(array: np.ndarray, wanted: Sequence[int]) -> list[Floats]:
    """Return rows of channels × samples, each as contiguous and writable float64."""
    limits.check(len(wanted) * array.shape[1], limits.SAMPLES, "samples")
    in_order = array.strides[1] == array.itemsize
    if in_order and array.dtype == np.float64 and array.flags.writeable and 2 * len(wanted) > len(array):
        return [array[row] for row in wanted]
    rows = np.empty((len(wanted), array.shape[1]))
    if in_order:
        for row, source in zip(rows, wanted, strict=True):
            row[:] = array[source]
    elif wanted:
        chosen = slice(None) if list(wanted) == list(range(len(array))) else list(wanted)
        step = max(256, _VALUES_AT_ONCE // len(array))
        for first in range(0, array.shape[1], step):
            rows[:, first : first + step] = array[chosen, first : first + step]
    return list(rows)


def cut_short(held: int, promised: int) -> str:
    return f"The file is cut short or damaged: {held:,} of {promised:,} samples were read."

"""The numeric streams of a run, laid out alike for LSL and for a recording."""

from dataclasses import dataclass

import numpy as np

from emg_stream.model.catalog import Column
from emg_stream.model.grid_records import grid_labels, grid_row
from emg_stream.model.results import Fast, Health, Lane, Slow, Start
from emg_stream.model.stream import Floats

_HEALTH_UNITS = {
    "connected": "bool",
    "measured_rate_hz": "Hz",
    "lag_s": "s",
    "slow_lag_s": "s",
    "lost_samples": "count",
    "ring_fill": "ratio",
}
_LSL_UNITS = {"mV": "millivolts", None: "a.u."}


@dataclass(frozen=True)
class Layout:
    """Describes one stream. Each entry of `channels` is XDF metadata: a label, a unit, a type and more."""

    name: str
    type: str
    rate_hz: float
    channels: list[dict[str, str]]


def layouts(start: Start) -> dict[str, Layout]:
    """Return the raw, fast, slow and health streams by name."""
    info = start.info
    unit = _LSL_UNITS.get(info.unit) or str(info.unit)
    raw = [{"label": name, "unit": unit, "type": "EMG"} for name in info.channels]
    health = [{"label": key, "unit": unit, "type": "Health"} for key, unit in _HEALTH_UNITS.items()]
    streams = (
        Layout("raw", "EMG", info.rate_hz, raw),
        Layout("fast", "EMGFeatures", info.rate_hz / start.fast.hop, _features(start.fast, start)),
        Layout("slow", "EMGFeatures", info.rate_hz / start.slow.hop, _features(start.slow, start)),
        Layout("health", "Health", 0.0, health),
    )
    return {stream.name: stream for stream in streams}


def fast_rows(fast: Fast) -> Floats:
    """Return one row per window: the first feature of every channel, then the second, and so on."""
    rows = fast.values.reshape(len(fast.values), -1)
    return rows if fast.overall is None else np.hstack([rows, fast.overall])


def slow_row(slow: Slow, lane: Lane) -> Floats:
    overall = [slow.overall[column.key] for column in lane.overall]
    first, last = ([slow.values[column.key] for column in part] for part in _around_overall(lane))
    return np.concatenate([*first, overall, *last, grid_row(slow, lane)])


def _around_overall(lane: Lane) -> tuple[tuple[Column, ...], tuple[Column, ...]]:
    """Split the columns where the values of a whole grid stand, so that no released channel moves."""
    keys = [column.key for column in lane.columns]
    place = keys.index("slowing_pct") if "slowing_pct" in keys else len(keys)
    return lane.columns[:place], lane.columns[place:]


def health_row(health: Health) -> Floats:
    return np.array([getattr(health, key) for key in _HEALTH_UNITS], dtype=np.float64)


def _features(lane: Lane, start: Start) -> list[dict[str, str]]:
    def describe(label: str, column: Column) -> dict[str, str]:
        entry = {"label": label, "unit": column.unit_for(start.info.unit), "type": column.key}
        words = {"bits" if column.kind == "flags" else "values": ",".join(column.words)}
        return entry | words if column.words else entry

    first, last = (
        [describe(f"{name}.{column.key}", column) for column in part for name in start.info.channels]
        for part in _around_overall(lane)
    )
    grids = [describe(label, column) for label, column in grid_labels(start)] if lane is start.slow else []
    return first + [describe(column.key, column) for column in lane.overall] + last + grids

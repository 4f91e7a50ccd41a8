"""Results as plain dictionaries: the JSON lines, the LSL events and `emg_stream.live`."""

import math
from dataclasses import asdict
from typing import Any

from emg_stream.model.catalog import Column
from emg_stream.model.grid_records import grid_slow, grid_start
from emg_stream.model.results import (
    End,
    Event,
    Fast,
    Health,
    Repetition,
    Result,
    Slow,
    Start,
    WorkSet,
    fast_times,
)
from emg_stream.model.stream import Floats
from emg_stream.model.version import __version__

Record = dict[str, Any]


def to_records(result: Result, start: Start) -> list[Record]:
    """Return a result's records: one per window for `Fast`, none for raw samples. NaN becomes None."""
    match result:
        case Fast():
            return _fast(result, start)
        case Slow():
            values = {column.key: _values(column, result.values[column.key]) for column in start.slow.columns}
            return [_record("slow", {"t": result.t} | result.overall) | values | grid_slow(result, start)]
        case Repetition():
            return [_record("repetition", asdict(result) | {"duration": result.duration})]
        case WorkSet():
            return [_record("set", asdict(result))]
        case Event():
            return [event_record(result)]
        case Health() | End():
            return [_record(type(result).__name__.lower(), asdict(result))]
        case Start():
            return [_start(result)]
    return []


def event_record(event: Event) -> Record:
    return _record("event", {"t": event.t, "kind": event.kind, "message": event.message, **event.details})


def _record(kind: str, fields: Record) -> Record:
    return {"type": kind} | {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
    }


def _start(start: Start) -> Record:
    info, lanes = start.info, {"fast": start.fast, "slow": start.slow}
    columns = [column for lane in lanes.values() for column in (*lane.columns, *lane.overall)]
    return {
        "type": "start",
        "rate_hz": info.rate_hz,
        "channels": list(info.channels),
        "unit": info.unit,
        "source": info.source,
        "version": __version__,
        **{f"{name}_window_samples": lane.window for name, lane in lanes.items()},
        **{f"{name}_hop_samples": lane.hop for name, lane in lanes.items()},
        "units": {column.key: column.unit_for(info.unit) for column in columns},
        **grid_start(start),
    }


def _fast(fast: Fast, start: Start) -> list[Record]:
    records = []
    for window, t in enumerate(fast_times(fast, start)):
        record: Record = {"type": "fast", "t": t}
        for column, values in zip(start.fast.columns, fast.values[window], strict=True):
            record[column.key] = _values(column, values)
        if fast.overall is not None:
            keys = [column.key for column in start.fast.overall]
            record |= _record("fast", dict(zip(keys, fast.overall[window].tolist(), strict=True)))
        records.append(record)
    return records


def _values(column: Column, values: Floats) -> list[Any]:
    numbers = values.tolist()
    if column.kind == "number" and math.isfinite(sum(numbers)):
        return numbers
    convert = {
        "number": float,
        "count": int,
        "bool": bool,
        "choice": lambda value: column.words[int(value)],
        "flags": column.words_of,
    }[column.kind]
    return [convert(value) if math.isfinite(value) else None for value in numbers]  # type: ignore[operator]

"""What grids add to the JSON lines, and to the slow stream of LSL and of a recording."""

import math
from collections.abc import Sequence
from typing import Any

from emg_stream.model.catalog import Column
from emg_stream.model.grid_values import GRID_COLUMNS, VELOCITY, VELOCITY_REASON
from emg_stream.model.grids import NOBODY
from emg_stream.model.results import Lane, Slow, Start


def grid_start(start: Start) -> dict[str, Any]:
    """Return the keys for the `start` line."""
    names = start.info.channels
    grids = [
        {
            "name": grid.name,
            "columns": [[None if c == NOBODY else names[c] for c in column] for column in grid.columns],
            "spacing_mm": grid.spacing_mm,
            "column_spacing_mm": grid.column_spacing_mm,
            "units": {column.key: column.unit for column in GRID_COLUMNS},
        }
        for grid in start.grids
    ]
    return {"grids": grids} if grids else {}


def grid_slow(slow: Slow, start: Start) -> dict[str, Any]:
    """Return the keys for a `slow` line."""
    if not start.grids:
        return {VELOCITY.key: None}
    names = start.info.channels
    grids = [
        {"name": grid.name}
        | {column.key: _plain(column, state.values[column.key]) for column in _columns(start.slow)}
        | {"left_out": [names[c] for c in state.left_out], "chosen": [names[c] for c in state.chosen]}
        for grid, state in zip(start.grids, slow.grids, strict=True)
    ]
    return {key: grids[0][key] for key in (VELOCITY.key, VELOCITY_REASON.key)} | {"grids": grids}


def grid_labels(start: Start) -> list[tuple[str, Column]]:
    """Return the label and the column of each value of `grid_row`."""
    return [(f"{grid.name}.{column.key}", column) for grid in start.grids for column in _columns(start.slow)]


def grid_row(slow: Slow, lane: Lane) -> list[float]:
    return [state.values[column.key] for state in slow.grids for column in _columns(lane)]


def _columns(lane: Lane) -> Sequence[Column]:
    return GRID_COLUMNS + lane.columns


def _plain(column: Column, value: float) -> Any:
    if not math.isfinite(value):
        return None
    if column.kind == "choice":
        return column.words[int(value)]
    if column.kind == "flags":
        return column.words_of(value)
    return int(value) if column.kind == "count" else bool(value) if column.kind == "bool" else value

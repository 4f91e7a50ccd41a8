"""Carries a layout over to the channels that are ticked and named under Set-up."""

from collections.abc import Iterable
from typing import Any

from emg_stream.dashboard.state.connection import Connection, Muscles
from emg_stream.model.grids import NOBODY, Grid, fit_layout
from emg_stream.model.layout import EMPTY, MONTAGES, VERSION
from emg_stream.model.settings import Settings


def for_muscles(connection: Connection, muscles: Muscles | None) -> tuple[Settings, Muscles | None]:
    """Return the settings of a run of `muscles`, and the channels that it must be given.

    A layout counts the source's channels, so it is renumbered. An electrode without a tick keeps its place on
    the grid and is left out of the pooling; a grid without any is dropped.
    """
    settings, recording, info = connection.settings, connection.feed.recording, connection.info
    analysis = settings.analysis(recording.settings if recording else None)
    if (
        muscles is None
        or info is None
        or analysis.layout is None
        or muscles == dict(enumerate(info.channels))
    ):
        return settings, muscles
    grids = [
        grid
        for grid in fit_layout(analysis.layout, info.channels, analysis.velocity_channels)
        if any(channel in muscles for channel in grid.channels.tolist())
    ]
    electrodes = {channel: info.channels[channel] for grid in grids for channel in grid.channels.tolist()}
    used = dict(sorted({**electrodes, **muscles}.items()))
    numbers = {NOBODY: EMPTY} | {channel: number for number, channel in enumerate(used, 1)}
    layout = {"version": VERSION, "grid": [_wiring(grid, numbers, muscles) for grid in grids]}
    return settings.changed(layout=layout if grids else None, velocity_channels=()), used


def _wiring(grid: Grid, numbers: dict[int, int], muscles: Muscles) -> dict[str, Any]:
    def numbered(channels: Iterable[int]) -> list[int]:
        return [numbers[channel] for channel in channels]

    return {
        "name": grid.name,
        "description": grid.description,
        "columns": [numbered(column) for column in grid.columns],
        "spacing_mm": grid.spacing_mm,
        "column_spacing_mm": grid.column_spacing_mm,
        "montage": MONTAGES[grid.differences],
        "sampled_together": grid.sampled_together,
        "leave_out": numbered(c for c in grid.channels.tolist() if c in grid.leave_out or c not in muscles),
        "velocity_channels": numbered(grid.velocity_channels),
    }

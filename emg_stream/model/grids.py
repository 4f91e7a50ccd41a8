"""A layout fitted to the channels of a run. Here a channel is its position, counted from 0."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.errors import InputError
from emg_stream.model.layout import EMPTY, MONTAGES, ElectrodeLayout, Wiring
from emg_stream.model.selection import select_channels
from emg_stream.model.stream import Floats
from emg_stream.model.text import counted

NOBODY = -1
"""The channel of a place without an electrode."""
FEWEST_DIFFERENTIALS = 3
"""Conduction velocity needs this many double differentials."""


@dataclass(frozen=True)
class Grid:
    """The electrodes on one muscle."""

    name: str
    description: str
    columns: tuple[tuple[int, ...], ...]
    """The channels of each column from the first row to the last. A column runs along the fibres."""
    spacing_mm: float
    column_spacing_mm: float
    differences: int
    """How often the amplifier has taken differences along a column: 0 for monopolar channels."""
    sampled_together: bool = True
    leave_out: tuple[int, ...] = ()
    velocity_channels: tuple[int, ...] = ()
    """The user's choice, in the order of the rows. Without one the analysis chooses."""

    @cached_property
    def places(self) -> NDArray[np.int64]:
        """The channel at each row and column."""
        return np.array(self.columns, dtype=np.int64).T.copy()

    @cached_property
    def channels(self) -> NDArray[np.int64]:
        return np.sort(self.places[self.places != NOBODY])

    @cached_property
    def positions_mm(self) -> Floats:
        """For each of `channels`, its distance from the first row and from the first column."""
        order = self.places[self.places != NOBODY].argsort()
        return np.argwhere(self.places != NOBODY)[order] * np.array([self.spacing_mm, self.column_spacing_mm])

    @property
    def summary(self) -> str:
        rows, columns = self.places.shape
        montage = MONTAGES[self.differences].replace("_", " ")
        return f"{rows} × {columns}, {self.spacing_mm:g} mm, {montage}"

    def place_of(self, channel: int) -> tuple[int, int]:
        """Return the row and the column of one of `channels`."""
        row, column = np.argwhere(self.places == channel)[0].tolist()
        return row, column

    def electrodes_for(self, double_differentials: int) -> int:
        """Return how many neighbouring channels give that many double differentials."""
        return double_differentials + 2 - self.differences


def fit_layout(
    layout: ElectrodeLayout | None, names: Sequence[str], velocity_channels: Sequence[str] = ()
) -> tuple[Grid, ...]:
    """Return the layout's grids on the channels `names`, or say why it does not fit them."""
    if layout is None:
        if velocity_channels:
            raise InputError("The channels for conduction velocity need a layout. Give one with --layout.")
        return ()
    wanted = sum(len(wiring.electrodes) for wiring in layout.grid)
    if wanted > len(names) or (wanted < len(names) and not layout.other_channels):
        more = (
            "Choose the grid's channels with --channels, or describe the others in a layout file."
            if wanted < len(names)
            else "Check the layout, and that all of the grid's channels are chosen."
        )
        raise InputError(
            f"The layout has {wanted} electrodes, but the signal has {counted(len(names), 'channel')}. {more}"
        )
    grids = [_fit(wiring, names) for wiring in layout.grid]
    for channel, count in Counter(c for grid in grids for c in grid.channels.tolist()).items():
        if count > 1:
            raise InputError(f"The layout has {names[channel]} {count} times. Give each channel one place.")
    if velocity_channels:
        run = _span(velocity_channels, names)
        owner = next((n for n, grid in enumerate(grids) if run[0] in grid.channels), 0)
        grids[owner] = _with_run(grids[owner], run, names)
    return tuple(grids)


def _fit(wiring: Wiring, names: Sequence[str]) -> Grid:
    if wiring.name in names:
        raise InputError(f'A grid and a channel are both called "{wiring.name}". Rename one of them.')

    def find(electrode: int | str) -> int:
        if electrode == EMPTY:
            return NOBODY
        if isinstance(electrode, int) and electrode <= len(names):
            return electrode - 1
        if isinstance(electrode, str) and electrode in names:
            return names.index(electrode)
        raise InputError(
            f'The layout of "{wiring.name}" has channel {electrode}, but the signal has only '
            f"{counted(len(names), 'channel')}, from {names[0]} to {names[-1]}. Correct the layout."
        )

    grid = Grid(
        wiring.name,
        wiring.description,
        tuple(tuple(map(find, column)) for column in wiring.columns),
        wiring.spacing_mm,
        wiring.column_spacing_mm or wiring.spacing_mm,
        MONTAGES.index(wiring.montage),
        wiring.sampled_together,
        tuple(map(find, wiring.leave_out)),
    )
    if not set(grid.leave_out) < set(grid.channels.tolist()):
        raise InputError(f'leave_out of "{grid.name}" must list some of its own channels, and not all.')
    run = [find(each) for each in wiring.velocity_channels]
    return _with_run(grid, run, names) if run else grid


def _span(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return the channels that the user means, who may also name the two ends, as in "e29-e34"."""
    first, _, last = (part.strip() for part in wanted[0].partition("-"))
    if len(wanted) == 1 and first in names and last in names:
        return [names.index(first), names.index(last)]
    return select_channels(names, range(1, len(names) + 1), wanted)


def _with_run(grid: Grid, run: Sequence[int], names: Sequence[str]) -> Grid:
    """Return `grid` with the channels for its velocity, given as all of them or as the two ends."""
    least = grid.electrodes_for(FEWEST_DIFFERENTIALS)
    for column in grid.columns:
        if set(run) <= set(column):
            rows = [column.index(channel) for channel in run]
            span = column[min(rows) : max(rows) + 1]
            if len(span) >= least and NOBODY not in span and len(set(run)) in (2, len(span)):
                if not set(span).isdisjoint(grid.leave_out):
                    raise InputError("A channel for conduction velocity is also in leave_out. Choose others.")
                return replace(grid, velocity_channels=span)
    raise InputError(
        f'Conduction velocity needs at least {least} neighbours in one column of "{grid.name}", and '
        f"{names[run[0]]} to {names[run[-1]]} are not. Choose others, or leave the choice to the program."
    )

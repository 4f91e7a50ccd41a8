"""The figures of an electrode grid: its maps, its travelling potentials and their velocity."""

from math import isfinite, nan

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from emg_stream.dsp.potentials import strongest_stretch
from emg_stream.model.grids import NOBODY
from emg_stream.model.stream import Floats
from emg_stream.report.figures.chart import BLUE, DPI, FAINT, GREY, INK, ORANGE, WIDTH_IN
from emg_stream.report.figures.drawing import legend_above, stacked
from emg_stream.report.figures.fonts import BASE_FONT, fonts_for
from emg_stream.report.figures.timeline import Timeline
from emg_stream.report.findings.grid import GridFindings

_ZONE = "#e0218a"
_SWEEP_S = 0.06
_LEAST_HZ, _LEAST_MM = 10.0, 2.0
"""The scales of MDF and drift reach at least this far each way, so that a trifle does not look large."""


def maps(found: GridFindings) -> Figure:
    """Draw three maps, and beside them the potentials along one column."""
    figure = Figure((WIDTH_IN, 3.3), DPI, layout="constrained")
    axes = figure.subplots(1, 4, width_ratios=(1, 1, 1, 1.7))
    working, channels, unit = found.muscle.working, found.grid.channels, found.muscle.unit
    rms, mdf = (_median(found.run.feature(key)[working][:, channels]) for key in ("rms", "mdf"))
    row = found.muscle.verdict.row
    slowing = (
        np.full(len(channels), nan) if row is None else found.run.windows.values["slowing_pct"][row, channels]
    )
    _map(axes[0], found, rms, f"RMS ({unit})", 0, None)
    known = mdf[np.isfinite(mdf) & ~found.bad]
    middle, half = (
        ((known.max() + known.min()) / 2, max(np.ptp(known) / 2, _LEAST_HZ)) if len(known) else (0, 1)
    )
    _map(axes[1], found, mdf, "MDF (Hz)", middle - half, middle + half)
    _map(axes[2], found, slowing, "Slowing (%)", 0, 30)
    for rows, face in zip(found.muscle.edges, ("none", "white"), strict=True):
        along, across = found.centre(rows)
        axes[0].plot(across, along, "o", markerfacecolor=face, markeredgecolor=INK, markersize=5)
    axes[0].set(ylabel="Along the fibres (mm)")
    _potentials(axes[3], found)
    return figure


def velocity(found: GridFindings) -> Figure:
    figure, axes = stacked((1.25, 0.6))
    muscle, line = found.muscle, Timeline(found.muscle.run)
    values = line.spread(muscle.series("conduction_velocity"))
    axes[0].plot(line.middles, values, ".", color=BLUE, markersize=2.5, label="Each window")
    for number, each in enumerate(found.lines):
        ends = [each.conduction_velocity_initial, each.conduction_velocity_final]
        middles = muscle.run.times - muscle.run.window_s / 2
        inside = (
            (middles >= each.start)
            & (middles <= each.end)
            & np.isfinite(muscle.series("conduction_velocity"))
        )
        last = middles[inside][-1] if inside.any() else each.end
        # The line is placed by its end, since a change of electrodes can make it begin in mid-set.
        span_s = (
            60 * (ends[1] - ends[0]) / each.conduction_velocity_slope if ends[1] != ends[0] else each.work_s
        )
        label = None if number else "Line of a set"
        axes[0].plot(line.at([last - span_s, last]), ends, color=ORANGE, label=label)
    if np.isfinite(values).any():
        middle = np.nanmedian(values)
        axes[0].set_ylim(
            min(np.nanmin(values), 0.92 * middle) - 0.05, max(np.nanmax(values), 1.08 * middle) + 0.05
        )
    else:
        axes[0].set_ylim(2, 7)
    axes[0].set(ylabel="Velocity (m/s)")
    for key, label, colour in (("along", "Along the fibres", BLUE), ("across", "Across", ORANGE)):
        drift = line.spread(muscle.series(f"centre_drift_{key}"))
        axes[1].plot(line.middles, drift, color=colour, linewidth=0.9, label=label)
    low, high = axes[1].get_ylim()
    axes[1].set(ylabel="Drift (mm)", ylim=(min(low, -_LEAST_MM), max(high, _LEAST_MM)))
    for plot in axes:
        legend_above(plot)
    line.label(axes)
    return figure


def _median(values: Floats) -> Floats:
    if not len(values):
        return np.full(values.shape[1], nan)
    return np.ma.filled(np.ma.median(np.ma.masked_invalid(values), axis=0), nan)


def _map(axes: Axes, found: GridFindings, values: Floats, title: str, low: float, high: float | None) -> None:
    grid, (rows, columns) = found.grid, found.grid.places.shape
    along, across = grid.spacing_mm, grid.column_spacing_mm
    cells = np.where(found.bad, nan, values)[np.searchsorted(grid.channels, grid.places)]
    cells[grid.places == NOBODY] = nan
    extent = -across / 2, (columns - 0.5) * across, (rows - 0.5) * along, -along / 2
    axes.imshow(np.where(grid.places == NOBODY, nan, 1), "Greys", vmin=0, vmax=6, extent=extent)
    image = axes.imshow(cells, "viridis", vmin=low, vmax=high, extent=extent, interpolation="nearest")
    if np.isfinite(cells).any():
        bar = axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.85, aspect=14)
        bar.ax.locator_params(nbins=3)
        bar.ax.spines["outline"].set_visible(False)
    axes.plot(*grid.positions_mm[found.bad].T[::-1], "x", color=ORANGE, markersize=5)
    for column, row in enumerate(found.zone):
        axes.plot(
            across * np.array([column - 0.5, column + 0.5]),
            [along * row] * 2,
            color=_ZONE,
            solid_capstyle="butt",
        )
    if found.chosen:
        row, column = grid.place_of(found.chosen[0])
        corner, size = ((column - 0.5) * across, (row - 0.5) * along), (across, len(found.chosen) * along)
        for colour, width in ((INK, 2.2), ("white", 1.0)):
            axes.add_patch(Rectangle(corner, *size, fill=False, color=colour, linewidth=width, clip_on=False))
    axes.set(title=title, xlim=extent[:2], ylim=extent[2:])
    axes.set_xticks(
        across * np.arange(columns)[:: -(-columns // 8)], map(str, range(1, columns + 1, -(-columns // 8)))
    )
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.grid(False)


def _potentials(axes: Axes, found: GridFindings) -> None:
    """Draw the single differentials of the strongest stretch in the middle window of the work."""
    grid, run, working = found.grid, found.run, found.muscle.working
    column = grid.place_of(found.chosen[0])[1] if found.chosen else len(grid.columns) // 2
    channels, rate_hz, taken = grid.columns[column], run.plan.info.rate_hz, max(1 - grid.differences, 0)
    end = run.times[working[len(working) // 2]] if len(working) else run.end_s
    signals = run.filtered.data[run.rows_between(end - run.window_s, end)][:, channels]
    signals[:, np.isin(channels, [NOBODY, *grid.channels[found.bad]])] = nan
    sweep = strongest_stretch(np.diff(signals, taken, axis=1), round(_SWEEP_S * rate_hz))
    peak, times = np.abs(np.nan_to_num(sweep)).max(initial=1e-30), 1000 * np.arange(len(sweep)) / rate_hz
    for row, signal in enumerate(sweep.T):
        colour = BLUE if set(channels[row : row + taken + 1]) <= set(found.chosen) else GREY
        axes.plot(times, row + taken / 2 - 1.1 * signal / peak, color=colour, linewidth=0.9)
    if isfinite(found.zone[column]):
        axes.axhline(found.zone[column], color=_ZONE, linewidth=0.8)
    rows = [row for row, channel in enumerate(channels) if channel != NOBODY][:: -(-len(channels) // 16)]
    names = [run.plan.info.channels[channels[row]] for row in rows]
    drawable = fonts_for("".join(names)) == (BASE_FONT,)
    axes.set_yticks(rows, [n[-10:] for n in names] if drawable else [str(channels[row] + 1) for row in rows])
    axes.set(
        title=f"Column {column + 1}",
        xlabel="Time (ms)",
        ylim=(len(channels) - 0.2, -0.8),
        xlim=(0, 1000 * _SWEEP_S),
    )
    axes.grid(False)
    axes.grid(axis="x", color=FAINT)

"""Figures of many channels at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emg_stream.analysis.lanes.envelopes import zero_phase_envelopes
from emg_stream.report.figures.channel import signal, slowing, trends
from emg_stream.report.figures.chart import BLUE, GREEN, GREY, ORANGE, Chart
from emg_stream.report.figures.drawing import figure_of, heat_map, legend_above, stacked
from emg_stream.report.figures.fonts import caption
from emg_stream.report.figures.timeline import Timeline, thinned
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.collect import Run

_MOST_STACKED = 16


def side_by_side(channels: Sequence[Findings]) -> Figure:
    """Draw one channel's trends, several channels' signals and slowing, or heat maps of many."""
    judged = all(len(found.run.times) for found in channels)
    if judged and len(channels) > _MOST_STACKED:
        return all_channels(channels[0].run)
    if judged and len(channels) == 1:
        return figure_of(trends(channels[0]))[0]
    channels, kinds = channels[:_MOST_STACKED], (signal, slowing)[: 1 + judged]
    panels = [
        replace(kind(found, Timeline(found.run)), height_in=0.7) for found in channels for kind in kinds
    ]
    longest = max((found.run for found in channels), key=lambda run: run.end_s)
    figure, axes = figure_of(Chart(panels, Timeline(longest).axis(), gap_in=0.3, top_in=0.36))
    for number, (found, top) in enumerate(zip(channels, axes[:: len(kinds)], strict=True)):
        title, fonts = caption(found.name, number + 1, f": {found.verdict.word}" if judged else "")
        top.set_title(title, fontfamily=fonts, pad=3 if number else 11)
    return figure


def all_channels(run: Run) -> Figure:
    """Draw RMS and the slowing as channel against time."""
    figure, axes = stacked((1.5, 1.5), gap_in=0.16)
    line = Timeline(run)
    extent = *line.span(-run.window_s / 2), len(run.plan.info.channels) + 0.5, 0.5
    rms, slower = (line.spread(each, 600) for each in (run.feature("rms"), run.windows.values["slowing_pct"]))
    top = np.percentile(rms[rms > 0], 99) if (rms > 0).any() else 1
    heat_map(axes[0], rms, extent, f"RMS ({run.plan.info.unit or 'a.u.'})", origin="upper", vmin=0, vmax=top)
    heat_map(axes[1], slower, extent, "Slowing (%)", origin="upper", cmap="RdBu_r", vmin=-30, vmax=30)
    for each in axes:
        each.set(ylabel="Channel", facecolor="#d5dbe1")
        each.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    line.label(axes)
    return figure


def grid_globals(run: Run) -> Figure:
    figure, axes = stacked((1.1, 0.8, 0.5))
    envelopes = thinned(zero_phase_envelopes(run.filtered.data, run.plan.info.rate_hz))
    line = Timeline(run)
    times = np.linspace(line.begin, line.end, len(envelopes))
    for column, label, colour in ((1, "RMS", GREEN), (0, "ARV", BLUE), (2, "Median", ORANGE)):
        axes[0].plot(times, envelopes[:, column], color=colour, linewidth=0.9, label=label)
    axes[0].set(ylabel=f"Envelope ({run.plan.info.unit or 'a.u.'})", ylim=(0, None))
    times, overall = line.middles, run.windows.overall
    axes[1].plot(times, line.spread(overall["global_mnf"]), color=GREY, linestyle="--", label="Global MNF")
    axes[1].plot(times, line.spread(overall["global_mdf"]), color=BLUE, label="Global MDF")
    axes[1].set(ylabel="Frequency (Hz)")
    axes[2].plot(times, line.spread(overall["global_entropy"]), color=BLUE)
    axes[2].set(ylabel="Entropy")
    for each in axes:
        legend_above(each)
    line.label(axes)
    return figure

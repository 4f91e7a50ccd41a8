"""Figures of many channels at once."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emg_stream.analysis.lanes.envelopes import zero_phase_envelopes
from emg_stream.report.figures.channel import time_axis, window_middles
from emg_stream.report.figures.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    heat_map,
    legend_above,
    stacked,
    thinned,
)
from emg_stream.report.findings.collect import Run


def all_channels(run: Run) -> Figure:
    """Draw RMS and the slowing as channel against time."""
    figure, axes = stacked((1.5, 1.5), gap_in=0.16)
    times = window_middles(run)
    extent = times[0], times[-1] + run.hop_s, len(run.plan.info.channels) + 0.5, 0.5
    rms, slowing = (thinned(each, 600) for each in (run.feature("rms"), run.windows.values["slowing_pct"]))
    top = np.percentile(rms[rms > 0], 99) if (rms > 0).any() else 1
    heat_map(axes[0], rms, extent, f"RMS ({run.plan.info.unit or 'a.u.'})", origin="upper", vmin=0, vmax=top)
    heat_map(axes[1], slowing, extent, "Slowing (%)", origin="upper", cmap="RdBu_r", vmin=-30, vmax=30)
    for each in axes:
        each.set(ylabel="Channel", facecolor="#d5dbe1")
        each.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    time_axis(axes, run)
    return figure


def grid_globals(run: Run) -> Figure:
    figure, axes = stacked((1.1, 0.8, 0.5))
    envelopes = thinned(zero_phase_envelopes(run.filtered.data, run.plan.info.rate_hz))
    times = np.linspace(0, run.duration_s, len(envelopes))
    for column, label, colour in ((1, "RMS", GREEN), (0, "ARV", BLUE), (2, "Median", ORANGE)):
        axes[0].plot(times, envelopes[:, column], color=colour, linewidth=0.9, label=label)
    axes[0].set(ylabel=f"Envelope ({run.plan.info.unit or 'a.u.'})", ylim=(0, None))
    times, overall = thinned(window_middles(run)), run.windows.overall
    axes[1].plot(times, thinned(overall["global_mnf"]), color=GREY, linestyle="--", label="Global MNF")
    axes[1].plot(times, thinned(overall["global_mdf"]), color=BLUE, label="Global MDF")
    axes[1].set(ylabel="Frequency (Hz)")
    axes[2].plot(times, thinned(overall["global_entropy"]), color=BLUE)
    axes[2].set(ylabel="Entropy")
    for each in axes:
        legend_above(each)
    time_axis(axes, run)
    return figure

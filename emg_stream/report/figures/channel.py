"""The figures of one channel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from emg_stream.analysis.offline.mad_detector import normalised_envelope, runs
from emg_stream.model.text import counted
from emg_stream.report.colours import LEVEL_COLOURS
from emg_stream.report.figures.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MOST_POINTS,
    ORANGE,
    PURPLE,
    SKY,
    WIDTH_IN,
    heat_map,
    legend_above,
    stacked,
)
from emg_stream.report.figures.fonts import caption
from emg_stream.report.figures.timeline import Timeline
from emg_stream.report.findings.channel import Findings

_DYNAMIC_RANGE_DB = 40


def trends(found: Findings) -> Figure:
    line = Timeline(found.run)
    figure, axes = stacked((0.17, 0.95, 0.85, 0.55, 0.55), top_in=0.16)
    for each, draw in zip(axes, (_level_strip, draw_slowing, _frequencies, _rms, _indices), strict=True):
        draw(each, found, line)
    line.label(axes)
    return figure


def _rms(axes: Axes, found: Findings, line: Timeline) -> None:
    scale, unit = (100 / found.mvc_rms, "%MVC") if found.mvc_rms > 0 else (1, found.unit)
    rms = line.spread(found.feature("rms")) * scale
    axes.fill_between(line.middles, rms, color=GREEN, alpha=0.55, linewidth=0)
    axes.set(ylabel=f"RMS ({unit})", ylim=(0, None))


def _level_strip(axes: Axes, found: Findings, line: Timeline) -> None:
    levels = line.spread(found.judged("fatigue_level"), None)
    colours, extent = ListedColormap(LEVEL_COLOURS), (*line.span(), 0, 1)
    axes.imshow(levels[None], colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest", extent=extent)
    for level in range(len(LEVEL_COLOURS)):
        for start, stop in runs(levels == level):
            if stop - start > len(levels) / 45:
                middle = extent[0] + (start + stop) / 2 * found.run.hop_s
                colour = "white" if level == 3 else INK
                axes.text(middle, 0.45, str(level), ha="center", va="center", color=colour, fontsize=7)
    axes.set(yticks=[0.5], yticklabels=["Level"], facecolor="#f1f4f7")
    axes.tick_params(length=0, labelcolor=INK)
    axes.spines[:].set_visible(False)
    axes.grid(False)


def draw_slowing(axes: Axes, found: Findings, line: Timeline) -> None:
    verdict, times = found.verdict, line.ends
    slowing, interval = (line.spread(found.judged(key)) for key in ("slowing_pct", "slowing_pct_ci"))
    axes.set(ylabel="Slowing (%)")
    if np.isnan(slowing).all():
        _nothing(axes, verdict.reason)
        return
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.fill_between(
        times, slowing - interval, slowing + interval, color=SKY, alpha=0.3, linewidth=0, label="95% interval"
    )
    axes.plot(times, slowing, color=BLUE, linewidth=1.8)
    axes.plot(
        line.at(verdict.t), verdict.slowing_pct, "D", color=INK, markersize=4, clip_on=False, label="Verdict"
    )
    # A fixed least range keeps a steady muscle's chance wobble from looking like a trend.
    axes.set(ylim=(min(np.nanmin(slowing) - 3, -5), max(np.nanmax(slowing) + 5, 15)))
    legend_above(axes)


def _frequencies(axes: Axes, found: Findings, line: Timeline) -> None:
    run, rows = found.run, found.working[:: 1 + len(found.working) // MOST_POINTS]
    middles = line.at(run.times[rows]) - run.window_s / 2
    size = 3 if len(rows) < 300 else 2
    dots: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": size, "markeredgewidth": 0}
    axes.plot(middles, found.feature("mnf")[rows], color="#b3bcc6", label="MNF", **dots)
    axes.plot(middles, found.feature("mdf")[rows], color=BLUE, label="MDF", **dots)
    axes.set(ylabel="Frequency (Hz)")
    if not len(rows):
        _nothing(axes, "No contraction with good signal")
    legend_above(axes)


def _indices(axes: Axes, found: Findings, line: Timeline) -> None:
    ratios = [line.spread(found.judged(key)) for key in ("di_ratio", "wire51_ratio")]
    axes.set(ylabel="× baseline")
    if np.isnan(ratios).all():
        _nothing(axes, "No baseline")
        return
    axes.plot(line.ends, ratios[0], color=ORANGE, label="Dimitrov index")
    axes.plot(line.ends, ratios[1], color=PURPLE, linestyle=(0, (4, 1.5)), label="WIRE51")
    low, high = max(min(np.nanmin(ratios) / 1.1, 0.8), 1e-3), max(np.nanmax(ratios) * 1.1, 2.2)
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 40 else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    legend_above(axes)


def _nothing(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set(yticks=[])


def first_and_last(found: Findings, half_width: bool) -> Figure:
    figure, (axes,) = stacked((1.45,), top_in=0.08)
    if half_width:
        figure.set_figwidth(WIDTH_IN / 2)
        axes.set_position((0.184, 0.215, 0.79, 0.745))
        axes.yaxis.set_label_coords(-0.16, 0.5)
    frequencies = found.run.windows.frequencies
    looks = ("First", BLUE, "-"), ("Last", ORANGE, (0, (4, 1.2)))
    for rows, mdf, (word, colour, dashes) in zip(found.edges, found.start_and_end("mdf"), looks, strict=True):
        if len(rows):
            spectra = found.run.windows.spectra[rows, found.channel].astype(np.float64)
            share = (
                100 * np.mean(spectra / spectra.sum(axis=1, keepdims=True), axis=0) / np.diff(frequencies)[0]
            )
            axes.plot(
                frequencies, share, color=colour, linestyle=dashes, label=f"{word} tenth: MDF {mdf:.0f} Hz"
            )
            axes.fill_between(frequencies, share, color=colour, alpha=0.1, linewidth=0)
            axes.axvline(mdf, color=colour, linestyle=dashes, linewidth=0.7)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (% per Hz)", xlim=(0, frequencies[-1]), ylim=(0, None))
    if len(found.edges[0]):
        axes.legend(loc="upper right")
    else:
        _nothing(axes, "Too little work to compare")
    return figure


def spectrogram(found: Findings) -> Figure:
    run, line = found.run, Timeline(found.run)
    figure, axes = stacked((1.25,), top_in=0.16)
    power = line.spread(run.windows.spectra[:, found.channel], 600)
    known = power[power > 0]
    if len(known):
        decibels = 10 * np.log10(np.maximum(power / np.percentile(known, 99.9), 1e-9))
        bins = run.windows.frequencies
        half_bin = (bins[1] - bins[0]) / 2
        extent = *line.span(-(run.window_s + run.hop_s) / 2), bins[0] - half_bin, bins[-1] + half_bin
        heat_map(axes[0], decibels, extent, "Power (dB)", vmin=-_DYNAMIC_RANGE_DB, vmax=0)
    else:
        _nothing(axes[0], "No signal")
    axes[0].set(ylabel="Frequency (Hz)")
    line.label(axes)
    return figure


def repetitions(found: Findings, number: int | None = None) -> Figure:
    """Draw the filtered signal with its repetitions shaded. With the channel's `number` it gets a title."""
    chosen, line = found.detection.repetitions, Timeline(found.run)
    figure, axes = stacked((1.15, 0.55), gap_in=0.14, top_in=0.5 if number else 0.16)
    draw_signal(axes[0], found, line)
    middles = line.at([(each.start + each.end) / 2 for each in chosen])
    _number(axes[0], {each.number: middle for each, middle in zip(chosen, middles, strict=True)}, line)
    size = 3 if len(chosen) < 99 else 1.5
    axes[1].plot(middles, [each.mnf for each in chosen], "o", color=BLUE, markersize=size)
    axes[1].set(ylabel="MNF (Hz)")
    axes[1].margins(y=0.2)
    if not chosen:
        _nothing(axes[1], "No repetition found")
    if number:
        title, fonts = caption(found.name, number, f": {counted(found.row['repetitions'], 'repetition')}")
        figure.suptitle(title, x=0.092, y=0.96, ha="left", fontsize=10, fontfamily=fonts)
    line.label(axes)
    return figure


def draw_signal(axes: Axes, found: Findings, line: Timeline) -> None:
    x = found.samples
    envelope = normalised_envelope(x, found.run.plan.info.rate_hz)
    firsts = np.unique(np.arange(MOST_POINTS) * len(x) // MOST_POINTS)
    places, lows, highs = line.of_rows(firsts), np.fmin.reduceat(x, firsts), np.fmax.reduceat(x, firsts)
    edges = line.at([(each.start, each.end) for each in found.detection.repetitions]).tolist()
    spans, shades = [(start, end - start) for start, end in edges], ["#cfe6f5", "#e6f2fa"]
    axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), facecolors=shades, zorder=0)
    axes.fill_between(
        places, lows, highs, color="#8794a1", linewidth=0.2 if len(x) > 4 * len(firsts) else 0.6
    )
    axes.plot(places, np.fmax.reduceat(envelope.values, firsts) * envelope.peak, color=INK, linewidth=0.7)
    if np.isfinite(threshold := found.detection.threshold * envelope.peak):
        axes.axhline(threshold, color=ORANGE, linewidth=0.8, linestyle="--")
    axes.set(ylabel=f"EMG ({found.unit})")
    axes.margins(y=0.11)
    axes.grid(False)


def _number(axes: Axes, middles: dict[int, float], line: Timeline) -> None:
    """Number the repetitions: all of a few, every fifth or so of many, and none on top of another."""
    step = next(
        (step for step in (1, 5, 10, 50, 100, 500) if len(middles) <= step * (35 if step == 1 else 15)), 1000
    )
    free_from, where = -np.inf, axes.get_xaxis_transform()
    for number, middle in middles.items():
        if number % step == 0 and middle >= free_from:
            free_from = middle + (line.end - line.begin) * (1 + len(str(number))) / 120
            axes.text(middle, 0.015, str(number), transform=where, ha="center", va="bottom", fontsize=6.5)

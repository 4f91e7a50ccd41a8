"""The charts of one channel."""

import numpy as np

from emg_stream.analysis.offline.mad_detector import ENVELOPE_S, runs
from emg_stream.model.stream import Floats
from emg_stream.report.colours import LEVEL_COLOURS
from emg_stream.report.figures.chart import (
    BLUE,
    DASHED,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    WIDTH_IN,
    Axis,
    Band,
    Chart,
    Dots,
    Heat,
    Line,
    Mark,
    Note,
    Panel,
    Spans,
    limits_of,
)
from emg_stream.report.figures.timeline import MOST_POINTS, Timeline
from emg_stream.report.findings.channel import Findings

_DYNAMIC_RANGE_DB = 40


def trends(found: Findings) -> Chart:
    line = Timeline(found.run)
    return Chart(
        [panel(found, line) for panel in (_levels, slowing, _frequencies, _rms, _indices)], line.axis()
    )


def _levels(found: Findings, line: Timeline) -> Panel:
    levels, first = line.spread(found.judged("fatigue_level"), None), line.span()[0]
    marks: list[Mark] = [Spans([(line.begin, line.end)], "#e9edf1")]
    for level, colour in enumerate(LEVEL_COLOURS):
        edges = (first + found.run.hop_s * np.array(runs(levels == level))).tolist()
        wide = [(start + stop) / 2 for start, stop in edges if stop - start > (line.end - line.begin) / 45]
        marks += [
            Spans(edges, colour),
            *(Note(x, 0.5, str(level), "white" if level == 3 else INK) for x in wide),
        ]
    return Panel(0.17, "Level", marks, strip=True)


def slowing(found: Findings, line: Timeline) -> Panel:
    verdict, height, label = found.verdict, 0.95, "Slowing (%)"
    values, interval = (line.spread(found.judged(key)) for key in ("slowing_pct", "slowing_pct_ci"))
    if np.isnan(values).all():
        return Panel(height, label, message=verdict.reason)
    marks: list[Mark] = [
        Band(line.ends, values - interval, values + interval, "#cce8f8", "95% interval"),
        Line([line.begin, line.end], [0, 0], GREY, 0.6),
        Line(line.ends, values, BLUE, 1.8),
        Dots(line.at([verdict.t]), [verdict.slowing_pct], INK, 5, "Verdict"),
    ]
    # A least range keeps a steady muscle's chance wobble from looking like a trend.
    return Panel(height, label, marks, limits_of(values, verdict.slowing_pct, -4, 14, margin=0.12))


def _frequencies(found: Findings, line: Timeline) -> Panel:
    run, rows = found.run, found.working[:: 1 + len(found.working) // MOST_POINTS]
    height, label = 0.85, "Frequency (Hz)"
    if not len(rows):
        return Panel(height, label, message="No contraction with good signal")
    middles, size = line.at(run.times[rows]) - run.window_s / 2, 3 if len(rows) < 300 else 2
    mnf, mdf = found.feature("mnf")[rows], found.feature("mdf")[rows]
    marks = Dots(middles, mnf, "#b3bcc6", size, "MNF"), Dots(middles, mdf, BLUE, size, "MDF")
    return Panel(height, label, marks, limits_of(mnf, mdf))


def _rms(found: Findings, line: Timeline) -> Panel:
    scale, unit = (100 / found.mvc_rms, "%MVC") if found.mvc_rms > 0 else (1, found.unit)
    rms = line.spread(found.feature("rms")) * scale
    return Panel(0.55, f"RMS ({unit})", [Band(line.middles, 0 * rms, rms, "#73cab2")], limits_of(rms, low=0))


def _indices(found: Findings, line: Timeline) -> Panel:
    height, label = 0.55, "× start"
    ratios = [line.spread(found.judged(key)) for key in ("di_ratio", "wire51_ratio")]
    if np.isnan(ratios).all():
        return Panel(height, label, message="No start to compare with")
    marks = (
        Line(line.ends, ratios[0], ORANGE, label="Dimitrov index"),
        Line(line.ends, ratios[1], PURPLE, dashes=DASHED, label="WIRE51"),
    )
    low, high = np.clip(np.nanmin(ratios) / 1.1, 1e-3, 0.8), np.clip(np.nanmax(ratios) * 1.1, 2.2, 1e6)
    return Panel(height, label, marks, (low, high), log=True)


def first_and_last(found: Findings, half_width: bool) -> Chart:
    frequencies, label = found.run.windows.frequencies, "Power (% per Hz)"
    shares, looks = [], (("First", BLUE, None), ("Last", ORANGE, DASHED))
    for rows in found.edges if len(found.edges[0]) else ():
        spectra = found.run.windows.spectra[rows, found.channel].astype(np.float64)
        spectra = spectra[spectra.sum(axis=1) > 0]
        total = np.sum(spectra / spectra.sum(axis=1, keepdims=True), axis=0)
        shares.append(100 * total / max(len(spectra), 1) / np.diff(frequencies)[0])
    panel = Panel(1.45, label, message="Too little work to compare")
    if shares:
        limits, marks = limits_of(*shares, low=0), []
        for share, mdf, (word, colour, dashes) in zip(shares, found.start_and_end("mdf"), looks, strict=True):
            marks.append(Line(frequencies, share, colour, 1.3, dashes, f"{word}: MDF {mdf:.0f} Hz"))
            marks.append(Line([mdf, mdf], limits, colour, 0.7, dashes))
        panel = Panel(1.45, label, marks, limits)
    axis = Axis(0, frequencies[-1], "Frequency (Hz)")
    return (
        Chart([panel], axis, top_in=0.2, width_in=WIDTH_IN / 2, right_in=0.12)
        if half_width
        else Chart([panel], axis, top_in=0.2)
    )


def spectrogram(found: Findings) -> Chart:
    run, line, label = found.run, Timeline(found.run), "Frequency (Hz)"
    power = line.spread(run.windows.spectra[:, found.channel], 600)
    if not len(known := power[power > 0]):
        return Chart([Panel(1.25, label, message="No signal")], line.axis())
    decibels = 10 * np.log10(np.maximum(power / np.percentile(known, 99.9), 1e-9))
    bins = run.windows.frequencies
    half_bin = (bins[1] - bins[0]) / 2
    heat = Heat(decibels, *line.span(-(run.window_s + run.hop_s) / 2), -_DYNAMIC_RANGE_DB, 0, "Power (dB)")
    return Chart([Panel(1.25, label, [heat], (bins[0] - half_bin, bins[-1] + half_bin))], line.axis())


def repetitions(found: Findings) -> Chart:
    """The filtered signal with its repetitions shaded, and each one's mean frequency."""
    chosen, line = found.detection.repetitions, Timeline(found.run)
    mnf, label = [each.mnf for each in chosen], "MNF (Hz)"
    dots = Dots(
        line.at([(each.start + each.end) / 2 for each in chosen]), mnf, BLUE, 3 if len(mnf) < 99 else 1.5
    )
    below = (
        Panel(0.55, label, [dots], limits_of(mnf, margin=0.2))
        if mnf
        else Panel(0.55, label, message="No repetition found")
    )
    return Chart([signal(found, line), below], line.axis(), gap_in=0.14)


def signal(found: Findings, line: Timeline) -> Panel:
    x, chosen = found.samples, found.detection.repetitions
    firsts = np.unique(np.arange(MOST_POINTS) * len(x) // MOST_POINTS)
    places, lows, highs = line.of_rows(firsts), np.fmin.reduceat(x, firsts), np.fmax.reduceat(x, firsts)
    edges = line.at([(each.start, each.end) for each in chosen]).tolist()
    marks: list[Mark] = [Spans(edges[::2], "#cfe6f5"), Spans(edges[1::2], "#e0eff9")]
    few = len(x) <= 4 * MOST_POINTS
    marks += [
        Line(line.of_rows(np.arange(len(x))), x, "#8794a1", 0.5)
        if few
        else Band(places, lows, highs, "#8794a1"),
        Line(*_envelope(x, found.run.plan.info.rate_hz, line), INK, 0.7),
    ]
    if np.isfinite(threshold := found.detection.threshold * found.detection.peak):
        marks.append(Line([line.begin, line.end], [threshold] * 2, ORANGE, 0.8, DASHED))
    marks += _numbers({each.number: sum(span) / 2 for each, span in zip(chosen, edges, strict=True)}, line)
    return Panel(1.15, f"EMG ({found.unit})", marks, limits_of(lows, highs, margin=0.11))


def _envelope(x: Floats, rate_hz: float, line: Timeline) -> tuple[Floats, Floats]:
    """Return places and the moving mean of abs(x), or its highest value where a place covers many."""
    step = max(1, round(ENVELOPE_S * rate_hz / 4))
    means = np.abs(x[: len(x) // step * step]).reshape(-1, step).mean(axis=1)
    if len(means) < 4:
        return means[:0], means[:0]
    moving = np.convolve(means, np.full(4, 0.25), "valid")
    firsts = np.unique(np.arange(MOST_POINTS) * len(moving) // MOST_POINTS)
    return line.of_rows((firsts + 2) * step), np.fmax.reduceat(moving, firsts)


def _numbers(middles: dict[int, float], line: Timeline) -> list[Note]:
    """Number the repetitions: all of a few, every fifth or so of many, and none on top of another."""
    step = next(
        (step for step in (1, 5, 10, 50, 100, 500) if len(middles) <= step * (35 if step == 1 else 15)), 1000
    )
    free_from, notes = -np.inf, []
    for number, middle in middles.items():
        if number % step == 0 and middle >= free_from:
            free_from = middle + (line.end - line.begin) * (1 + len(str(number))) / 120
            notes.append(Note(middle, 0.055, str(number)))
    return notes

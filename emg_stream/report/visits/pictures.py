"""The picture of a visit, and that of one kind of work over visits."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emg_stream.clinic.progress import Measure, Series
from emg_stream.clinic.visit import Trace, Visit
from emg_stream.clinic.work import work_of
from emg_stream.report.figures.chart import BLUE, GREY
from emg_stream.report.visits.sheets.blocks import Box, Picture

_COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_BAND = "#dfe8f0"
_Curve = tuple[np.ndarray, np.ndarray, np.ndarray]


def amplitude_unit(unit: str | None) -> tuple[float, str]:
    """Return the factor and the name of the unit in which an amplitude is shown."""
    return (1000, "µV") if unit == "mV" else (1, unit or "a.u.")


def visit_picture(visit: Visit, traces: Mapping[int, Sequence[Trace]]) -> Picture:
    """Lay the recordings end to end. `traces` holds those of each entry's id."""
    curves: dict[str, list[_Curve]] = {}
    joins, units, worked = [0.0], set(), set()
    for entry in visit.entries:
        for trace, muscle in zip(traces[entry.id], entry.results.muscles, strict=False):
            work, (factor, unit) = work_of(entry, trace.channel, None, True), amplitude_unit(muscle.unit)
            t, rms, mdf = (np.array(each, float) for each in (trace.t, trace.rms, trace.mdf))
            name = f"{work.muscle} {work.side}".strip()
            curves.setdefault(name, []).append((t + joins[-1], rms * factor, mdf))
            units.add(unit)
            worked |= {name for each in entry.results.sets if each.channel == trace.channel}
        joins.append(joins[-1] + entry.results.duration_s)
    shown = sorted(curves, key=lambda name: name not in worked)[: len(_COLOURS)]
    more = f" ({len(shown)} of {len(curves)} muscles)" if len(shown) < len(curves) else ""
    draw = partial(
        _draw_visit, {name: curves[name] for name in shown}, joins, " or ".join(sorted(units)), more
    )
    return Picture(draw, 2.4, f"Amplitude and median frequency over time: {', '.join(shown)}{more}")


def _draw_visit(
    curves: dict[str, list[_Curve]], joins: list[float], unit: str, more: str, figure: Figure, box: Box
) -> None:
    left, bottom, width, height = box
    each = (height - 0.75) / 2
    above = _axes(figure, (left + 0.55, bottom + 0.5 + each, width - 0.6, each))
    below = _axes(figure, (left + 0.55, bottom + 0.4, width - 0.6, each))
    lines = []
    for parts, colour in zip(curves.values(), _COLOURS, strict=False):
        for t, rms, mdf in parts:
            (line,) = above.plot(t, rms, color=colour, linewidth=0.8)
            below.plot(t, mdf, color=colour, linewidth=0.8)
        lines.append(line)
    for axes, label in (above, f"RMS, {unit}"), (below, "MDF, Hz"):
        axes.set(xlim=(0, joins[-1]), ylabel=label)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        for join in joins[1:-1]:
            axes.axvline(join, color=GREY, linewidth=0.5, linestyle=":")
    above.set_ylim(bottom=0)
    above.tick_params(labelbottom=False)
    below.set_xlabel(("Seconds, with the recordings end to end" if joins[2:] else "Seconds") + more)
    most = 110 // max(len(curves), 1) - 3
    names = [
        name if len(name) <= most else f"{name[: most // 2]}…{name[-most // 2 + 1 :]}" for name in curves
    ]
    above.legend(lines, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(_COLOURS), borderaxespad=0)


def series_picture(series: Series) -> Picture:
    return Picture(partial(_draw_series, series), 1.75, f"{series.work.title}, by visit")


def _draw_series(series: Series, figure: Figure, box: Box) -> None:
    left, bottom, width, height = box
    days = [point.date for point in series.measures[0].points]
    for number, measure in enumerate(series.measures):
        place = (left + number * width / 3 + 0.4, bottom + 0.35, width / 3 - 0.55, height - 0.62)
        _draw_measure(_axes(figure, place), measure, days)


def _draw_measure(axes: Axes, measure: Measure, days: list[date]) -> None:
    points, span = measure.points, max((days[-1] - days[0]).days, 1)
    x, y = [(point.date - days[0]).days for point in points], [point.value for point in points]
    if measure.band:
        axes.axhspan(*measure.band, color=_BAND, linewidth=0, zorder=0)
    axes.plot(x, y, color=BLUE)
    for marker, bound in ("o", False), ("^", True):
        chosen = [
            (at, point.value) for at, point in zip(x, points, strict=True) if point.lower_bound == bound
        ]
        if chosen:
            axes.plot(*zip(*chosen, strict=True), marker, color=BLUE, markersize=6 if bound else 4)
    ticks = [days[-1]]
    for day in days[:-1]:
        if all(abs((day - tick).days) >= 0.28 * span for tick in ticks):
            ticks.append(day)
    axes.set_xticks(
        [(day - days[0]).days for day in ticks], [f"{day.day} {day:%b}\n{day.year}" for day in ticks]
    )
    axes.set(xlim=(-0.08 * span, 1.08 * span), title=", ".join(filter(None, (measure.title, measure.unit))))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.margins(y=0.15)
    if measure.key in ("hold_s", "repetitions"):
        axes.set_ylim(0, 1.12 * max(*y, *(measure.band or (1,))))


def _axes(figure: Figure, box: Box) -> Axes:
    width, height = figure.get_size_inches()
    return figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))

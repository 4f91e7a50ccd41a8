"""matplotlib figures: the style that they share, and their conversion to PNG.

pyplot is not used, so no window opens and there is no global current figure.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from os import PathLike
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter
from PIL import Image

from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats
from emg_stream.report.figures import chart as parts
from emg_stream.report.figures.chart import (
    BOTTOM_IN,
    DOTTED,
    DPI,
    FAINT,
    GREY,
    INK,
    LEFT_IN,
    RIGHT_IN,
    WIDTH_IN,
)
from emg_stream.report.figures.fonts import BASE_FONT


@cache
def _style() -> dict[Any, Any]:
    return {
        "font.family": BASE_FONT,
        "font.size": 7.5,
        # A channel's name may hold dollar signs.
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": INK,
        "figure.facecolor": "white",
        "axes.facecolor": "white",
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 8.5,
        "axes.formatter.useoffset": False,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "grid.color": FAINT,
        "grid.linewidth": 0.6,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "lines.linewidth": 1.3,
        "legend.frameon": False,
        "legend.fontsize": 7,
    }


@contextmanager
def styled() -> Iterator[None]:
    """Apply the shared style. Figures must be both made and saved inside this context."""
    with matplotlib.rc_context(_style()):
        yield


class Picture(Figure):
    """A figure that a notebook can show although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        with styled():
            return to_png(self)


def stacked(
    heights_in: Sequence[float], gap_in: float = 0.26, top_in: float = 0.24
) -> tuple[Figure, list[Axes]]:
    """Return axes above each other that share their x. All have the same margins, so time lines up."""
    total = top_in + sum(heights_in) + gap_in * (len(heights_in) - 1) + BOTTOM_IN
    figure, top = Picture((WIDTH_IN, total), DPI), total - top_in
    axes: list[Axes] = []
    for height in heights_in:
        box = (
            LEFT_IN / WIDTH_IN,
            (top - height) / total,
            1 - (LEFT_IN + RIGHT_IN) / WIDTH_IN,
            height / total,
        )
        axes.append(figure.add_axes(box, sharex=axes[0] if axes else None))
        top -= height + gap_in
    for each in axes:
        each.tick_params(labelbottom=each is axes[-1])
        each.yaxis.set_label_coords(-0.078, 0.5)
        each.locator_params(axis="y", nbins=4)
    return figure, axes


def legend_above(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=6,
            borderaxespad=0,
            borderpad=0.2,
            columnspacing=1.2,
        )


def heat_map(
    axes: Axes, values: Floats, extent: tuple[float, float, float, float], label: str, **look: Any
) -> None:
    """Draw x × y `values` with a colour bar in the right margin. What is missing shows the background."""
    look = {"cmap": "viridis", "origin": "lower", "interpolation": "nearest"} | look
    image = axes.imshow(values.T, extent=extent, aspect="auto", **look)
    axes.grid(False)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0, 0.014, 1)), label=label)
    bar.ax.locator_params(nbins=5)
    bar.ax.spines["outline"].set_visible(False)


def figure_of(chart: parts.Chart) -> tuple[Figure, list[Axes]]:
    """Return a chart as a matplotlib figure, with the axes of its panels."""
    figure, axes = stacked([panel.height_in for panel in chart.panels], chart.gap_in, chart.top_in)
    for each, panel in zip(axes, chart.panels, strict=True):
        for mark in panel.marks:
            _draw_mark(each, mark, panel)
        each.set(ylabel=panel.label, ylim=panel.limits or (0, 1))
        if panel.log:
            each.set_yscale("log", subs=(2, 5))
            each.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=FormatStrFormatter("%g"))
        if panel.limits is None:
            each.set(yticks=[])
            each.text(0.5, 0.5, panel.message, transform=each.transAxes, ha="center", va="center", color=GREY)
        legend_above(each)
    set_axis(axes, chart.axis)
    return figure, axes


def _draw_mark(axes: Axes, mark: parts.Mark, panel: parts.Panel) -> None:
    tall = axes.get_xaxis_transform()
    match mark:
        case parts.Line():
            style: Any = (0, mark.dashes) if mark.dashes else "-"
            axes.plot(
                mark.x, mark.y, color=mark.colour, linewidth=mark.width, linestyle=style, label=mark.label
            )
        case parts.Dots():
            axes.plot(mark.x, mark.y, "o", color=mark.colour, ms=mark.size, mew=0, label=mark.label)
        case parts.Band():
            axes.fill_between(mark.x, mark.low, mark.high, color=mark.colour, linewidth=0.3, label=mark.label)
        case parts.Spans():
            spans = [(start, stop - start) for start, stop in mark.edges]
            axes.broken_barh(spans, (0, 1), transform=tall, facecolors=mark.colour, zorder=0)
        case parts.Note():
            axes.text(
                mark.x,
                mark.share,
                mark.text,
                transform=tall,
                ha="center",
                va="center",
                color=mark.colour,
                size=6.5,
            )
        case parts.Heat():
            low, high = panel.limits or (0, 1)
            extent = mark.left, mark.right, low, high
            heat_map(axes, mark.values, extent, mark.title, vmin=mark.lowest, vmax=mark.highest)


def set_axis(axes: Sequence[Axes], axis: parts.Axis) -> None:
    for each in axes:
        tall = each.get_xaxis_transform()
        each.vlines(axis.rules, 0, 1, transform=tall, color=INK, linewidth=0.6, linestyle=(0, DOTTED))
        each.vlines(axis.cuts, 0, 1, transform=tall, color=GREY, linewidth=2.5)
    for place, text in axis.numbers.items():
        axes[0].text(
            place, 1.03, text, transform=axes[0].get_xaxis_transform(), ha="center", va="bottom", size=6.5
        )
    if axis.ticks:
        axes[-1].set_xticks(list(axis.ticks), list(axis.ticks.values()))
    axes[-1].set(xlim=(axis.low, axis.high), xlabel=axis.label)


def save(figure: Figure, path: str | PathLike[str]) -> None:
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot save {path}: {error}. Choose another path.") from None


def to_png(figure: Figure) -> bytes:
    """Return the figure with a palette of 256 colours, at about a third of the size of a full-colour PNG."""
    raw, png = io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="png", dpi=DPI, pil_kwargs={"compress_level": 0})
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(png, "png", dpi=(DPI, DPI))
    return png.getvalue()

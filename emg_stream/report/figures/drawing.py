"""The style that all figures share, and their conversion to PNG.

pyplot is not used, so no window opens and there is no global current figure.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from os import PathLike
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats
from emg_stream.report.figures.fonts import BASE_FONT

INK, GREY, FAINT = "#1c2733", "#66727f", "#e3e8ed"
BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#aa5a8c", "#56b4e9"
"""These colours follow the Okabe-Ito palette, which colour-blind readers can tell apart."""
WIDTH_IN, DPI = 7.4, 170
MOST_POINTS = 1200
"""Longer series are thinned to this many points, which is more than a plot has pixels across."""

_LEFT_IN, _RIGHT_IN = 0.68, 0.72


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
    bottom_in = 0.42
    total = top_in + sum(heights_in) + gap_in * (len(heights_in) - 1) + bottom_in
    figure, top = Picture((WIDTH_IN, total), DPI), total - top_in
    axes: list[Axes] = []
    for height in heights_in:
        box = (
            _LEFT_IN / WIDTH_IN,
            (top - height) / total,
            1 - (_LEFT_IN + _RIGHT_IN) / WIDTH_IN,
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


def thinned(values: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """Return the mean of each of at most `most` runs of rows, leaving out what is missing."""
    if len(values) <= most:
        return values
    firsts, known = np.arange(most) * len(values) // most, np.isfinite(values)
    counts = np.add.reduceat(known, firsts, dtype=np.int64)
    return np.add.reduceat(np.where(known, values, 0), firsts) / np.where(counts, counts, np.nan)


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

"""Paints a chart straight onto matplotlib's Agg canvas."""

import io
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from emg_stream.analysis.offline.mad_detector import runs
from emg_stream.model.stream import Floats
from emg_stream.report.figures import chart as parts
from emg_stream.report.figures.chart import DOTTED, DPI, FAINT, GREY, INK, Chart, Panel
from emg_stream.report.figures.fonts import BASE_FONT

TITLE_IN = 0.34
_POINT = DPI / 72
_TICK = 3.5 * _POINT
_TEXT, _SMALL = 7.5, 6.5


def paint(chart: Chart, title: tuple[str, list[str]] | None = None) -> Image.Image:
    """Return the chart in 256 colours. A title, with its fonts, adds `TITLE_IN` above it."""
    heights = [panel.height_in for panel in chart.panels]
    top = parts.BOTTOM_IN + sum(heights) + chart.gap_in * (len(heights) - 1)
    canvas = _Canvas(chart.width_in, top + chart.top_in + TITLE_IN * bool(title))
    left, right = round(parts.LEFT_IN * DPI), round((chart.width_in - chart.right_in) * DPI)
    if title:
        canvas.text(
            left, (top + chart.top_in + TITLE_IN / 2) * DPI, title[0], 10, across=0, fonts=(*title[1],)
        )
    axis = chart.axis
    ticks = axis.ticks or _round_ticks(axis.low, axis.high, round(1.4 * chart.width_in))
    for number, panel in enumerate(chart.panels):
        box = Bbox([[left, round((top - panel.height_in) * DPI)], [right, round(top * DPI)]])
        frame = _Frame(canvas, box, axis, panel)
        frame.draw(ticks)
        for place, text in axis.numbers.items() if not number else ():
            canvas.text(frame.x(place), box.y1 + 5 * _POINT, text, _SMALL)
        top -= panel.height_in + chart.gap_in
    for place, text in ticks.items():
        canvas.text(frame.x(place), box.y0 - 11 * _POINT, text, colour=GREY)
    canvas.text((left + right) / 2, box.y0 - 23 * _POINT, axis.label)
    return canvas.picture()


def png_of(picture: Image.Image) -> bytes:
    png = io.BytesIO()
    picture.save(png, "png", dpi=(DPI, DPI), compress_level=3)
    return png.getvalue()


class _Canvas:
    """Places are pixels from the bottom left."""

    def __init__(self, width_in: float, height_in: float) -> None:
        self._size = round(width_in * DPI), round(height_in * DPI)
        self._agg: Any = RendererAgg(*self._size, DPI)
        self.clip: Bbox | None = None
        self.boxes([(0, self._size[0])], 0, self._size[1], "white")

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float, dashes: Any = None) -> None:
        pen = self._pen(colour, width)
        if dashes:
            pen.set_dashes(0, [width * each for each in dashes])
        self._agg.draw_path(pen, Path(np.column_stack(np.broadcast_arrays(x, y))), IdentityTransform())

    def strokes(
        self, ends: list[tuple[Any, Any, Any, Any]], colour: str, width: float, dashes: Any = None
    ) -> None:
        """Draw straight lines, each from x, y to x, y."""
        points = np.array([(*each, np.nan, np.nan) for each in ends]).reshape(-1, 2)
        self.line(points[:, 0], points[:, 1], colour, width, dashes)

    def fill(self, outlines: list[Floats], colour: str) -> None:
        if outlines:
            codes = np.full(sum(map(len, outlines)), Path.LINETO)
            codes[np.cumsum([0, *map(len, outlines[:-1])])] = Path.MOVETO
            path = Path(np.concatenate(outlines), codes)
            self._agg.draw_path(self._pen(colour, 0), path, IdentityTransform(), to_rgba(colour))

    def boxes(self, edges: Any, bottom: float, top: float, colour: str) -> None:
        self.fill([np.array([(a, bottom), (b, bottom), (b, top), (a, top)]) for a, b in edges], colour)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float) -> None:
        places, scale = Path(np.column_stack([x, y])), Affine2D().scale(size * _POINT / 2)
        pen = self._pen(colour, 0)
        self._agg.draw_markers(pen, Path.unit_circle(), scale, places, IdentityTransform(), to_rgba(colour))

    def image(self, x: float, y: float, pixels: NDArray[np.uint8]) -> None:
        """Draw RGBA pixels, whose first row is the lowest."""
        self._agg.draw_image(self._pen(INK, 0), round(x), round(y), pixels)

    def text(
        self,
        x: Any,
        y: Any,
        text: str,
        size: float = _TEXT,
        colour: str = INK,
        *,
        across: float = 0.5,
        upright: bool = False,
        fonts: tuple[str, ...] = (BASE_FONT,),
    ) -> int:
        """Draw text that is centred on `y` and has the share `across` left of `x`. Return its width."""
        pixels = _lettering(text, size, colour, fonts, upright)
        self.image(x - across * pixels.shape[1], y - pixels.shape[0] / 2, pixels)
        return pixels.shape[1]

    def picture(self) -> Image.Image:
        full = Image.frombuffer("RGBX", self._size, self._agg.buffer_rgba(), "raw", "RGBX", 0, 1)
        picture = full.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
        # The palette's white is a mean of nearly white pixels, which would show against the page.
        palette = np.array(picture.getpalette()).reshape(-1, 3)
        palette[palette.min(axis=1) > 250] = 255
        picture.putpalette(palette.ravel().tolist())
        return picture

    def _pen(self, colour: str, width: float) -> Any:
        pen = self._agg.new_gc()
        pen.set_foreground(to_rgba(colour), isRGBA=True)
        pen.set_linewidth(width)
        pen.set_clip_rectangle(self.clip)
        return pen


@lru_cache(1024)
def _lettering(
    text: str, size: float, colour: str, fonts: tuple[str, ...], upright: bool
) -> NDArray[np.uint8]:
    """Return text as pixels. The same few words and numbers recur in every chart."""
    font, height = FontProperties(family=list(fonts), size=size), round(1.6 * size * _POINT)
    width = RendererAgg(1, 1, DPI).get_text_width_height_descent(text, font, False)[0]
    agg: Any = RendererAgg(int(width) + 4, height, DPI)
    pen = agg.new_gc()
    pen.set_foreground(colour)
    agg.draw_text(pen, 1, round(0.73 * height), text, font, 0)
    pixels = np.asarray(agg.buffer_rgba())
    return np.ascontiguousarray((np.rot90(pixels) if upright else pixels)[::-1])


class _Frame:
    """One panel in its box on the canvas."""

    def __init__(self, canvas: _Canvas, box: Bbox, axis: parts.Axis, panel: Panel) -> None:
        self._canvas, self._box, self._axis, self._panel = canvas, box, axis, panel
        self._left, self._bottom, self._right, self._top = map(float, box.extents)

    def x(self, values: ArrayLike) -> Floats:
        share = np.subtract(values, self._axis.low) / (self._axis.high - self._axis.low)
        return self._left + share * (self._right - self._left)

    def y(self, values: ArrayLike) -> Floats:
        scaled = (lambda each: np.log(np.maximum(each, 1e-300))) if self._panel.log else np.asarray
        low, high = scaled(self._panel.limits or (0, 1))
        # Agg counts pixels in 32 bits, so a wild value must stay within reach of the box.
        return self._bottom + np.clip((scaled(values) - low) / (high - low), -9, 9) * (
            self._top - self._bottom
        )

    def draw(self, x_ticks: dict[float, str]) -> None:
        canvas, panel, axis = self._canvas, self._panel, self._axis
        left, bottom, right, top = self._left, self._bottom, self._right, self._top
        ticks: dict[float, str] = {}
        if panel.limits:
            most = 5 if panel.height_in > 0.9 else 4
            ticks = _log_ticks(*panel.limits) if panel.log else _round_ticks(*panel.limits, most)
        heights, middle = self.y(list(ticks)), (bottom + top) / 2
        if not any(isinstance(mark, parts.Heat | parts.Spans) for mark in panel.marks):
            canvas.strokes([(left, y, right, y) for y in heights], FAINT, 0.6)
        for mark in panel.marks:
            canvas.clip = None if isinstance(mark, parts.Dots | parts.Note) else self._box
            self._draw_mark(mark)
        canvas.clip = None
        canvas.strokes([(x, bottom, x, top) for x in self.x(axis.rules)], INK, 0.6, DOTTED)
        canvas.strokes([(x, bottom, x, top) for x in self.x(axis.cuts)], GREY, 2.5)
        if panel.strip:
            canvas.text(left - _TICK, middle, panel.label, across=1)
            return
        frame = [(left, bottom, right, bottom), (left, bottom, left, top)]
        frame += [(x, bottom, x, bottom - _TICK) for x in self.x(list(x_ticks))]
        canvas.strokes(frame + [(left, y, left - _TICK, y) for y in heights], GREY, 0.6)
        for y, text in zip(heights, ticks.values(), strict=True):
            canvas.text(left - 1.6 * _TICK, y, text, colour=GREY, across=1)
        canvas.text(left - 0.56 * DPI, middle, panel.label, upright=True)
        if panel.message:
            canvas.text((left + right) / 2, middle, panel.message, colour=GREY)
        self._draw_key()

    def _draw_mark(self, mark: parts.Mark) -> None:
        canvas = self._canvas
        match mark:
            case parts.Line():
                canvas.line(self.x(mark.x), self.y(mark.y), mark.colour, mark.width, mark.dashes)
            case parts.Dots():
                canvas.dots(self.x(mark.x), self.y(mark.y), mark.colour, mark.size)
            case parts.Band():
                x = self.x(mark.x)
                # Half a pixel on each side keeps a band visible where it has no height.
                low, high = (
                    np.column_stack([x, y]) for y in (self.y(mark.low) - 0.5, self.y(mark.high) + 0.5)
                )
                known = runs(np.isfinite(mark.low + mark.high))
                canvas.fill([np.vstack([low[a:b], high[a:b][::-1]]) for a, b in known], mark.colour)
            case parts.Spans():
                canvas.boxes(self.x(mark.edges), self._bottom, self._top, mark.colour)
            case parts.Note():
                y = self._bottom + mark.share * (self._top - self._bottom)
                canvas.text(self.x(mark.x), y, mark.text, _SMALL, mark.colour)
            case parts.Heat():
                self._draw_heat(mark)

    def _draw_heat(self, heat: parts.Heat) -> None:
        canvas, colours = self._canvas, colormaps["viridis"]
        (left, right), height = self.x([heat.left, heat.right]), round(self._top - self._bottom)
        shares = (heat.values.T - heat.lowest) / (heat.highest - heat.lowest)
        size = max(1, round(right - left)), height
        pixels = Image.fromarray(colours(shares, bytes=True)).resize(size, Image.Resampling.NEAREST)
        canvas.image(left, self._bottom, np.array(pixels))
        canvas.clip, bar = None, self._right + 5 * _POINT
        canvas.image(bar, self._bottom, colours(np.linspace(0, 1, height)[:, None].repeat(14, 1), bytes=True))
        for value, text in _round_ticks(heat.lowest, heat.highest).items():
            y = self._bottom + height * (value - heat.lowest) / (heat.highest - heat.lowest)
            canvas.text(bar + 9 * _POINT, y, text, colour=GREY, across=0)
        canvas.text(bar + 35 * _POINT, self._bottom + height / 2, heat.title, upright=True)

    def _draw_key(self) -> None:
        canvas, x, y = self._canvas, self._right, self._top + 6 * _POINT
        for mark in reversed(self._panel.keyed):
            x -= canvas.text(x, y, mark.label, 7, across=1) + 3 * _POINT
            ends = x - 13 * _POINT, x
            if isinstance(mark, parts.Line):
                canvas.line(ends, y, mark.colour, mark.width, mark.dashes)
            elif isinstance(mark, parts.Dots):
                canvas.dots([x - 3 * _POINT], [y], mark.colour, max(mark.size, 3))
            else:
                canvas.boxes([ends], y - 2.5 * _POINT, y + 2.5 * _POINT, mark.colour)
            x -= 21 * _POINT


def _round_ticks(low: float, high: float, most: int = 4) -> dict[float, str]:
    return _labelled(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high), low, high)


def _log_ticks(low: float, high: float) -> dict[float, str]:
    return _labelled(
        LogLocator(subs=(1, 2, 5) if high / low < 40 else (1,)).tick_values(low, high), low, high
    )


def _labelled(values: ArrayLike, low: float, high: float) -> dict[float, str]:
    slack = 1e-9 * (high - low)
    inside = [value for value in np.ravel(values).tolist() if low - slack <= value <= high + slack]
    return {value: f"{value if abs(value) > slack else 0:.10g}".replace("-", "−") for value in inside}

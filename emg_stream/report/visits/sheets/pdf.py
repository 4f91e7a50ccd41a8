"""A sheet as PDF on A4, set with matplotlib, which the reports need anyway."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emg_stream.report.figures.chart import BLUE, FAINT, GREY, INK
from emg_stream.report.visits.sheets.blocks import WIDTH_IN, Block, Picture, Sheet, Table, Words
from emg_stream.report.visits.sheets.lettering import Lettering

_PAGE_IN = (8.27, 11.69)
_LEFT_IN, _TOP_IN, _BOTTOM_IN = (_PAGE_IN[0] - WIDTH_IN) / 2, 0.55, 0.85
_ROOM_IN = _PAGE_IN[1] - _TOP_IN - _BOTTOM_IN
_LEADING, _GUTTER_IN = 1.35 / 72, 0.11
_STYLES = {
    "kind": (8.0, True, BLUE, 0.0),
    "title": (15.0, True, INK, 0.02),
    "heading": (10.0, True, INK, 0.13),
    "plain": (8.5, False, INK, 0.03),
    "strong": (8.5, True, INK, 0.03),
    "small": (7.0, False, GREY, 0.03),
}
"""The size in points, whether it is bold, the colour and the space above in inches."""
_NO_FONT = "No font on this computer has some of the characters, which show as boxes. The HTML page has them."


@dataclass(frozen=True)
class _Run:
    text: str
    x: float
    line: int = 0
    right: bool = False


@dataclass(frozen=True)
class _Strip:
    """A line of text, a row of a table or a picture: what a page break never cuts."""

    height: float
    runs: Sequence[_Run] = ()
    size: float = 0.0
    bold: bool = False
    colour: str = INK
    rule: str | None = None
    picture: Picture | None = None


@dataclass
class Layout:
    """`scale` shrinks the text and the pictures' height, to get more onto a page."""

    sheet: Sheet
    scale: float = 1.0
    pages: list[list[_Strip]] = field(init=False)

    def __post_init__(self) -> None:
        self._letters, self.pages = Lettering(self.sheet), [[]]
        sections = [*self.sheet.sections, [] if self._letters.complete else [Words(_NO_FONT, "small")]]
        with self._letters.in_use():
            for section in sections:
                strips = [strip for block in section for strip in self._strips(block)]
                if _height(strips) <= _ROOM_IN < _height([*self.pages[-1], *strips]):
                    self.pages.append([])
                for strip in strips:
                    if _height([*self.pages[-1], strip]) > _ROOM_IN:
                        self.pages.append([])
                    self.pages[-1].append(strip)

    def write(self, path: Path) -> None:
        with self._letters.in_use(), PdfPages(path, metadata={"Title": self.sheet.name}) as pdf:
            for number, strips in enumerate(self.pages, 1):
                figure, top = Figure(_PAGE_IN), _PAGE_IN[1] - _TOP_IN
                for strip in strips:
                    _draw(figure, strip, top)
                    top -= strip.height
                footer = self._letters.lines(self.sheet.footer, WIDTH_IN - 0.5, 6)
                runs = [_Run(text, 0, line) for line, text in enumerate(footer)]
                runs.append(_Run(f"{number} / {len(self.pages)}", WIDTH_IN, right=True))
                _draw(figure, _Strip(0, runs, 6, colour=GREY), _BOTTOM_IN - 0.12)
                pdf.savefig(figure)

    def _strips(self, block: Block) -> Iterator[_Strip]:
        if isinstance(block, Picture):
            yield _Strip(block.height_in * self.scale, picture=block)
        elif isinstance(block, Table):
            yield from self._rows(block)
        else:
            size, bold, colour, above = _STYLES[block.style]
            size *= self.scale
            yield _Strip(above * self.scale)
            for text in self._letters.lines(block.text, WIDTH_IN, size, bold):
                yield _Strip(size * _LEADING, [_Run(text, 0)], size, bold, colour)
            if block.style in ("title", "heading"):
                yield _Strip(0.03, rule=BLUE if block.style == "title" else None)

    def _rows(self, table: Table) -> Iterator[_Strip]:
        size = 7.5 * self.scale
        widths = self._widths(table, size)
        yield _Strip(0.04)
        for number, row in enumerate([table.head, *table.rows]):
            runs, x = [], 0.0
            for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
                right = column not in table.texts
                lines = self._letters.lines(cell, width, size)
                runs += [_Run(text, x + width * right, line, right) for line, text in enumerate(lines)]
                x += width + _GUTTER_IN
            height = (max(run.line for run in runs) + 1.15) * size * _LEADING
            yield _Strip(height, runs, size, False, INK if number else GREY, FAINT if number else GREY)

    def _widths(self, table: Table, size: float) -> list[float]:
        """Give each column its longest cell's width. If that is too much, the widest columns wrap."""
        widths = [
            max(
                self._letters.width(cell, size)
                for cell in [*head.split("\n"), *(row[n] for row in table.rows)]
            )
            for n, head in enumerate(table.head)
        ]
        room, most = WIDTH_IN - _GUTTER_IN * (len(widths) - 1), WIDTH_IN
        while sum(min(width, most) for width in widths) > room:
            most *= 0.98
        widths = [min(width, most) for width in widths]
        return [width + (room - sum(widths)) / len(widths) for width in widths]


def _height(strips: Sequence[_Strip]) -> float:
    return sum(strip.height for strip in strips)


def _draw(figure: Figure, strip: _Strip, top: float) -> None:
    inches, bottom = figure.dpi_scale_trans, top - strip.height
    for run in strip.runs:
        figure.text(
            _LEFT_IN + run.x,
            top - (run.line + 0.82) * strip.size * _LEADING,
            run.text,
            transform=inches,
            size=strip.size,
            weight="bold" if strip.bold else "normal",
            color=strip.colour,
            ha="right" if run.right else "left",
        )
    if strip.rule:
        ends = [_LEFT_IN, _LEFT_IN + WIDTH_IN]
        figure.add_artist(Line2D(ends, [bottom] * 2, transform=inches, color=strip.rule, linewidth=0.6))
    if strip.picture:
        strip.picture.draw(figure, (_LEFT_IN, bottom, WIDTH_IN, strip.height))

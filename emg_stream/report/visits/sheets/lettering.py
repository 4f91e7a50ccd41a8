"""The fonts of one sheet, and the breaking of its text into lines."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import matplotlib
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from emg_stream.report.figures.drawing import styled
from emg_stream.report.figures.fonts import BASE_FONT, fonts_for
from emg_stream.report.visits.sheets.blocks import Sheet


class Lettering:
    def __init__(self, sheet: Sheet) -> None:
        characters = sorted({each for text in sheet.texts() for each in text if each.isprintable()})
        found = [fonts_for(each) for each in characters if not each.isascii()]
        self.complete = None not in found
        """False if no font on this computer has one of the characters."""
        self.families = tuple(dict.fromkeys([BASE_FONT, *(name for each in found for name in each or ())]))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        # Type 42 embeds the fonts as TrueType, so that the text can be searched and copied.
        style = {"font.family": list(self.families), "pdf.fonttype": 42}
        with styled(), matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            # A font that has no bold is used as it is, which matplotlib would report on stderr.
            log = logging.getLogger("matplotlib.font_manager")
            log.addFilter(_is_error)
            try:
                yield
            finally:
                log.removeFilter(_is_error)

    def width(self, text: str, size: float, bold: bool = False) -> float:
        """Return the width in inches. Kerning and joined letters can only make it less."""
        return size * sum(_advance(each, self.families, bold) for each in text) / 72

    def lines(self, text: str, width_in: float, size: float, bold: bool = False) -> list[str]:
        lines = []
        for paragraph in text.split("\n"):
            line = ""
            for word in re.findall(r" *[^ ]+", paragraph):
                # A word that is longer than a line, as in scripts without spaces, breaks anywhere.
                for piece in word if self.width(word.strip(), size, bold) > width_in + 1e-6 else [word]:
                    if line and self.width(line + piece, size, bold) > width_in + 1e-6:
                        lines.append(line)
                        line = ""
                    line = (line + piece).lstrip(" ")
            lines.append(line)
        return lines


def _is_error(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR


@cache
def _advance(character: str, families: tuple[str, ...], bold: bool) -> float:
    font = FontProperties(family=list(families), size=100, weight="bold" if bold else "normal")
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{character}|", "||")
    )
    return (with_it - without) / 100

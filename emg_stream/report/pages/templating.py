"""HTML from the templates. Everything that goes in is escaped."""

import re
from datetime import date
from functools import cache
from math import floor, isfinite, log10
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from emg_stream.model.text import counted
from emg_stream.model.verdict import LEVEL_WORDS
from emg_stream.model.version import __version__
from emg_stream.report.colours import LEVEL_COLOURS

UNKNOWN = "–"
MOST_ROWS = 30
"""A longer table is cut short on the page, which then names the CSV file that has all of it."""


def fixed(value: float | None, decimals: int = 0, sign: str = "", unit: str = "") -> str:
    if value is None or not isfinite(value):
        return UNKNOWN
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''}.{decimals}f}{unit}".replace("-", "−")


def significant(value: float | None) -> str:
    """Return three significant digits, without an exponent."""
    return fixed(value, max(0, 2 - floor(log10(abs(value)))) if value and isfinite(value) else 0)


def clock(seconds: float | None) -> str:
    if seconds is None or not isfinite(seconds):
        return UNKNOWN
    minutes, rest = divmod(round(seconds), 60)
    return f"{round(seconds)} s" if minutes < 2 else f"{minutes} min {rest} s".removesuffix(" 0 s")


def marked_blanks(text: str) -> Markup:
    """Highlight what stands in square brackets."""
    return Markup(re.sub(r"\[[^\[\]]*\]", r"<mark>\g<0></mark>", str(escape(text))))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values, today=date.today().isoformat())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("emg_stream.report.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        each.__name__: each for each in (fixed, significant, clock, counted, marked_blanks)
    }
    environment.globals |= {
        "version": __version__,
        "most_rows": MOST_ROWS,
        "level_words": LEVEL_WORDS,
        "level_colours": LEVEL_COLOURS,
    }
    return environment

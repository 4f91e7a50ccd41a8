"""A chart as plain data: panels above each other that share their x.

`painting` turns one into a PNG for the report, and `drawing` into a matplotlib figure for Python users. A
report of 16 channels has 64 charts, and matplotlib's axes take ten times as long as painting them directly.
Sizes of lines, dots and text are in points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.model.stream import Floats

INK, GREY, FAINT = "#1c2733", "#66727f", "#e3e8ed"
BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#aa5a8c", "#56b4e9"
"""These colours follow the Okabe-Ito palette, which colour-blind readers can tell apart."""
WIDTH_IN, DPI = 7.4, 170
LEFT_IN, RIGHT_IN, BOTTOM_IN = 0.68, 0.72, 0.42
DASHED, DOTTED = (4.0, 1.5), (1.0, 1.65)


@dataclass(frozen=True)
class Line:
    """NaN breaks a line, as it does a band."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 1.3
    dashes: tuple[float, float] | None = None
    label: str = ""


@dataclass(frozen=True)
class Band:
    x: Floats
    low: Floats
    high: Floats
    colour: str
    label: str = ""


@dataclass(frozen=True)
class Dots:
    x: ArrayLike
    y: ArrayLike
    colour: str
    size: float = 3
    label: str = ""


@dataclass(frozen=True)
class Spans:
    """Stretches of x, shaded over the panel's whole height."""

    edges: Sequence[Sequence[float]]
    colour: str


@dataclass(frozen=True)
class Heat:
    """Values as x × y between `left` and `right`. They fill the panel's height, with a colour bar beside."""

    values: Floats
    left: float
    right: float
    lowest: float
    highest: float
    title: str


@dataclass(frozen=True)
class Note:
    """Small text, centred on a place in x and on a share of the panel's height."""

    x: float
    share: float
    text: str
    colour: str = INK


Mark = Line | Band | Dots | Spans | Heat | Note


@dataclass(frozen=True)
class Panel:
    """Without `limits` a panel has no y axis. Marks are drawn in their order, and labelled ones get a key."""

    height_in: float
    label: str
    marks: Sequence[Mark] = ()
    limits: tuple[float, float] | None = None
    log: bool = False
    message: str = ""
    """Says why the panel is empty."""
    strip: bool = False
    """The panel is a thin strip, with its label level beside it and no frame."""

    @property
    def keyed(self) -> list[Line | Band | Dots]:
        return [mark for mark in self.marks if isinstance(mark, Line | Band | Dots) and mark.label]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: str
    ticks: dict[float, str] | None = None
    """Ticks with their text, where round numbers will not do."""
    rules: Sequence[float] = ()
    """Places of dotted lines through all panels."""
    cuts: Sequence[float] = ()
    """Places of grey bars through all panels."""
    numbers: dict[float, str] = field(default_factory=dict)
    """Text above the top panel."""


@dataclass(frozen=True)
class Chart:
    panels: Sequence[Panel]
    axis: Axis
    gap_in: float = 0.26
    top_in: float = 0.16
    width_in: float = WIDTH_IN
    right_in: float = RIGHT_IN


def limits_of(*values: ArrayLike, margin: float = 0.05, low: float | None = None) -> tuple[float, float]:
    """Return a range around all finite values, with a margin. `low` fixes its lower end."""
    known = np.concatenate([np.ravel(each) for each in values]).astype(np.float64)
    known = known[np.isfinite(known)]
    least, most = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    least = least if low is None else low
    room = margin * (most - least) if most - least > 1e-9 * abs(most) + 1e-30 else 0.05 * abs(most) or 1.0
    return least - room * (low is None), most + room

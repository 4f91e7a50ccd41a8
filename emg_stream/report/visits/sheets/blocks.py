"""What a sheet is made of. All text is plain: no markup is read in it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from matplotlib.figure import Figure

from emg_stream.model.version import __version__

WIDTH_IN = 7.1
Box = tuple[float, float, float, float]
"""Left, bottom, width and height, in inches from a figure's lower left corner."""


@dataclass(frozen=True)
class Words:
    text: str
    style: Literal["kind", "title", "heading", "plain", "strong", "small"] = "plain"


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    texts: Sequence[int] = (0,)
    """The columns that hold words, which stand on the left and may wrap."""


@dataclass(frozen=True)
class Picture:
    draw: Callable[[Figure, Box], None]
    height_in: float
    description: str


Block = Words | Table | Picture


@dataclass(frozen=True)
class Sheet:
    name: str
    """The title in the file's properties and at the foot of each page. It never holds a person's name."""
    sections: Sequence[Sequence[Block]]
    """A page breaks between sections, and inside one only if it is longer than a page."""

    @property
    def footer(self) -> str:
        return (
            f"{self.name}. Made with emg-stream {__version__} on {date.today()}. Not a medical device: "
            "read it together with what the person did and felt."
        )

    def texts(self) -> Iterator[str]:
        yield self.name
        for block in (block for section in self.sections for block in section):
            if isinstance(block, Table):
                yield from (cell for row in (block.head, *block.rows) for cell in row)
            else:
                yield block.text if isinstance(block, Words) else block.description

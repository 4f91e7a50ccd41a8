"""Electrode layouts: which channel lies where on a grid. docs/grids.md describes the file."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictInt, ValidationError, model_validator

from emg_stream.model.errors import InputError

VERSION = 1
EMPTY = 0
"""Stands for a place on a grid that has no electrode."""
MONTAGES = ("monopolar", "single_differential", "double_differential")
"""In the order of how often the amplifier has taken differences along a column."""

_MOST_PLACES = 4096
_LARGEST_FILE = 1 << 20
_SHAPE = re.compile(r"(\d{1,4})\s*[x×]\s*(\d{1,4})\s*(?::\s*(.*))?", re.IGNORECASE)
_SPACING = re.compile(r"(\d+(?:[.,]\d+)?)\s*mm", re.IGNORECASE)

_SNAKE = ((EMPTY, *range(1, 13)), range(25, 12, -1), range(26, 39), range(51, 38, -1), range(52, 65))
KNOWN_GRIDS = {
    "GR08MM1305": (_SNAKE, 8.0),
    "GR04MM1305": (_SNAKE, 4.0),
    "GR10MM0808": (tuple(range(last, last - 8, -1) for last in range(8, 65, 8)), 10.0),
}
"""The columns and the spacing in mm of OT Bioelettronica's grids, in openhdemg's orientation 180."""

DEMO_GRID, DEMO_LAYOUT = "demo-grid", "vastus_lateralis=GR08MM1305"
"""The source that plays a synthetic grid, and the layout that it has unless another is given."""

Electrode = Annotated[StrictInt, Field(ge=0)] | str
"""A channel's number from 1, or its name."""
Millimetres = Annotated[float, Field(ge=0.5, le=50)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Wiring(_Strict):
    """One grid. Its columns run along the muscle fibres."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    description: str = ""
    columns: Annotated[tuple[tuple[Electrode, ...], ...], Field(min_length=1)]
    spacing_mm: Millimetres
    column_spacing_mm: Millimetres | None = None
    montage: Literal["monopolar", "single_differential", "double_differential"] = "monopolar"
    sampled_together: bool = True
    leave_out: tuple[Electrode, ...] = ()
    velocity_channels: tuple[Electrode, ...] = ()

    @property
    def electrodes(self) -> list[int | str]:
        return [each for column in self.columns for each in column if each != EMPTY]

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if len({len(column) for column in self.columns}) > 1:
            raise ValueError(f"its columns differ in length. Write {EMPTY} for a place without an electrode")
        if len(self.electrodes) < 2 or len(self.columns) * len(self.columns[0]) > _MOST_PLACES:
            raise ValueError(f"a grid needs from 2 to {_MOST_PLACES} electrodes")
        return self


class _Placing(_Strict):
    """The keys of a file that say how to arrive at the columns."""

    type: str | None = None
    first_channel: Annotated[StrictInt, Field(ge=1)] = 1
    orientation: Literal[0, 180] = 180
    across_fibres: bool = False


class ElectrodeLayout(_Strict):
    """The grids of a run, with every column written out. A recording stores this, in a layout file's keys."""

    version: int
    grid: Annotated[tuple[Wiring, ...], Field(min_length=1)]
    other_channels: bool = True
    """Whether channels that lie on no grid are allowed, as ordinary sensors."""

    @model_validator(mode="after")
    def _nothing_repeats(self) -> Self:
        for each, count in Counter(each for grid in self.grid for each in grid.electrodes).items():
            if count > 1:
                raise ValueError(f"channel {each} is there {count} times. Give each channel one place")
        if len({grid.name for grid in self.grid}) < len(self.grid):
            raise ValueError("two grids have the same name. Give each its own")
        return self


def read_layout(value: Any) -> ElectrodeLayout | None:
    """Return the layout for a grid's type, ROWSxCOLUMNS:Nmm, a file's path or a file's content.

    "MUSCLE=" before one of the first two names the grid. "none" gives None.
    """
    if value is None or isinstance(value, ElectrodeLayout):
        return value
    if isinstance(value, Mapping):
        return _from_content(value)
    text = str(value).strip()
    if text.lower() in ("", "none"):
        return None
    name, _, kind = (part.strip() for part in text.rpartition("="))
    if kind.upper() in KNOWN_GRIDS or _SHAPE.fullmatch(kind):
        grid = {"name": name or "grid", "type": kind}
        return _from_content({"version": VERSION, "grid": [grid], "other_channels": False})
    return _from_content(_read_file(Path(text)))


def _read_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE)
        # Windows editors write a byte-order mark, or UTF-16.
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(
            f"it is no known grid and no file that can be read ({error.strerror}). Give "
            f"{', '.join(KNOWN_GRIDS)}, a shape with its spacing such as 8x1:5mm, or a layout file."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is not valid TOML ({error}). Correct it and save it as UTF-8.") from None


def _from_content(content: Mapping[str, Any]) -> ElectrodeLayout:
    version, grids = content.get("version"), content.get("grid")
    if type(version) is int and version > VERSION:
        raise InputError(f"it has version {version}, which is newer than this program. Update emg-stream.")
    if type(version) is not int or version < 1:
        raise InputError(f'it lacks its version. Begin the file with the line "version = {VERSION}".')
    if not isinstance(grids, list | tuple) or not grids or not all(isinstance(g, Mapping) for g in grids):
        raise InputError("it holds no grid. Describe each one under a line [[grid]].")
    wirings = []
    for number, keys in enumerate(grids, 1):
        try:
            wirings.append(_wiring({"name": "grid" if len(grids) == 1 else f"grid {number}", **keys}))
        except ValidationError as error:
            raise InputError(f"in grid {number}, {_problem(error)}.") from None
    try:
        return ElectrodeLayout.model_validate({**content, "grid": wirings})
    except ValidationError as error:
        raise InputError(f"{_problem(error)}.") from None


def _wiring(keys: dict[str, Any]) -> Wiring:
    placing = _Placing.model_validate({key: keys.pop(key) for key in _Placing.model_fields if key in keys})
    if placing.type is not None:
        if "columns" in keys:
            raise InputError("a grid has both a type and columns. Keep one of them.")
        columns, spacing_mm = _of_type(placing.type)
        keys = {"description": placing.type, "columns": columns} | spacing_mm | keys
    wiring, shift = Wiring.model_validate(keys), placing.first_channel - 1
    columns = [
        [each + shift if isinstance(each, int) and each != EMPTY else each for each in column]
        for column in wiring.columns
    ]
    if placing.orientation == 0:
        columns = [column[::-1] for column in columns[::-1]]
    if placing.across_fibres:
        columns = [list(row) for row in zip(*columns, strict=True)]
    return Wiring.model_validate(keys | {"columns": columns})


def _of_type(text: str) -> tuple[list[list[Any]], dict[str, float]]:
    """Return the columns of a known grid or of a shape, and its spacing if it has one."""
    if known := KNOWN_GRIDS.get(text.strip().upper()):
        return [list(column) for column in known[0]], {"spacing_mm": known[1]}
    if not (shape := _SHAPE.fullmatch(text.strip())):
        raise InputError(
            f'"{text}" is no known grid. Give {", ".join(KNOWN_GRIDS)}, a shape such as 8x1:5mm, or columns.'
        )
    rows, count, spacing = int(shape[1]), int(shape[2]), _SPACING.fullmatch(shape[3] or "")
    if not 2 <= rows * count <= _MOST_PLACES:
        raise InputError(f"a grid needs from 2 to {_MOST_PLACES} electrodes.")
    if not spacing:
        raise InputError(f"it lacks the spacing of the electrodes in mm. Write it like {rows}x{count}:5mm.")
    columns = [list(range(first, first + rows)) for first in range(1, rows * count + 1, rows)]
    return columns, {"spacing_mm": float(spacing[1].replace(",", "."))}


def _problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = problem["loc"][0] if problem["loc"] else None
    if problem["type"] == "missing":
        return {
            "spacing_mm": "the spacing of the electrodes is missing. Add it like spacing_mm = 8",
            "columns": 'the wiring is missing. Add columns, or a type such as type = "GR08MM1305"',
        }.get(str(key), f"{key} is missing")
    if problem["type"] == "extra_forbidden":
        known = ", ".join([*_Placing.model_fields, *Wiring.model_fields])
        return f'"{key}" is unknown here. The keys of a [[grid]] are {known}'
    reason = problem["msg"].removeprefix("Value error, ")
    return f"{key} is wrong: {reason}" if key else reason

"""Finding the signals in a tree of arrays, and judging each by its name and its first samples."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.arrays import tree
from emg_stream.formats.arrays.facts import RATE, Fact, Facts
from emg_stream.formats.arrays.tree import Place, Tree, Unreadable
from emg_stream.formats.channels import channel
from emg_stream.formats.columns import shapes
from emg_stream.formats.columns.names import describe, mark_time, spaced
from emg_stream.formats.survey import Axis, Column, Evidence

_SHORTEST = 32
_SHORT = 500
"""Beside an array ten times as long, one below this length is a list of settings or results."""
_HEAD = 2000
_PLAIN_NAME = re.compile(r"(?i)data|values?|signals?|samples|raw|y|\(\d+\)|arr_0|")
_BY_VALUES = ("time", "a counter", "a label")
"""People call their samples "s", "samples" or "trial1", so these reasons need the values to agree."""


@dataclass(eq=False)
class Array:
    """A vector or a matrix that is long enough to be sampled."""

    place: Place
    node: Any
    above: tuple[Any, ...]
    columns: dict[int, Column] = field(default_factory=dict)
    """Its signals, under their rows in `tree.by_channel`."""
    clock: tuple[int, Column] | None = None
    """The row that holds time, if one does."""

    @property
    def length(self) -> int:
        return max(self.node.shape)

    @property
    def width(self) -> int:
        return min(self.node.shape) if len(self.node.shape) == 2 else 1


def find_arrays(content: Tree) -> tuple[list[Array], dict[Place, Unreadable]]:
    """Return the arrays in the file's order with their columns, and what cannot be read."""
    arrays, unreadable = [], {}
    for place, node, above in tree.walk(content):
        if isinstance(node, Unreadable):
            unreadable[place] = node
        elif tree.is_array(node) and max(node.shape) >= _SHORTEST and not _is_rates(place, node):
            if len(node.shape) > 2:
                kind = f"an array of {' × '.join(map(str, node.shape))}"
                unreadable[place] = Unreadable(kind, "Save one trial as samples × channels")
            else:
                arrays.append(Array(place, node, above))
    longest = max((array.length for array in arrays), default=0)
    arrays = [array for array in arrays if array.length >= min(_SHORT, longest / 10)]
    limits.check(sum(array.width for array in arrays), limits.COLUMNS, "channels")
    _Judge(arrays).describe_all()
    return arrays, unreadable


def _is_rates(place: Place, node: Any) -> bool:
    return bool(RATE.fullmatch(spaced(place[-1]))) and max(node.shape) <= limits.COLUMNS


class _Judge:
    def __init__(self, arrays: list[Array]) -> None:
        self._arrays = arrays
        self._sampled = {id(node) for array in arrays for node in (array.node, *array.above)}
        self._facts: dict[int, list[Fact]] = {}
        self._heads = {array: tree.by_channel(array.node, _HEAD).astype(float) for array in arrays}
        self._signals = [a for a in arrays if a.width > 1 or not _axis(self._heads[a][0], a.place[-1])]
        # A name that stands above every signal, such as the recording's, tells none from the others.
        places = [array.place[:-1] for array in self._signals]
        levels = [len(set(names)) == 1 for names in zip(*places, strict=False)]
        self._shared = [*levels, False].index(False) if len(places) > 1 else 0

    def describe_all(self) -> None:
        count = 0
        for array in self._arrays:
            self._describe(array, count)
            count += len(array.columns)
        self._tell_apart()

    def _describe(self, array: Array, first: int) -> None:
        scopes = [self._facts_of(node) for node in array.above if isinstance(node, dict)]
        facts = Facts(array.place, scopes, array.width)
        alone = sum(other.above[0] is array.above[0] for other in self._signals) == 1
        plain = bool(_PLAIN_NAME.fullmatch(array.place[-1]))
        names, units, (rates, doubt) = facts.names(alone and plain), facts.units(), facts.rates()
        title = _title(array.place)
        for row, head in enumerate(self._heads[array]):
            name = names[row] if names else title if array.width == 1 else ""
            axis = _axis(head, name) if name or row in (0, array.width - 1) else None
            if axis is Axis.TIME and not array.clock:
                clock = describe(name or "time", -1)
                mark_time(clock, clock.tick_s or facts.tick_s())
                array.clock = row, clock
            if axis:
                continue
            index, unit = first + len(array.columns), units[row] if units else ""
            column = channel(name, index, unit, rates[row] if rates else 0)
            if column.left_out in _BY_VALUES and not shapes.is_label(head):
                column.left_out = None
            column.axis = None
            if not name and title:
                column.name, column.named = f"{title} {row + 1}", True
            if not column.left_out and column.evidence < Evidence.MUSCLE and not (names and array.width > 1):
                self._inherit(column, array.place, head)
            column.rate_notes += [doubt] if doubt else []
            if 10 * array.width > array.length:
                column.notes.append(f"the longer axis, of {array.length}, was taken for time.")
            array.columns[row] = column

    def _inherit(self, column: Column, place: Place, head: np.ndarray) -> None:
        """Let the nearest name that says anything decide, as "acc" does for acc.x and "emg" for emg.ch1."""
        for name in reversed(place[self._shared :]):
            said = describe(name, 0)
            column.unit = column.unit or said.unit
            if said.left_out and (said.left_out not in _BY_VALUES or shapes.is_label(head)):
                # The name of a file's only struct is that of the experiment, such as "force_task".
                if name is place[-1] or len(self._signals) > 1:
                    column.left_out = said.left_out
                return
            if said.evidence >= Evidence.MUSCLE:
                column.evidence, column.presumed = said.evidence, True
                return

    def _facts_of(self, node: dict) -> list[Fact]:
        """Return a struct's small fields, with those of the structs in it that hold no signal."""
        if id(node) not in self._facts:
            facts = self._facts[id(node)] = []
            for name, value in node.items():
                if id(value) in self._sampled:
                    continue
                if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
                    facts += [Fact((name, key), [item.get(key) for item in value]) for key in value[0]]
                elif isinstance(value, dict):
                    facts += [Fact((name, *fact.place), fact.value) for fact in self._facts_of(value)]
                else:
                    facts.append(Fact((name,), value))
        return self._facts[id(node)]

    def _tell_apart(self) -> None:
        """Put its place before a name that several arrays have, as in "left.biceps"."""
        owners: dict[str, set[Array]] = {}
        for array in self._arrays:
            for column in array.columns.values():
                owners.setdefault(column.name, set()).add(array)
        for array in self._arrays:
            place, title = tree.written(array.place[self._shared :]), _title(array.place)
            for column in array.columns.values():
                if len(owners[column.name]) > 1:
                    own = (
                        column.name.removeprefix(title)
                        if column.name.startswith(title)
                        else f" {column.name}"
                    )
                    column.name = place + own


def _title(place: Place) -> str:
    """Return the last name that is more than a word like "data", with any number of a cell after it."""
    for at in reversed(range(len(place))):
        if not _PLAIN_NAME.fullmatch(place[at]):
            return tree.written((place[at], *(name for name in place[at + 1 :] if name.startswith("("))))
    return tree.written(place)


def _axis(head: np.ndarray, name: str) -> Axis | None:
    """Tell a clock or a counter by its first values. Without such a name, it must also rise evenly."""
    head = head[np.isfinite(head)]
    said = describe(name, 0).axis
    if not shapes.rises(head):
        return Axis.COUNTER if said is Axis.COUNTER and shapes.wraps(head) else None
    steps = np.diff(head)
    if said:
        return Axis.TIME if said is Axis.TIME or np.median(steps) < 1 else said
    if np.mean(np.abs(steps - np.median(steps)) <= 0.01 * np.median(steps)) < 0.9:
        return None
    return Axis.COUNTER if np.median(steps) == 1 else Axis.TIME

"""The content of a MATLAB, HDF5 or NumPy file in one form.

A node is a dict, a list, a text, a float, a NumPy array of real numbers with no axis of length one, a
`Stored` array or something `Unreadable`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from emg_stream.formats.header_fields import field_text

Tree = dict[str, Any]
Place = tuple[str, ...]
"""The names that lead to a node. An item of a list is named like "(2)", counting from 1 as MATLAB does."""


@dataclass(frozen=True)
class Stored:
    """An array that stays in the file until it is needed."""

    shape: tuple[int, ...]
    load: Callable[[int | None], np.ndarray]
    """Takes how much of the longest axis to read, or None for all."""


@dataclass(frozen=True)
class Unreadable:
    """Something that may hold samples, in a form that is not read."""

    kind: str
    steps: str


OBJECT = Unreadable(
    "a MATLAB table, timetable or other object",
    "In MATLAB, convert it with table2array and save that, or write it out with writetable",
)


def from_numpy(array: np.ndarray) -> Any:
    """Return the node for an array that holds no Python objects."""
    array = array.squeeze()
    if array.dtype.names:
        return {name: from_numpy(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "SU":
        texts = [
            field_text(each) if isinstance(each, bytes) else each.strip() for each in array.ravel().tolist()
        ]
        return texts if len(texts) > 1 else "".join(texts)
    if array.dtype.kind == "c":
        return Unreadable("complex numbers", "Save the raw signal")
    if array.dtype.kind not in "iufb" or not array.size:
        return []
    return array if array.ndim else float(array)


def is_array(node: Any) -> bool:
    return isinstance(node, np.ndarray | Stored)


def numbers(node: Any) -> np.ndarray:
    return node.load(None) if isinstance(node, Stored) else np.asarray(node)


def by_channel(node: np.ndarray | Stored, most: int | None = None) -> np.ndarray:
    """Return an array as channels × samples, up to `most` samples. Time is the longer axis."""
    array = np.atleast_2d(node.load(most) if isinstance(node, Stored) else node)
    return (array.T if len(node.shape) == 2 and node.shape[0] >= node.shape[1] else array)[:, :most]


def texts(node: Any) -> list[str]:
    """Return a text or a list of texts and empty cells as a list, and anything else as an empty list."""
    items = node if isinstance(node, list) else [node]
    items = ["" if isinstance(item, list) and not item else item for item in items]
    return items if all(isinstance(item, str) for item in items) else []


def children(node: Any) -> list[tuple[str, Any]]:
    if isinstance(node, dict):
        return list(node.items())
    return [(f"({at})", item) for at, item in enumerate(node, 1)] if isinstance(node, list) else []


def walk(node: Any, place: Place = (), above: tuple[Any, ...] = ()) -> Iterator[tuple[Place, Any, tuple]]:
    """Yield every node with its place and the nodes that hold it, the nearest first."""
    yield place, node, above
    for name, child in children(node):
        yield from walk(child, (*place, name), (node, *above))


def written(place: Place) -> str:
    return ".".join(place).replace(".(", "(")

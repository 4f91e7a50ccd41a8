"""MATLAB files: through scipy up to version 7, and as HDF5 in version 7.3."""

from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.formats.arrays.any_layout import survey_of
from emg_stream.formats.arrays.hdf5.content import hdf5_tree
from emg_stream.formats.arrays.matlab.checking import KIND, checked
from emg_stream.formats.arrays.matlab.vendors import LAYOUTS
from emg_stream.formats.arrays.tree import OBJECT, Tree, from_numpy
from emg_stream.formats.library import reading
from emg_stream.formats.survey import Request, Survey


def read(path: Path, request: Request) -> Survey:
    with reading(KIND):
        content = _content(path)
        for layout in LAYOUTS:
            if survey := layout(content, request):
                return survey
        return survey_of(content, "matlab", request)


def _content(path: Path) -> Tree:
    with path.open("rb") as file:
        if file.read(128)[124:] in (b"\0\2IM", b"\2\0MI"):
            return hdf5_tree(path, "MATLAB 7.3", matlab=True)
        from scipy.io import loadmat

        file.seek(0)
        variables = loadmat(checked(file, path.stat().st_size), struct_as_record=False)
    content = {name: _node(value) for name, value in variables.items() if not name.startswith("__")}
    # Some releases of scipy file an object under "None".
    return {"a variable" if name == "None" else name: node for name, node in content.items()}


def _node(value: Any) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque, mat_struct

    if isinstance(value, MatlabOpaque):
        return OBJECT
    if isinstance(value, mat_struct):
        return {name: _node(getattr(value, name)) for name in value._fieldnames}
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabFunction):
        return []
    if value.dtype != object:
        return from_numpy(value)
    items = [_node(item) for item in value.ravel(order="F")]
    return items[0] if len(items) == 1 else items

"""Values for a whole electrode grid, from its band-passed channels."""

from collections.abc import Mapping
from math import nan

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.entropy import permutation_entropy
from emg_stream.model.catalog import GLOBAL_COLUMNS
from emg_stream.model.stream import Floats


def global_parameters(
    filtered_window: Floats, values: Mapping[str, Floats], good: NDArray[np.bool_]
) -> dict[str, float]:
    """Return `GLOBAL_COLUMNS` for one window: the mean of each measure over the `good` channels that have it.

    `values` holds the window's `mdf` and `mnf` per channel.
    """
    good = np.asarray(good, dtype=bool)
    window = filtered_window[:, good]
    iemg = np.abs(window).sum(axis=0)
    per_channel = (
        np.sqrt(np.einsum("ij,ij->j", window, window) / len(window)),
        iemg / len(window),
        iemg,
        values["mdf"][good],
        values["mnf"][good],
        permutation_entropy(window),
    )
    return {column.key: _mean(each) for column, each in zip(GLOBAL_COLUMNS, per_channel, strict=True)}


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else nan

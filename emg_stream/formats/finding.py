"""Which files in a folder are recordings."""

from collections.abc import Iterable
from pathlib import Path

from emg_stream.formats.bids.names import RECORDING, dataset_of
from emg_stream.formats.table import SUFFIXES


def recordings_among(folder: Path, names: Iterable[str]) -> list[str]:
    """Return the names of recordings. In a BIDS dataset those are the EMG files, and none of the tables."""
    if dataset_of(folder):
        return [name for name in names if RECORDING.fullmatch(name)]
    return [name for name in names if name.lower().removesuffix(".gz").endswith(SUFFIXES)]


def folders_among(folder: Path, names: Iterable[str]) -> list[str]:
    """Return the folders to look into. Beside its people, a BIDS dataset holds copies and results."""
    if dataset_of(folder) == folder.resolve():
        return [name for name in names if name.startswith("sub-")]
    return list(names)

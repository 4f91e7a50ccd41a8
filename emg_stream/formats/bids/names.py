"""How BIDS names its files and folders."""

import os
import re
from pathlib import Path

DESCRIPTION = "dataset_description.json"
RECORDING = re.compile(r"sub-[A-Za-z0-9+]+(?:_[a-z]+-[A-Za-z0-9+]+)*_emg\.[eb]df")


def dataset_of(folder: Path) -> Path | None:
    """Return the root of the dataset, if `folder` is that root or lies in one of its people's folders."""
    folder = folder.resolve()
    people = (each.parent for each in (folder, *folder.parents[:2]) if each.name.startswith("sub-"))
    roots = (root for root in (folder, *people) if os.path.isfile(root / DESCRIPTION))  # noqa: PTH113 (never raises)
    return next(roots, None)


def parts_of(name: str) -> set[str]:
    """Return the parts of a file name before its suffix, such as {"sub-01", "task-hold"}."""
    return set(name.split("_")[:-1])

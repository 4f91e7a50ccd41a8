"""Sizes past which a file is refused. They lie above what labs produce; docs/files.md lists them."""

from emg_stream.model.errors import InputError

FILE_BYTES = 32 * 2**30
"""Applies both to the size on disk and to the unpacked size."""
PACKING_RATIO = 500
"""The largest ratio of unpacked to packed size.

Recordings reach about 20, or 200 if most of their channels are unused.
"""
PACKING_GRACE_BYTES = 64 * 2**20
WORKBOOK_BYTES = 2 * 2**30
WORKBOOK_CELLS = 50_000_000
LINE_BYTES = 2**20
HEADER_LINES = 5000
COLUMNS = 4096
ENTRIES = 200_000
"""The variables, fields and cells of a MATLAB or HDF5 file."""
NESTING = 32
SAMPLES = 2**30
"""Counted over all columns that are read. This many samples take 8 GiB of memory."""


def check(amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"it has more than {limit:,} {what}. Export a shorter part or fewer channels.")


def check_unpacked(unpacked: int, packed: int, limit: int | None = None) -> None:
    check(unpacked, limit or FILE_BYTES, "bytes when unpacked")
    if unpacked > max(PACKING_GRACE_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks to more than {PACKING_RATIO} times its size. If it is a recording, unpack it first."
        )

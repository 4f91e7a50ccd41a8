"""Keeps the compiled kernels where they can be written, and drops those of an earlier installation."""

import os
import sys
import zlib
from contextlib import suppress
from pathlib import Path

from emg_stream.model.extras import in_bundle
from emg_stream.model.places import PACKAGE, own_folder, try_writing


def choose_cache(package: Path = PACKAGE) -> None:
    """Call this before any kernel is defined."""
    installation = f"{package}{(package / '__init__.py').stat().st_mtime_ns}"
    name = f"compiled-{zlib.crc32(os.fsencode(installation)):08x}"
    beside = package / "__pycache__"
    try:
        beside.mkdir(exist_ok=True)
        try_writing(beside)
    except OSError:
        _use_own_folder(
            own_folder("cache") / name, has_bytecode=any(beside.glob("*.pyc")) and not in_bundle()
        )
        return
    # numba checks only a kernel's own file, and an update leaves its cache behind. It would go on running
    # the old code of every function that the kernel calls.
    if package.parent.name == "site-packages" and not (beside / name).exists():
        with suppress(OSError):
            for old in [*package.rglob("__pycache__/*.nb[ic]"), *beside.glob("compiled-*")]:
                old.unlink(missing_ok=True)
            (beside / name).touch()


def _use_own_folder(folder: Path, has_bytecode: bool) -> None:
    # Left to itself, numba tests the program's folder with `tempfile`, which never returns on Windows.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "numba"))
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()
    if not has_bytecode and sys.pycache_prefix is None:
        sys.pycache_prefix = str(folder)

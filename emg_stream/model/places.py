"""Where the program keeps its own files, and whether it may write somewhere."""

import os
from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).resolve().parent.parent


def own_folder(kind: Literal["cache", "data", "log"]) -> Path:
    """Return this user's folder of that kind, which need not exist yet. EMG_STREAM_HOME moves them all."""
    if home := os.environ.get("EMG_STREAM_HOME"):
        return Path(home, kind).absolute()
    import platformdirs

    return getattr(platformdirs, f"user_{kind}_path")("emg-stream", False)


def try_writing(folder: Path) -> None:
    """Make and remove a file in `folder`, or raise OSError.

    `tempfile` cannot be used for this: on Windows it answers a refusal by trying two billion other names.
    """
    probe = folder / f".emg-stream-{os.urandom(6).hex()}.part"
    probe.touch(exist_ok=False)
    probe.unlink()

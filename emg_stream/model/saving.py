"""Writing files without harming the ones that are there."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath, PureWindowsPath

from emg_stream.model.errors import InputError
from emg_stream.model.places import try_writing

_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Check the disk, or choose another place."
    )


def _why_not_on_windows(name: str) -> str | None:
    """Say why Windows cannot have a file or folder of this name, or return None if it can."""
    if sign := _FORBIDDEN.search(name):
        # A colon is the dangerous one: NTFS accepts it, and hides the data in a stream of another file.
        return f"allows no {sign[0]!r} in a name"
    if device := _DEVICE.fullmatch(name):
        return f"keeps the name {device[1]} for a device"
    if name.endswith((".", " ")) and name not in (".", ".."):
        return "drops a dot or a space at the end of a name"
    return None


def check_name(path: PurePath) -> None:
    """On Windows, refuse the path of a file or folder that would be made as something else, or not at all."""
    if sys.platform == "win32":
        windows_path = PureWindowsPath(path)
        for name in windows_path.parts[bool(windows_path.anchor) :]:
            if reason := _why_not_on_windows(name):
                raise InputError(f"Cannot write {path}: Windows {reason}. Choose another name.")


def check_writable(path: Path) -> None:
    """Refuse a path at which no file can be made. A file that is already there is the caller's concern."""
    check_name(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
        if os.path.lexists(path):
            try_writing(path.parent)
        else:
            # Creating the file is the only sure test of whether the file system accepts its name.
            path.touch(exist_ok=False)
            path.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, then sync that file and rename it to `path`.

    If anything fails, the temporary file is removed and `path` stays as it was.
    """
    check_name(path)
    draft = path.parent / f".emg-stream-{os.urandom(6).hex()}.part"
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()

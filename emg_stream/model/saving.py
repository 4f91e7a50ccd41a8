"""Writing files without harming the ones that are there."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emg_stream.model.errors import InputError


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Check the disk, or choose another place."
    )


def check_writable(path: Path) -> None:
    """Refuse a path at which no file can be made. A file that is already there is the caller's concern."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
        if os.path.lexists(path):
            tempfile.TemporaryFile(dir=path.parent).close()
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

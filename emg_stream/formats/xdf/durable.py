"""An append-only file, in which each append either reaches the disk whole or is undone."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from emg_stream.model.errors import InputError
from emg_stream.model.saving import cannot_write, check_writable

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)
"""Some network drives take data but have no way to confirm it."""


def check_new_recording(path: Path) -> None:
    """Refuse a path that cannot take a new recording, and leave nothing behind."""
    check_writable(path)
    if os.path.lexists(path):
        raise _exists(path)
    if path.suffix.lower() != ".xdf":
        raise InputError(
            f"A recording is an XDF file, so end the name {path.name} in .xdf. "
            "`emg-stream export` turns it into CSV or BDF+ afterwards."
        )


def _exists(path: Path) -> InputError:
    return InputError(f"{path} already exists, and a recording never overwrites a file. Choose another name.")


def _flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There fsync stops at the drive's cache. Not every file system knows the full form, and a real fault
        # of the disk shows again in fsync.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


class DurableFile:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise _exists(path) from None
        except OSError as error:
            raise cannot_write(path, error) from None

    def append(self, data: bytes | bytearray) -> None:
        """Add all of `data` and wait for the disk, or raise OSError and leave the file as it was."""
        try:
            self._file.seek(self.size)
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            self._sync()
        except OSError:
            with suppress(OSError):
                self._file.truncate(self.size)
            raise
        self.size += len(data)

    def close(self, *, keep: bool = True) -> None:
        # Everything that was appended is on the disk already.
        with suppress(OSError):
            self._file.close()
            if not keep:
                self.path.unlink()

    def _sync(self) -> None:
        try:
            _flush_to_disk(self._file.fileno())
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise
        if not self.size:
            # A new file survives a power cut only if its folder is synced too. Windows does not need this,
            # and cannot open a folder, so errors are ignored.
            with suppress(OSError):
                folder = os.open(self.path.parent, os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

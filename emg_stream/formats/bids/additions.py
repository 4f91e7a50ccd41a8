"""Adding files and rows to a folder, all of them or none, and never over what is there."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from emg_stream.formats.bids.tables import row_to_add
from emg_stream.model.saving import cannot_write


class Additions:
    def __init__(self) -> None:
        self.undo: list[Callable[[], object]] = []

    def claim(self, path: Path) -> Path:
        """Create an empty file for the caller to replace. This fails if another program took the name."""
        for folder in reversed([each for each in path.parents if not each.exists()]):
            folder.mkdir(exist_ok=True)
            self.undo.append(folder.rmdir)
        path.touch(exist_ok=False)
        self.undo.append(path.unlink)
        return path

    def write(self, path: Path, text: str) -> None:
        self.claim(path).write_bytes(text.encode(errors="replace"))

    def add_row(self, path: Path, row: Mapping[str, str]) -> None:
        if not (content := row_to_add(path, row)):
            return
        size = (path if path.exists() else self.claim(path)).stat().st_size
        with path.open("ab") as file:
            self.undo.append(lambda: os.truncate(path, size))
            file.write(content)


@contextmanager
def adding_to(root: Path) -> Iterator[Additions]:
    additions = Additions()
    try:
        yield additions
    except BaseException as error:
        for step in reversed(additions.undo):
            with suppress(OSError):
                step()
        if isinstance(error, OSError):
            raise cannot_write(Path(error.filename or root), error) from None
        raise

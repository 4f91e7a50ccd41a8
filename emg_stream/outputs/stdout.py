"""Writing to a terminal, or to a pipe whose reader may go away."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from emg_stream.model.errors import EmgStreamError


class ReaderGoneError(EmgStreamError):
    """The program that read standard output has closed it."""


@contextmanager
def writing_stdout() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
            raise ReaderGoneError("The program that read standard output has closed it.") from None
        raise EmgStreamError(f"Cannot write to standard output: {error.strerror}. Check the disk.") from None

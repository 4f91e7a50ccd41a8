"""Calling another package's reader on a file that may be damaged."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from emg_stream.model.errors import InputError


@contextmanager
def reading(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect the library's warnings, and turn whatever it raises into one clear error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, PermissionError, KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        # A panic in a Rust library arrives as a BaseException, which `except Exception` would miss.
        except BaseException as error:
            raise damaged(kind, str(error) or type(error).__name__) from None


def damaged(kind: str, detail: str) -> InputError:
    return InputError(f"it is not a sound {kind} file ({' '.join(detail.split())[:120]}). Export it again.")

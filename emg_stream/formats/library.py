"""Calling another package's reader on a file that may be damaged."""

import re
import struct
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from emg_stream.model.errors import InputError
from emg_stream.model.extras import install_advice


@contextmanager
def reading(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect the library's warnings, and turn whatever it raises into one clear error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, PermissionError, KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except struct.error:
            raise damaged(kind, "a header is cut short") from None
        # A panic in a Rust library arrives as a BaseException, which `except Exception` would miss.
        except BaseException as error:
            raise damaged(kind, str(error) or type(error).__name__) from None


def damaged(kind: str, detail: str) -> InputError:
    # Python's own words for a failed conversion mean nothing to a user.
    conversion = r"(?:invalid literal for int\(\) with base \d+|could not convert string to float): b?(.*)"
    detail = re.sub(conversion, r"its header has \1 where a number belongs", detail)
    return InputError(f"it is not a sound {kind} file ({' '.join(detail.split())[:120]}). Export it again.")


def require(package: str, kind: str) -> None:
    """Refuse a file whose reader is in the extra `formats`, if that is not installed."""
    if find_spec(package) is None:
        newest = (
            ", which needs Python 3.14 or older" if package == "h5py" and sys.version_info >= (3, 15) else ""
        )
        raise InputError(f"{kind} files need the package {package}{newest}. {install_advice('formats')}")

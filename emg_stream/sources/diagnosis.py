"""What `doctor` says about live sources."""

import time
from contextlib import closing

from emg_stream.model.errors import EmgStreamError, SourceError
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk, Notice
from emg_stream.model.text import counted
from emg_stream.sources.address import Address
from emg_stream.sources.schemes import Scheme, all_schemes, read_address

_SAMPLE_S = 10.0
_MOST_NAMES = 8


def source_support() -> list[str]:
    """Return the schemes that are ready, and a line for each that lacks something. Nothing is contacted."""
    ready, lacking = [], []
    for name, scheme in all_schemes().items():
        try:
            if scheme.check:
                scheme.check()
            ready.append(f"{name}://")
        except EmgStreamError as error:
            lacking.append(str(error))
    return [" ".join(ready), *lacking]


def check_address(text: str) -> tuple[Scheme, Address]:
    """Refuse a malformed address, and contact nothing. A bare host is a Trigno."""
    scheme, address = read_address(Settings(source=text if "://" in text else f"trigno://{text}"))
    scheme.make(address)
    return scheme, address


def describe_source(text: str) -> list[str]:
    """Return lines about the source at an address, or raise `EmgStreamError`."""
    scheme, address = check_address(text)
    if scheme.describe:
        return scheme.describe(address)
    with closing(scheme.make(address)) as source:
        info = source.open()
        names = ", ".join(info.channels[:_MOST_NAMES]) + ", ..." * (len(info.channels) > _MOST_NAMES)
        lines = [
            info.source or scheme.title,
            f"{counted(len(info.channels), 'channel')} at {info.rate_hz:.7g} Hz, "
            f"in {info.unit or 'an unknown unit'}: {names}",
        ]
        deadline = time.monotonic() + _SAMPLE_S
        while not isinstance(delivery := source.read(), Chunk):
            if isinstance(delivery, Notice):
                lines.append(delivery.message)
            if time.monotonic() > deadline:
                raise SourceError(f"{lines[0]} sent no sample in {_SAMPLE_S:g} s. Check that it is running.")
        return [*lines, "Samples arrive."]

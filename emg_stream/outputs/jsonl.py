"""One JSON object per line."""

import json
from collections.abc import Callable, Sequence
from typing import TextIO

from emg_stream.model.records import to_records
from emg_stream.model.results import Result, Start
from emg_stream.outputs.stdout import writing_stdout


class JsonLines:
    """Lines are ASCII, so that they survive any code page, and are flushed as they come."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._encode: Callable[[object], str] = json.JSONEncoder(allow_nan=False, check_circular=False).encode

    def write(self, results: Sequence[Result]) -> None:
        with writing_stdout():
            for result in results:
                if isinstance(result, Start):
                    self._start = result
                self._stream.writelines(
                    self._encode(record) + "\n" for record in to_records(result, self._start)
                )
            self._stream.flush()

    def close(self) -> None:
        """The stream belongs to the caller."""

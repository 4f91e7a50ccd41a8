"""Finding LSL streams. Names are compared here, since liblsl's queries break on a quote in one."""

import threading
import time
from dataclasses import dataclass
from typing import Any

from emg_stream.model.errors import SourceError
from emg_stream.sources.liblsl import load_pylsl

FIND_S = 5.0
_FORGET_S = 4.0


@dataclass(frozen=True, order=True)
class VisibleStream:
    """A stream on the network. `rate_hz` is 0 for an irregular one, such as markers."""

    name: str
    type: str
    channel_count: int
    rate_hz: float
    host: str


def visible_streams(wait_s: float = 1.5) -> list[VisibleStream]:
    """Return the streams that answer within `wait_s`, by name."""
    finder = Finder()
    time.sleep(wait_s)
    return sorted(
        VisibleStream(s.name(), s.type(), s.channel_count(), s.nominal_srate(), s.hostname())
        for s in finder.all()
    )


class Finder:
    """Searches in the background for as long as it exists. It returns pylsl's `StreamInfo`s."""

    def __init__(self) -> None:
        self._resolver = load_pylsl().ContinuousResolver(forget_after=_FORGET_S)

    def all(self) -> list[Any]:
        return self._resolver.results()

    def named(self, name: str) -> list[Any]:
        """Return the streams that are called `name`, or NAME@HOST."""
        streams = self.all()
        exact = [stream for stream in streams if stream.name() == name]
        return exact or [stream for stream in streams if f"{stream.name()}@{stream.hostname()}" == name]

    def only(self, name: str) -> Any | None:
        """Return the stream of that name, if there is one. Two might be two people, so neither is taken."""
        streams = self.named(name)
        if len(streams) > 1:
            hosts = ", ".join(sorted(stream.hostname() for stream in streams))
            raise SourceError(
                f'{len(streams)} LSL streams are named "{name}", on {hosts}. '
                "Close or rename all but one, or write NAME@HOST."
            )
        return streams[0] if streams else None

    def wait_for(self, name: str, abort: threading.Event) -> Any:
        deadline = time.monotonic() + FIND_S
        while (stream := self.only(name)) is None:
            if abort.wait(0.02) or time.monotonic() > deadline:
                names = sorted({stream.name() for stream in self.all()})
                hint = (
                    f"Visible: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
                    if names
                    else "None is visible: start the sending program, and let it through the firewall."
                )
                raise SourceError(f'No LSL stream named "{name}" after {FIND_S:g} s. {hint}')
        return stream

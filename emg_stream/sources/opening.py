"""From a SOURCE, as the user writes it, to an open signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from emg_stream.model.errors import InputError
from emg_stream.model.layout import DEMO_GRID
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.selection import select_channels, unique_names
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Source, StreamInfo
from emg_stream.sources.replay import ReplaySource
from emg_stream.sources.schemes import read_address

Reader = Callable[[Path, Settings], Recording]


@dataclass
class Feed:
    """A source with what is known about it. Use it in a `with`, which opens and closes the source."""

    source: Source
    names: tuple[str, ...] = ()
    recording: Recording | None = None
    warnings: tuple[str, ...] = ()

    def open(self) -> Self:
        try:
            self.info = renamed(self.source.open(), self.names)
        except BaseException:
            self.close()
            raise
        return self

    def close(self) -> None:
        self.source.close()

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def replay(self) -> ReplaySource | None:
        """The source, if it is one whose speed can be set."""
        return self.source if isinstance(self.source, ReplaySource) else None


def read_file(path: Path, settings: Settings) -> Recording:
    from emg_stream.formats import read_recording

    return read_recording(path, channels=settings.channels, rate_hz=settings.rate, unit=settings.unit)


def find_feed(settings: Settings, read: Reader = read_file) -> Feed:
    """Return the feed for `settings.source`, not yet open. A file is read here."""
    if "://" in settings.source:
        return _live_feed(settings)
    recording, warnings = None, []
    if settings.source in ("demo", DEMO_GRID):
        signal = _demo(settings)
    else:
        recording = read(Path(settings.source), settings)
        signal, *others = recording.signals()
        warnings = [*recording.warnings, *(_other_group(signal, other, recording) for other in others)]
    speed = math.inf if settings.speed == "max" else settings.speed
    source = ReplaySource(
        signal, speed=speed, loop=settings.loop, events=recording.events if recording else ()
    )
    return Feed(source, settings.names, recording, tuple(warnings))


def _live_feed(settings: Settings) -> Feed:
    from emg_stream.sources.reconnect import Reconnecting

    scheme, address = read_address(settings)
    if settings.speed != 1 or settings.loop:
        raise InputError(
            "--speed and --loop apply to a file or the demo, not to a live source. Leave them out."
        )
    scheme.make(address)  # A malformed address is refused before anything slow happens.
    return Feed(Reconnecting(lambda: scheme.make(address)), settings.names)


def _demo(settings: Settings) -> Signal:
    from emg_stream.sources.synthetic import demo_signal
    from emg_stream.sources.synthetic_grid import grid_signal

    make = grid_signal if settings.source == DEMO_GRID else demo_signal
    signal = make() if settings.rate is None else make(rate_hz=_demo_rate(settings.rate))
    if not settings.channels:
        return signal
    names = signal.info.channels
    chosen = select_channels(names, range(1, len(names) + 1), settings.channels)
    return Signal(
        replace(signal.info, channels=tuple(names[i] for i in chosen)), signal.data.take(chosen, axis=1)
    )


def _demo_rate(rate_hz: float) -> float:
    if not 500 <= rate_hz <= 20_000:
        raise InputError(f"The demo cannot run at {rate_hz:g} Hz. Give a --rate from 500 to 20000.")
    return rate_hz


def _other_group(played: Signal, other: Signal, recording: Recording) -> str:
    columns = [str(channel.column) for channel in recording.channels if channel.rate_hz == other.info.rate_hz]
    return (
        f"Playing the channels at {played.info.rate_hz:g} Hz. For {', '.join(other.info.channels)} at "
        f"{other.info.rate_hz:g} Hz, add --channels {','.join(columns)}."
    )


def renamed(info: StreamInfo, wanted: tuple[str, ...]) -> StreamInfo:
    count = len(info.channels)
    names = list(wanted) if len(wanted) == count else [name for item in wanted for name in item.split(",")]
    if names and len(names) != count:
        raise InputError(
            f"--names gives {len(names)} names for {count} channels. Give one for each, in order."
        )
    chosen = [new.strip() or old for new, old in zip(names or info.channels, info.channels, strict=True)]
    return replace(info, channels=unique_names(chosen))

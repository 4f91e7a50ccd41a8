"""A connection to a source that stays open across sessions, which may each use other channels and names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from emg_stream.model.errors import SourceError
from emg_stream.model.recording import Recording
from emg_stream.model.selection import unique_names
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk, Delivery, StreamInfo
from emg_stream.sources.opening import Feed, find_feed, read_file
from emg_stream.sources.replay import ReplaySource

Muscles = Mapping[int, str]
"""The name of each channel in use, by its position in the source."""


class Connection:
    """Keeps a source open so that one session after another can read it.

    The methods block, and only one thread at a time may call them. Any thread may call `abort`.
    """

    def __init__(self, settings: Settings, feed: Feed | None = None) -> None:
        self.settings = settings
        self.feed = feed or find_feed(settings)
        self.info: StreamInfo | None = None
        self._open = self._used = False

    def for_session(self, muscles: Muscles | None) -> Feed:
        """Return a feed of `muscles`, or of every channel if that is None.

        Closing the feed leaves the connection open. A replay starts again from its beginning.
        """
        if self._used and (self.feed.replay is not None or not self._open):
            self.close()
            before, self.feed = self.feed.replay, find_feed(self.settings, self._read)
            if before and self.feed.replay:
                self.feed.replay.speed = before.speed
        self._used = True
        recording = self.feed.recording
        if recording and recording.profile and muscles:
            profile = recording.profile
            known = {*(channel.name for channel in profile.channels), *profile.uncalibrated}
            # A calibration stored in a recording knows the channels by their recorded names, so it is dropped
            # if a muscle now has a name that it lacks.
            recording = recording if known >= set(muscles.values()) else replace(recording, profile=None)
        return _SharedFeed(_Picked(self, muscles), (), recording, self.feed.warnings, self.feed.replay)

    def at_full_speed(self) -> Feed:
        """Return a second feed of the replayed signal, at full speed and independent of the one playing."""
        return find_feed(self.settings.changed(speed="max", loop=False), self._read)

    def open(self) -> StreamInfo:
        if not self._open:
            info = self.feed.open().info
            if self.info not in (None, info):
                raise SourceError(
                    "The source has other channels or another rate now. Connect again under Set-up."
                )
            self.info, self._open = info, True
        return self.feed.info

    def abort(self) -> None:
        """Cancel an attempt to connect, if one is in progress."""
        if not self._open and (abort := getattr(self.feed.source, "abort", None)):
            abort()

    def close(self) -> None:
        self._open = False
        self.feed.close()

    def _read(self, path: Path, settings: Settings) -> Recording:
        return self.feed.recording or read_file(path, settings)


@dataclass
class _SharedFeed(Feed):
    played: ReplaySource | None = None

    @property
    def replay(self) -> ReplaySource | None:
        return self.played


class _Picked:
    """A source that delivers the chosen channels of a `Connection` under their muscle names."""

    def __init__(self, connection: Connection, muscles: Muscles | None) -> None:
        self._connection, self._muscles = connection, muscles
        self.read = connection.feed.source.read

    def open(self) -> StreamInfo:
        info = self._connection.open()
        self.columns = list(range(len(info.channels)) if self._muscles is None else self._muscles)
        """The positions of the delivered channels in the source."""
        if self._muscles is None:
            return info
        if self.columns != list(range(len(info.channels))):
            self.read = self._read_some
        return replace(info, channels=unique_names(list(self._muscles.values())))

    def close(self) -> None:
        """Do nothing, because the connection outlives the session and `RunControl` closes it."""

    def _read_some(self) -> Delivery | None:
        delivery = self._connection.feed.source.read()
        if isinstance(delivery, Chunk):
            return Chunk(delivery.data.take(self.columns, axis=1), delivery.stamp)
        return delivery

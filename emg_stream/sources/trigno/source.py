"""The Trigno client."""

import socket
import struct
import sys
import threading
from collections.abc import Sequence
from time import perf_counter
from typing import Self

from emg_stream.model.errors import SourceError
from emg_stream.model.results import WARNING
from emg_stream.model.stream import Delivery, Floats, Notice, StreamInfo
from emg_stream.sources.device.arrivals import MEASURE_S, measured_rate
from emg_stream.sources.timing.timeline import Timeline
from emg_stream.sources.trigno.protocol import DEFAULT_PORT, FRAME_S, LEGACY_EMG, OLD_RATES_HZ
from emg_stream.sources.trigno.sensors import Channel, choose_channels, find_sensors
from emg_stream.sources.trigno.session import Debts, Session, port_rate
from emg_stream.sources.trigno.watch import ColumnWatch

_READ_S = 0.1
_DRAINING_READS = 4
_QUIET_S = 2.0
_STALLED_S = 6.0
_START_AGAIN_S = 4.0
_FIRST_ROW_S = 12.0
_MOST_FIRST_ROWS = 20_000

_Read = tuple[Floats, int, float]
"""Rows, their `RowParser.seen`, and when they came."""


class TrignoSource:
    """Raw EMG in mV from a Trigno Control Utility.

    A number in `channels` is a sensor's slot. `rate_hz` replaces the rate that the server's settings give.
    `emg_types` are sensor types that the user declares to be EMG.
    """

    def __init__(
        self,
        host: str,
        port: int = DEFAULT_PORT,
        *,
        channels: Sequence[str] = (),
        rate_hz: float | None = None,
        emg_types: Sequence[str] = (),
    ) -> None:
        self.identities: tuple[str, ...] = ()
        self._host, self._port, self._wanted, self._rate_hz = host, port, tuple(channels), rate_hz
        self._emg_types = tuple(emg_types)
        self._measured_hz: float | None = None
        self._debts = Debts()
        self._abort = threading.Event()
        self._session: Session | None = None

    def resume(self, previous: Self) -> None:
        """Take over what a broken connection left to be undone on the server."""
        self._debts, self._measured_hz = previous._debts, previous._measured_hz

    def abort(self) -> None:
        """From any thread, make `open` give up."""
        self._abort.set()

    def open(self) -> StreamInfo:
        self._session = Session(self._host, self._port, self._debts, self._abort)
        try:
            return self._start(self._session)
        except BaseException:
            self.close()
            raise

    def read(self) -> Delivery | None:
        timeline, parser = self._timeline, self._parser
        ready = timeline.ready
        timeline.review()
        if ready:
            return ready.popleft()
        if self._end:
            raise self._end
        self._drain_aux()
        parser.prepare()
        try:
            size = self._receive(parser.space)
        except (TimeoutError, BlockingIOError):
            self._on_silence()
        except OSError:
            self._on_closed()
        else:
            now = perf_counter()
            if not size:
                self._on_closed()
            elif (data := parser.take(size)) is not None and (
                parser.seen == self._usual or self._accepts(parser.seen, len(data))
            ):
                self._heard = now
                timeline.add(data, now)
        return ready.popleft() if ready else None

    def close(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()

    def _start(self, session: Session) -> StreamInfo:
        # numba loads here, so that describing a server does without it.
        from emg_stream.sources.trigno.rows import RowParser

        self._commands, self._drain_aux = session.commands, session.drain
        self._start_again = session.start_again
        session.commands.greet()
        big_endian = session.prepare()
        sensors = find_sensors(session.commands, self._emg_types)
        channels, left_out = choose_channels(sensors, self._wanted)
        stated_hz = port_rate(session.commands, session.emg_port)
        rate_hz = self._rate_hz or stated_hz or self._measured_hz
        if not rate_hz and session.emg_port != LEGACY_EMG:
            raise SourceError(
                f"The Trigno server at {session.commands.where} does not tell its sample rate. "
                "Read it off the Trigno Control Utility and give it with --rate HZ."
            )
        self.identities = tuple(_identity(channel, stated_hz) for channel in channels)
        self._parser = RowParser([channel.column for channel in channels], big_endian)
        warnings = [*session.warnings, *(f"Left out: {problem}." for problem in left_out)]
        before_start = perf_counter()
        self._receive = _with_timeout(session.start()).recv_into
        self._started = self._heard = perf_counter()
        first_reads = [] if rate_hz else self._first_reads()
        if not rate_hz:
            rate_hz, how = _old_rate_from(first_reads)
            self._measured_hz = rate_hz
            warnings.append(
                f"This older Trigno server does not tell its sample rate, so {rate_hz:.7g} Hz is {how}. "
                "If the Trigno Control Utility shows another, give that with --rate."
            )
        self._watch = ColumnWatch(channels, sensors, rate_hz)
        self._timeline: Timeline = Timeline(rate_hz, FRAME_S, started=before_start)
        for warning in warnings:
            self._warn(warning)
        self._told_quiet = 0.0
        self._usual: int = -1
        self._quiet_reads = 0
        self._end: Exception | None = None
        for data, seen, arrival in first_reads:
            if self._end is None and self._accepts(seen, len(data)):
                self._heard = arrival
                self._timeline.add(data, arrival)
        names, where = tuple(channel.name for channel in channels), f"Trigno at {session.commands.where}"
        return StreamInfo(rate_hz, names, "mV", where, sampled_together=False, float32_scale=1000.0)

    def _first_reads(self) -> list[_Read]:
        """Read long enough to count the rate. Whatever cuts that short is met again by `read`."""
        reads: list[_Read] = []
        deadline, rows = perf_counter() + _START_AGAIN_S, 0
        while perf_counter() < deadline and rows < _MOST_FIRST_ROWS and not self._abort.is_set():
            try:
                size = self._receive(self._parser.space)
            except (TimeoutError, BlockingIOError):
                continue
            except OSError:
                break
            if not size:
                break
            if (data := self._parser.take(size)) is not None:
                reads.append((data, self._parser.seen, perf_counter()))
                deadline, rows = reads[0][2] + MEASURE_S, rows + len(data)
        return reads

    def _accepts(self, seen: int, rows: int) -> bool:
        try:
            if warning := self._watch.check(seen, rows):
                self._warn(warning)
        except SourceError as error:
            self._finish(error)
            return False
        self._usual = self._watch.usual
        return True

    def _on_silence(self) -> None:
        commands, quiet = self._commands, perf_counter() - self._heard
        waiting_for_first = self._heard == self._started
        commands.listen()
        if commands.replies.stopped:
            # The last rows travel on another socket than STOPPED, and may be behind it.
            self._quiet_reads += 1
            if self._quiet_reads >= _DRAINING_READS and quiet > _DRAINING_READS * _READ_S:
                self._finish(EOFError())
        elif commands.closed:
            self._fail("closed the connection")
        elif quiet > (_FIRST_ROW_S if waiting_for_first else _STALLED_S):
            self._fail(f"has sent no data for {quiet:.0f} s")
        elif waiting_for_first:
            if quiet > _START_AGAIN_S:
                self._start_again()
        elif quiet > _QUIET_S and self._told_quiet != self._heard:
            self._told_quiet = self._heard
            self._warn(f"The Trigno server has sent no data for {_QUIET_S:g} s. Waiting for it.")

    def _on_closed(self) -> None:
        commands = self._commands
        if not commands.replies.stopped:
            commands.listen(_READ_S)
        if commands.replies.stopped:
            self._finish(EOFError())
        else:
            self._fail("closed the connection")

    def _fail(self, what: str) -> None:
        self._finish(
            SourceError(
                f"The Trigno server at {self._commands.where} {what}. "
                "Check that the Trigno Control Utility is still running, and the base station's cable."
            )
        )

    def _finish(self, end: Exception) -> None:
        self._timeline.finish()
        self._end = end

    def _warn(self, message: str) -> None:
        self._timeline.ready.append(Notice(WARNING, message))


def _old_rate_from(reads: list[_Read]) -> tuple[float, str]:
    """Return which of an old server's two rates the reads show, and how sure that is. They differ by 3.8%."""
    measured_hz = measured_rate([len(data) for data, *_ in reads], [arrival for *_, arrival in reads]) or 0
    for rate_hz in OLD_RATES_HZ:
        if abs(measured_hz / rate_hz - 1) < 0.015:
            return rate_hz, "taken from counting its samples"
    return OLD_RATES_HZ[1], "assumed"


def _identity(channel: Channel, rate_hz: float | None) -> str:
    sensor = channel.sensor
    return f"{sensor.model or 'sensor'} {sensor.serial}".strip() + (
        f" at {rate_hz:.7g} Hz" if rate_hz else ""
    )


def _with_timeout(link: socket.socket) -> socket.socket:
    if sys.platform == "linux" and struct.calcsize("l") == 8:
        # Python's own timeout polls before it reads: a second system call between a frame and its features.
        link.settimeout(None)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, int(_READ_S * 1e6)))
    else:
        link.settimeout(_READ_S)
    return link

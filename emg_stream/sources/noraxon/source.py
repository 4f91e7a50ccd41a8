"""The Noraxon client."""

import time
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.text import printable
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import POLL_S, STALLED_S, cause
from emg_stream.sources.device.channels import Channel, ChannelDevice
from emg_stream.sources.device.envelope import EnvelopeWatch, declared_envelope, envelope_warning, is_envelope
from emg_stream.sources.noraxon.client import Client
from emg_stream.sources.noraxon.numbering import Numbering

T = TypeVar("T")

PORT = 9220
_ASK_S = 0.015
_LOOK_S = 0.4
_FIRST_REPLIES = 3
_IDLE_S = 0.5

Lists = list[tuple[int, int | None, Floats]]
"""One reply: for each channel with samples, its column, its `sampleindex` and the samples."""


class Noraxon(ChannelDevice):
    advice = "Check the address. In MR, switch HTTP streaming on and start a measurement."

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        host, port = address.host_and_port(PORT)
        self.name = f"Noraxon MR at {host}:{port}"
        self._client = Client(host, port)
        self._envelope = declared_envelope(address)
        self._watch: EnvelopeWatch | None = None
        self._pending: Future[tuple[Any, float]] | None = None
        self._told = False

    def resume(self, previous: Self) -> None:
        self._envelope, self._watch = previous._envelope, previous._watch

    def offered(self) -> list[Channel]:
        """Return the scalar channels that MR lists."""
        reply = self._await(self._client.start(lambda: self._client.get("/headers")))
        if (channels := _read_headers(reply)) is None:
            raise self.error("does not answer /headers with a list of channels")
        if not channels:
            raise self.error("lists no channel that could be EMG")
        return channels

    def connect(self) -> StreamInfo:
        self._offered = self.offered()
        chosen, info = self._pick(self._offered)
        self._column_of = {channel.key: column for column, channel in enumerate(chosen)}
        self._numberings = [Numbering() for _ in chosen]
        paths = ["/disable/all", *(f"/enable/{channel.key}" for channel in chosen)]
        self._await(self._client.start(lambda: [self._client.get(path) for path in paths]))
        replies = self._first_replies()
        if self._envelope is None:
            self._envelope = self._judge(info, replies)
        self._trim_to_one_start(replies)
        for lists, arrival in replies:
            self._take(lists, arrival)
        return replace(info, envelope=self._envelope)

    def poll(self) -> None:
        if reply := self._next_reply():
            self._take(*reply)

    def disconnect(self) -> None:
        self._client.close()

    def _await(self, future: Future[T]) -> T:
        for _ in self._during(STALLED_S):
            if wait([future], POLL_S).done:
                return future.result()
        raise self.error(f"did not answer in {STALLED_S:g} s")

    def _ask(self) -> tuple[Any, float]:
        time.sleep(_ASK_S)
        reply, arrival = self._client.get("/samples"), time.perf_counter()
        # After a pause this may be another measurement, in which the same index is another sensor.
        if reply and arrival - self._heard > _IDLE_S and self._has_other_channels():
            raise self.error("has other channels now")
        return reply, arrival

    def _has_other_channels(self) -> bool:
        return (_read_headers(self._client.get("/headers")) or self._offered) != self._offered

    def _next_reply(self) -> tuple[Lists, float] | None:
        self._pending = self._pending or self._client.start(self._ask)
        if not wait([self._pending], POLL_S).done:
            return None
        (reply, arrival), self._pending = self._pending.result(), None
        try:
            lists = self._read_samples(reply) if reply else []
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
            if not self._told:
                self._told = True
                self.warn(f"{self.name} sent a reply that is no list of samples. It is left out.")
            return None
        return (lists, arrival) if lists else None

    def _read_samples(self, reply: Any) -> Lists:
        lists: Lists = []
        for entry in reply.get("channels") or []:
            column, index = self._column_of.get(int(entry["index"])), entry.get("sampleindex")
            if column is not None and entry.get("samples"):
                values = np.array(entry["samples"], np.float64)
                if values.ndim != 1:
                    raise ValueError("not a flat list")
                lists.append((column, int(index) if isinstance(index, int | float) else None, values))
        return lists

    def _first_replies(self) -> list[tuple[Lists, float]]:
        """Gather enough to learn what `sampleindex` means, and whether the signal is raw."""
        replies: list[tuple[Lists, float]] = []
        wanted = _LOOK_S * self._rate_hz if self._envelope is None else 0
        for _ in self._during(STALLED_S):
            try:
                reply = self._next_reply()
            except OSError:
                # What has come is kept. The next poll meets the error again.
                if not replies:
                    raise
                break
            if reply:
                replies.append(reply)
                wanted -= max(len(values) for *_, values in reply[0])
            if replies and time.perf_counter() - replies[0][1] > 2 * _LOOK_S:
                break
            if len(replies) >= _FIRST_REPLIES and wanted <= 0:
                break
        if not replies:
            raise self.error(f"sent no samples in {STALLED_S:g} s")
        return replies

    def _judge(self, info: StreamInfo, replies: list[tuple[Lists, float]]) -> bool:
        found = []
        for column, name in enumerate(info.channels):
            parts = [values for lists, _ in replies for each, _, values in lists if each == column]
            if parts and is_envelope(np.concatenate(parts), info.rate_hz):
                found.append(name)
        if found:
            self.warn(envelope_warning(found))
        else:
            self._watch = EnvelopeWatch(info.channels, info.rate_hz, signed=True)
        return bool(found)

    def _trim_to_one_start(self, replies: list[tuple[Lists, float]]) -> None:
        """Channels are enabled one after another, so their queues may begin at different samples."""
        trials = [Numbering() for _ in self._numberings]
        firsts: dict[int, tuple[int, int]] = {}
        for column, index, values in (each for lists, _ in replies for each in lists):
            trials[column].missing_before(index, len(values))
            firsts.setdefault(column, (index or 0, len(values)))
        starts = {c: trials[c].start_of(*first) for c, first in firsts.items() if trials[c].trusted}
        # Numbers that lie further apart are each channel's own, and say nothing about the others.
        if starts and max(starts.values()) - min(starts.values()) < self._rate_hz:
            for column, start in starts.items():
                self._skipped[column] = max(starts.values()) - start

    def _take(self, lists: Lists, arrival: float) -> None:
        for column, index, values in lists:
            missing = self._numberings[column].missing_before(index, len(values))
            if not 0 <= (missing or 0) <= self._longest_loss(self._rate_hz) + self._skipped[column]:
                raise self.error("began to number its samples anew")
            self._add(column, values, missing)
        self.counted = any(numbering.trusted for numbering in self._numberings)
        rows = self._join(arrival)
        if self._watch and (warning := self._watch.check(rows)):
            self.warn(warning)


def describe(address: Address) -> list[str]:
    """List the channels and change nothing, since another program may share MR's choice and its queue."""
    device = Noraxon(address)
    try:
        with closing(device._client):
            offered = device.offered()
    except OSError as error:
        raise device.error(f"cannot be used: {cause(error)}") from None
    return [device.name, *(f"{c.number} {c.name}: {c.rate_hz:.7g} Hz, {c.unit}" for c in offered)]


def _read_headers(reply: Any) -> list[Channel] | None:
    """Return the scalar channels, or None if this is no reply of MR's."""
    if not isinstance(reply, dict) or not isinstance(reply.get("headers"), list):
        return None if reply else []
    channels: dict[int, Channel] = {}
    for header in reply["headers"][:4096]:
        try:
            index, rate_hz = int(header["index"]), float(header["samplerate"])
        except (TypeError, ValueError, KeyError, OverflowError):
            continue
        kind, name, unit = (printable(str(header.get(key) or ""))[:80] for key in ("type", "name", "units"))
        if index in channels:
            return None
        if 0 < rate_hz <= 1e6 and not any(word in kind.lower() for word in ("vector", "switch")):
            emg = "emg" in f"{kind} {name}".lower()
            number = len(channels) + 1
            channels[index] = Channel(index, name.strip() or f"Channel {number}", number, rate_hz, unit, emg)
    return list(channels.values())

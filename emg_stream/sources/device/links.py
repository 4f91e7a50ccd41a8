"""Byte streams to a device. Each raises `OSError` when the other end is gone."""

import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol, Self

from emg_stream.sources.device.base import POLL_S

_CONNECT_S = 3.0
_LEAVE_S = 0.3
_RECEIVE_BUFFER = 4 << 20


class Link(Protocol):
    def receive(self) -> bytes:
        """Return what has come, after waiting at most about 0.1 s for it."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def numeric_host(host: str) -> str:
    """Windows tries IPv6 first for "localhost", which costs about 2 s per socket."""
    return "127.0.0.1" if host.lower() == "localhost" else host


def dial(host: str, port: int) -> socket.socket:
    try:
        link = socket.create_connection((numeric_host(host), port), _CONNECT_S)
    except UnicodeError:
        raise OSError("that is no host name") from None
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link


class TcpLink:
    def __init__(self, link: socket.socket) -> None:
        self._socket = link
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        link.settimeout(POLL_S)
        self._buffer = memoryview(bytearray(1 << 20))

    @classmethod
    def accept(
        cls, host: str, port: int, during: Iterable[None], only: str | None
    ) -> tuple[Self, str] | None:
        """Listen on this address alone until one peer calls, and return its link and host.

        With `only`, calls from other hosts are hung up on.
        """
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            listener = socket.create_server((numeric_host(host), port), family=family, backlog=1)
        except (UnicodeError, TypeError):
            raise OSError("that is no host name") from None
        with listener:
            listener.settimeout(POLL_S)
            for _ in during:
                with suppress(TimeoutError, ConnectionAbortedError):
                    link, (peer, *_rest) = listener.accept()
                    if only in (None, peer):
                        return cls(link), peer
                    link.close()
        return None

    def receive(self) -> bytes:
        try:
            size = self._socket.recv_into(self._buffer)
        except TimeoutError:
            return b""
        if not size:
            raise ConnectionError("it closed the connection")
        return bytes(self._buffer[:size])

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        # Closing with unread data resets the connection, which can discard the stop command on its way.
        with self._socket, suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + _LEAVE_S
            while self.receive() and time.monotonic() < deadline:
                pass


def drain(link: Link, during: Iterable[None]) -> bytes | None:
    """Read until the link is quiet. Return the first bytes that it held, or None if it never falls quiet."""
    first, quiet = b"", 0
    for _ in during:
        data = link.receive()
        first, quiet = (first + data[:64])[:64], 0 if data else quiet + 1
        if quiet == 2:
            return first
    return None

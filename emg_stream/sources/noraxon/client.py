"""GET requests that are bounded in time and size, whatever the server does."""

import http.client
import json
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, TypeVar

from emg_stream.sources.device.base import STALLED_S
from emg_stream.sources.device.links import dial

T = TypeVar("T")

_MOST_BYTES = 16 << 20


class Client:
    """One connection at a time. It follows no redirect and uses no proxy. Failures are `OSError`."""

    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._http: http.client.HTTPConnection | None = None
        self._socket: socket.socket | None = None
        self._job: Future[Any] | None = None
        self._closed = False

    def start(self, job: Callable[[], T]) -> Future[T]:
        """Run requests on a thread, so that a server that stalls holds up neither the run nor its end."""
        future: Future[T] = Future()

        def work() -> None:
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

        self._job = future
        Thread(target=work, name="noraxon", daemon=True).start()
        return future

    def get(self, path: str) -> Any:
        """Return the reply's JSON: None for an error status or an empty body, and bytes if it is no JSON."""
        reused = self._http is not None and self._http.sock is not None
        try:
            try:
                body = self._fetch(path)
            except ConnectionError:
                # A server may drop an idle connection at any time.
                if not reused:
                    raise
                self._hang_up()
                body = self._fetch(path)
        except OSError:
            raise
        except http.client.HTTPException:
            raise OSError("its reply is no valid HTTP") from None
        try:
            return json.loads(_text(body)) if body.strip() else None
        except (ValueError, RecursionError):
            return body

    def close(self) -> None:
        self._closed = True
        if self._socket:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        if self._job:
            self._job.add_done_callback(lambda _: self._hang_up())

    def _hang_up(self) -> None:
        if self._http:
            self._http.close()

    def _fetch(self, path: str) -> bytes:
        if self._closed:
            raise OSError("the connection was closed")
        if self._http is None or self._http.sock is None:
            self._http = http.client.HTTPConnection(self._host, self._port)
            self._http.sock = self._socket = dial(self._host, self._port)
            self._socket.settimeout(STALLED_S)
        deadline, body = time.monotonic() + STALLED_S, bytearray()
        self._http.request("GET", path)
        with self._http.getresponse() as response:
            while data := response.read1(1 << 18):
                body += data
                if len(body) > _MOST_BYTES or time.monotonic() > deadline:
                    raise OSError(f"its reply to {path} is too long, or never ends")
            return bytes(body) if response.status == http.HTTPStatus.OK else b""


def _text(body: bytes) -> str:
    try:
        return body.decode("utf-8-sig")
    except UnicodeDecodeError:
        # A Windows program may write the µ of µV in its own code page.
        return body.decode("latin-1")

"""A simulated device with one connection. A subclass gives its commands and its framing."""

import random
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, ClassVar, Self

from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.recording import Signal
from emg_stream.model.stream import Floats
from emg_stream.sources.device.base import cause
from emg_stream.sources.simulation.options import Fault, Quirks
from emg_stream.sources.simulation.playback import Playback

HOST = "127.0.0.1"
_TURN_S = 0.005
_MOST_UNSENT = 64 << 20


class Loopback:
    """Serves `signal` while it is entered: `with Simulator(signal) as sim: sim.address`.

    Port 0 takes a free one. Each start plays the signal from its beginning; at its end the device is silent.
    """

    prefix: ClassVar[str]
    """The address up to the host."""
    usual_port: ClassVar[int]
    quirk_type: ClassVar[type[Quirks]] = Quirks
    fault_kinds: ClassVar[tuple[str, ...]] = ("drop", "stall", "close", "restart", "misalign")
    dials: ClassVar[bool] = False
    """Whether the device calls the computer, which then has the port."""

    def __init__(
        self,
        signal: Signal,
        port: int = 0,
        *,
        loop: bool = False,
        duration: float | None = None,
        quirks: Quirks | None = None,
        faults: Iterable[Fault] = (),
    ) -> None:
        if not signal.data.size:
            raise InputError("The signal has no samples to serve. Choose another file.")
        self.signal, self.port = signal, port
        self.quirks: Any = quirks or self.quirk_type()
        self.commands: deque[bytes] = deque(maxlen=4096)
        """The latest commands received."""
        self.playback: Playback | None = None
        self._faults = deque(sorted(faults, key=lambda fault: fault.at))
        self._loop, self._duration = loop, duration
        self._unsent = bytearray()
        self._slip = self._leaving = False
        self._down_s = 0.0
        self._listener: socket.socket | None = None
        self._random = random.Random(0)
        self._closing = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)

    @property
    def address(self) -> str:
        return f"{self.prefix}{HOST}:{self.port}"

    def __enter__(self) -> Self:
        if not (self.dials and self.port):
            self._listener = self._listen()
            self.port = self._listener.getsockname()[1]
            if self.dials:
                self._listener.close()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    def wait(self) -> None:
        """Block until Ctrl-C, or until the simulator fails."""
        while self._thread.is_alive():
            time.sleep(0.25)

    def _greet(self) -> None:
        """Begin a connection."""

    def _obey(self, received: bytes) -> int:
        """Carry out the first command, and return its length, or 0 if it is not yet whole."""
        return len(received)

    def _encode(self, first: int, rows: Floats) -> bytes:
        """Return the bytes for samples in mV, the first of which has the number `first`."""
        raise NotImplementedError

    def _part(self) -> None:
        """End a connection."""
        self.playback = None

    def _start(self, rate_hz: float) -> None:
        self.playback = Playback(self.signal, rate_hz, self._faults, self._loop, self._duration)

    def _listen(self) -> socket.socket:
        try:
            listener = socket.create_server((HOST, self.port))
        except (OSError, OverflowError) as error:
            raise EmgStreamError(
                f"Cannot listen on {HOST} port {self.port}: {cause(error)}. "
                "Stop the program that has it, or choose another with --port."
            ) from None
        listener.settimeout(0.05)
        return listener

    def _serve(self) -> None:
        try:
            while not self._closing.is_set():
                self._down_s = 0.0
                with suppress(OSError), self._connect() as link:
                    try:
                        self._converse(link)
                    finally:
                        self._part()
                if self._down_s:
                    self._restart()
        except Exception as error:
            self._failure = error
        finally:
            if self._listener:
                self._listener.close()

    def _restart(self) -> None:
        self.playback = None
        if self._listener:
            self._listener.close()
        self._closing.wait(self._down_s)
        if not self.dials:
            self._listener = self._listen()

    def _connect(self) -> socket.socket:
        if self._listener and not self.dials:
            return self._listener.accept()[0]
        self._closing.wait(0.05)
        return socket.create_connection((HOST, self.port), 1)

    def _converse(self, link: socket.socket) -> None:
        link.setblocking(False)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        received, self._unsent, self._leaving = b"", bytearray(), False
        self._greet()
        while not self._closing.is_set() and len(self._unsent) < _MOST_UNSENT:
            if select.select([link], [], [], _TURN_S)[0]:
                if not (data := link.recv(4096)):
                    return
                received = (received + data)[-65536:]
                while received and (length := self._obey(received)):
                    self.commands.append(received[:length])
                    received = received[length:]
            self._stream()
            self._send(link)
            if self._leaving and not self._unsent:
                return

    def _stream(self) -> None:
        if self.playback and not self._leaving:
            first, rows, fault = self.playback.take()
            if len(rows):
                self._unsent += self._encode(first, rows)
            if fault and fault.kind == "misalign":
                self._slip = True
            elif len(rows) and self._slip:
                self._slip = False
                del self._unsent[-len(self._encode(first, rows))]
            self._suffer(fault)

    def _suffer(self, fault: Fault | None) -> None:
        if fault and fault.kind in ("close", "restart"):
            self._leaving, self._down_s = True, fault.seconds * (fault.kind == "restart")

    def _send(self, link: socket.socket) -> None:
        with suppress(BlockingIOError):
            if self.quirks.split and self._unsent:
                # The rest waits for the next turn, so that a read does end at the cut.
                held = self._random.randrange(min(len(self._unsent), 64))
                del self._unsent[: link.send(self._unsent[: len(self._unsent) - held])]
            elif self._unsent:
                del self._unsent[: link.send(self._unsent)]

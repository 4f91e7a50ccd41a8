"""The simulator's listening ports and its connections, none of which ever blocks."""

import socket
import sys
from collections import deque
from contextlib import ExitStack, suppress

from emg_stream.model.errors import EmgStreamError
from emg_stream.sources.trigno.protocol import AUX, check_port

HOST = "127.0.0.1"
COMMANDS = 0


def listen(port: int, data_ports: int = AUX) -> list[socket.socket]:
    """Listen on a command port and the data ports above it. Port 0 finds a free block."""
    if port:
        check_port(port)
    for _ in range(1 if port else 50):
        try:
            with ExitStack() as opened:
                first = opened.enter_context(_listen(port))
                base = first.getsockname()[1]
                rest = [opened.enter_context(_listen(base + above)) for above in range(1, AUX + 1)]
                opened.pop_all()
                for unused in rest[data_ports:]:
                    unused.close()
                return [first, *rest[:data_ports]]
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or str(error)
    raise EmgStreamError(
        f"Cannot listen on {HOST} ports {port} to {port + AUX}: {cause}. "
        "Stop the program that has them, or choose others with --port."
    )


def _listen(port: int) -> socket.socket:
    with ExitStack() as opened:
        listener = opened.enter_context(socket.socket())
        # On Windows SO_REUSEADDR would share the port with a real server.
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((HOST, port))
        listener.listen()
        listener.setblocking(False)
        opened.pop_all()
    return listener


class Peer:
    """A client's connection. `port` is not a port number but the offset from the command port."""

    def __init__(self, link: socket.socket, port: int) -> None:
        link.setblocking(False)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link, self.port = link, port
        self.received = b""
        self.unsent = bytearray()
        self.replies: deque[tuple[float, bytes]] = deque()
        """The waiting replies, each as the earliest time to send it and its bytes."""
        self.gone = self.frozen = self.leaving = False

    def fileno(self) -> int:
        return self.link.fileno()

    def receive(self) -> None:
        try:
            data = self.link.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self.gone = not data
        if self.port == COMMANDS and not self.frozen:
            self.received = (self.received + data)[-65536:]

    def send(self, data: bytes = b"") -> None:
        if self.frozen:
            return
        self.unsent += data
        try:
            with suppress(BlockingIOError):
                del self.unsent[: self.link.send(self.unsent)]
        except OSError:
            self.unsent.clear()
            self.gone = True

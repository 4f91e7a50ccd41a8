"""The command port: one question at a time, with unrequested messages set aside."""

import re
import socket
import threading
import time
from collections import deque

from emg_stream.model.errors import SourceError
from emg_stream.sources.device.base import cause
from emg_stream.sources.device.links import dial
from emg_stream.sources.trigno.protocol import CANNOT, END, INVALID, STOPPED, check_port

REPLY_S = 8.0
_PROBE_S = 1.5
_OLD_REPLY_S = 0.5
_POLL_S = 0.1
_LONGEST_LINE = 1024
_UNREQUESTED = re.compile(r"SENSOR \d+ PAIR COMPLETE|DELSYS TRIGNO .*", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d+)?")


def connect(host: str, port: int, role: str) -> socket.socket:
    """Open one of the server's ports."""
    try:
        return dial(host, port)
    except OSError as error:
        raise SourceError(
            f"Cannot connect to the Trigno {role} at {host}:{port}: {cause(error)}. Check the address, "
            "and that the Trigno Control Utility (or `emg-stream simulate`) is running there."
        ) from None


class Replies:
    """Cuts the command port's bytes into replies, wherever the reads end."""

    def __init__(self) -> None:
        self.waiting: deque[str] = deque(maxlen=64)
        self.stopped = False
        """Whether the server has announced the end of acquisition."""
        self.greeting = ""
        self._rest = b""

    def feed(self, data: bytes) -> None:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[:_LONGEST_LINE]
        for raw in lines:
            text = raw[:_LONGEST_LINE].decode("latin-1")
            line = "".join(c for c in text if c.isprintable()).strip()
            if line and not self.greeting:
                self.greeting = line
            elif line.upper() == STOPPED:
                self.stopped = True
            elif line and not _UNREQUESTED.fullmatch(line):
                self.waiting.append(line)


class CommandPort:
    """A connection to the command port. Setting `abort` cuts short any wait for a reply."""

    def __init__(self, host: str, port: int, abort: threading.Event | None = None) -> None:
        check_port(port)
        self.where = f"{host}:{port}"
        self.replies = Replies()
        self.closed = False
        self.old = False
        """Whether the server predates backwards compatibility. It may then ignore what it does not know."""
        self.answered: dict[str, bool] = {}
        """For an old server, whether each kind of command got a reply."""
        self.abort = abort or threading.Event()
        self._socket = connect(host, port, "server")

    def greet(self) -> str:
        """Wait for the greeting, without which every reply would be one behind."""
        deadline = time.monotonic() + REPLY_S
        while not self.replies.greeting:
            if not self._wait(deadline):
                raise SourceError(
                    f"{self.where} sent no Trigno greeting in {REPLY_S:g} s. Check that this is the command "
                    "port of the Trigno Control Utility, and restart that if so."
                )
        if not re.search("delsys|trigno", self.replies.greeting, re.IGNORECASE):
            raise SourceError(
                f'{self.where} is no Trigno server: it said "{self.replies.greeting[:60]}". Check the port.'
            )
        return self.replies.greeting

    def probe(self) -> None:
        """Find out whether the server is old. Its version number is not known to tell."""
        self.send("BACKWARDS COMPATIBILITY?")
        if (reply := self.reply(_PROBE_S)) is None:
            # A slow server must not pass for a silent one, or every later reply would be one behind.
            self.send("FRAME INTERVAL?")
            reply = self.reply(_PROBE_S)
            if reply and not _NUMBER.search(reply):
                self.reply(REPLY_S if reply.upper() in ("YES", "NO") else _PROBE_S)
        self.old = (reply or "").upper() not in ("YES", "NO", CANNOT)

    def send(self, command: str) -> None:
        try:
            self._socket.settimeout(1)
            self._socket.sendall((command + END).encode("ascii"))
        except OSError:
            self.closed = True

    def reply(self, seconds: float) -> str | None:
        """Return the next reply, or None if there is none in time."""
        deadline = time.monotonic() + seconds
        while not self.replies.waiting:
            if not self._wait(deadline):
                return None
        return self.replies.waiting.popleft()

    def ask(self, command: str) -> str | None:
        """Return the reply in upper case, or None if the server refuses or ignores the command."""
        kind = re.sub(r"\d+", "", command)
        if self.answered.get(kind) is False:
            return None
        self.listen()
        self.replies.waiting.clear()
        self.send(command)
        doubtful = self.old and kind not in self.answered and command != "STOP"
        reply = self.reply((_PROBE_S if "PAIRED" in kind else _OLD_REPLY_S) if doubtful else REPLY_S)
        if doubtful:
            self.answered[kind] = reply is not None
            if reply is None:
                return None
        if reply is None:
            raise SourceError(
                f"The Trigno server at {self.where} did not answer {command} in {REPLY_S:g} s. "
                "Restart the Trigno Control Utility."
            )
        return None if reply.upper() in (INVALID, CANNOT) else reply.upper()

    def ask_number(self, command: str) -> float | None:
        """Return the first number in the reply. A server in a European locale may write a decimal comma."""
        found = _NUMBER.search(self.ask(command) or "")
        return float(found[0].replace(",", ".")) if found else None

    def listen(self, seconds: float = 0) -> None:
        """Take in what the server has sent, waiting at most `seconds` for it."""
        if self.closed:
            return
        try:
            self._socket.settimeout(seconds)
            data = self._socket.recv(65536)
        except (TimeoutError, BlockingIOError):
            return
        except OSError:
            data = b""
        self.closed = not data
        self.replies.feed(data)

    def close(self) -> None:
        self.closed = True
        self._socket.close()

    def _wait(self, deadline: float) -> bool:
        if self.abort.is_set():
            raise SourceError(f"Connecting to the Trigno server at {self.where} was called off.")
        if self.closed:
            raise SourceError(
                f"The Trigno server at {self.where} closed the connection. "
                "Check that the Trigno Control Utility is still running."
            )
        left = deadline - time.monotonic()
        self.listen(max(min(left, _POLL_S), 0))
        return left > 0

"""Setting a Trigno server up for native-rate data, starting it, and leaving it as it was found."""

import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from emg_stream.model.errors import SourceError
from emg_stream.sources.trigno import protocol
from emg_stream.sources.trigno.commands import CommandPort, connect

_START_S = 5.0
_FLOW_S = 0.4
_LEAVE_S = 3.5
_RECEIVE_BUFFER = 4 << 20


@dataclass
class Debts:
    """What must be undone on the server. It outlives a broken connection."""

    stop: bool = False
    settings: list[str] = field(default_factory=list)


def port_rate(port: CommandPort, emg_port: int = protocol.EMG) -> float | None:
    """Work out an EMG port's rate from the server's settings."""
    compatible = None if port.old else port.ask("BACKWARDS COMPATIBILITY?")
    if compatible is None and emg_port == protocol.LEGACY_EMG:
        return _old_rate(port)
    if compatible == "YES":
        # MAX SAMPLES EMG? gives the sensors' own rate here, not the port's.
        plain = (port.ask("UPSAMPLING?") or "").endswith("OFF")
        return (protocol.PLAIN_FRAMES[emg_port] if plain else protocol.UPSAMPLED_FRAME) / protocol.FRAME_S
    samples = port.ask_number("MAX SAMPLES EMG?") if compatible == "NO" else None
    return samples / (port.ask_number("FRAME INTERVAL?") or protocol.FRAME_S) if samples else None


def _old_rate(port: CommandPort) -> float | None:
    upsampling = (port.ask("UPSAMPLING?") or "").rpartition(" ")[2]
    if upsampling in ("ON", "YES", "OFF", "NO"):
        return protocol.OLD_RATES_HZ[upsampling in ("ON", "YES")]
    stated_hz = port.ask_number("RATE?") or 0
    return next((rate_hz for rate_hz in protocol.OLD_RATES_HZ if abs(rate_hz - stated_hz) < 1), None)


class Session:
    """The sockets of one connection to the server."""

    def __init__(self, host: str, port: int, debts: Debts, abort: threading.Event) -> None:
        self.commands = CommandPort(host, port, abort)
        self.warnings: list[str] = []
        self.data: socket.socket | None = None
        self._aux: socket.socket | None = None
        self._host, self._port, self._debts = host, port, debts
        self._joined = False
        self.emg_port = protocol.EMG
        """How far the EMG port lies above the command port."""

    def prepare(self) -> bool:
        """Ask for native-rate, little-endian data. Return whether it will be big-endian all the same."""
        port = self.commands
        port.probe()
        master = port.ask("MASTER?") != "NO"
        self._find_data()
        # A server that went on streaming through an outage is joined as it is: a restart costs seconds.
        self._joined = (self._debts.stop or not master) and self._is_streaming()
        if self._joined and not self._debts.stop:
            self.warnings.append("Another program is running the Trigno server, so its settings apply.")
        if not self._joined:
            if not master:
                port.ask("MASTER")
            self._configure()
        return port.ask("ENDIANNESS?") == "BIG"

    def start(self) -> socket.socket:
        """Start acquisition and return the EMG socket, which holds no rows from before."""
        assert self.data
        if not self._joined and _has_data(self.data, 0):
            self._open_data()
        self.commands.listen()
        self.commands.replies.stopped = False
        if self._joined:
            return self.data
        self._debts.stop = True
        self.commands.send("START")
        reply = self._await_start(self.data)
        if reply != protocol.OK:
            self.start_again()
            reply = self._await_start(self.data)
        if reply != protocol.OK:
            raise SourceError(
                f"The Trigno server at {self.commands.where} did not start ({reply or 'no answer'}). Close "
                "other programs that use it, check the base station's cable, and try again."
            )
        return self.data

    def start_again(self) -> None:
        """Repeat START with the auxiliary port open, without which some servers are said not to start."""
        if self._aux is None and not self._joined:
            with suppress(SourceError):
                self._aux = connect(self._host, self._port + self.emg_port + 1, "auxiliary port")
                self._aux.setblocking(False)
            self.commands.send("START")

    def drain(self) -> None:
        """Empty the auxiliary port, since what a server does about an unread port is not known."""
        if self._aux:
            with suppress(OSError):
                self._aux.recv(1 << 18)

    def close(self) -> None:
        """Send STOP, the old settings and QUIT, within a few seconds."""
        try:
            with suppress(SourceError):
                self._leave()
        finally:
            for link in (self.commands, self.data, self._aux):
                if link:
                    link.close()

    def _configure(self) -> None:
        port = self.commands
        # On the legacy port, the rate is known only with backwards compatibility left as it is.
        legacy = port.old or self.emg_port == protocol.LEGACY_EMG
        was_compatible = not legacy and port.ask("BACKWARDS COMPATIBILITY?") == "YES"
        if was_compatible:
            self._owe("BACKWARDS COMPATIBILITY ON")
        if (legacy or not port.ask("BACKWARDS COMPATIBILITY OFF")) and self._is_streaming():
            # Left running by a program that crashed, or by a start trigger.
            port.ask("STOP")
            if not legacy:
                port.ask("BACKWARDS COMPATIBILITY OFF")
        if "START ON" in (port.ask("TRIGGER?") or ""):
            self._owe("TRIGGER START ON")
            port.ask("TRIGGER START OFF")
        endianness = port.ask("ENDIANNESS?")
        if endianness == "BIG":
            self._owe("ENDIAN BIG")
        if endianness != "LITTLE":
            port.ask("ENDIAN LITTLE")
        if was_compatible and port.ask("BACKWARDS COMPATIBILITY?") == "YES":
            self.warnings.append(
                "The Trigno server keeps backwards compatibility on, so the signal is resampled. "
                "Turn that off in the Trigno Control Utility to get the sensors' own rate."
            )

    def _owe(self, command: str) -> None:
        if command not in self._debts.settings:
            self._debts.settings.append(command)

    def _is_streaming(self) -> bool:
        return self.data is not None and _has_data(self.data, _FLOW_S)

    def _find_data(self) -> None:
        """Open the EMG port that a server of this age is expected to have, or else the other one."""
        usual, other = (protocol.EMG, protocol.LEGACY_EMG)[:: -1 if self.commands.old else 1]
        try:
            self.emg_port = usual
            self._open_data()
        except SourceError as refusal:
            try:
                self.emg_port = other
                self._open_data()
            except SourceError:
                raise refusal from None

    def _open_data(self) -> None:
        if self.data:
            self.data.close()
        self.data = connect(self._host, self._port + self.emg_port, "EMG port")
        self.data.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)

    def _await_start(self, data: socket.socket) -> str | None:
        """Return the reply to START. Rows count as OK, whatever the server says or has yet to say."""
        deadline = time.monotonic() + _START_S
        while (reply := self.commands.reply(0.1)) is None and time.monotonic() < deadline:
            if _has_data(data, 0):
                return protocol.OK
        if reply and (reply.upper() == protocol.OK or _has_data(data, _FLOW_S)):
            return protocol.OK
        return reply

    def _leave(self) -> None:
        port, debts = self.commands, self._debts
        port.abort = threading.Event()
        port.listen()
        port.replies.waiting.clear()
        deadline = time.monotonic() + _LEAVE_S

        def tell(command: str) -> str | None:
            # Once the time is up the rest is still sent, for a slow server to work through.
            port.send(command)
            return port.reply(deadline - time.monotonic())

        # QUIT would end the acquisition of the program that was only listened to.
        if not port.replies.greeting or (self._joined and not debts.stop):
            return
        if debts.stop:
            reply = tell("STOP")
            if reply == protocol.CANNOT and tell("MASTER?") == "NO" and self._joined:
                tell("MASTER")
                reply = tell("STOP")
            debts.stop = reply is None
        for command in debts.settings[::-1]:
            if tell(command) == protocol.OK:
                debts.settings.remove(command)
        deadline = min(deadline, time.monotonic() + 0.5)
        tell("QUIT")


def _has_data(link: socket.socket, seconds: float) -> bool:
    try:
        return bool(select.select([link], [], [], seconds)[0] and link.recv(1, socket.MSG_PEEK))
    except OSError:
        return False

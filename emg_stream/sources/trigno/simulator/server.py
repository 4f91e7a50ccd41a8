"""The simulated Trigno server's thread: connections, commands and the pacing of frames."""

import math
import random
import re
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Self

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.recording import Signal
from emg_stream.sources.simulation.options import FAULTS, Fault
from emg_stream.sources.trigno.protocol import (
    AUX,
    CANNOT,
    DEFAULT_PORT,
    EMG,
    END,
    FRAME_S,
    INVALID,
    LEGACY_AUX,
    LEGACY_EMG,
    OK,
    STOPPED,
)
from emg_stream.sources.trigno.simulator.acquisition import Acquisition
from emg_stream.sources.trigno.simulator.answers import Answers
from emg_stream.sources.trigno.simulator.options import Quirks
from emg_stream.sources.trigno.simulator.rig import Rig
from emg_stream.sources.trigno.simulator.sockets import COMMANDS, HOST, Peer, listen

_IDLE_S = 0.1
_MOST_PEERS = 64
_MOST_FRAMES_AT_ONCE = 256
_CRASHES = re.compile(r"SENSOR (0 |\d+ CHANNEL 0 )")


class Simulator:
    """Serves `signal` on 127.0.0.1 while it is entered: `with Simulator(signal) as sim: sim.port`.

    Port 0 takes a free block. `sensors` maps slots to `SENSOR_KINDS`; the default is an Avanti per
    channel. Each START plays the signal from its beginning, for at most `duration` seconds, and then
    STOPPED is sent. `on_frame` is called with a frame's number, from 0, just before it is written.
    """

    usual_port, quirk_type, fault_kinds = DEFAULT_PORT, Quirks, tuple(FAULTS)

    def __init__(
        self,
        signal: Signal,
        port: int = 0,
        *,
        loop: bool = False,
        duration: float | None = None,
        sensors: Mapping[int, str] | None = None,
        quirks: Quirks | None = None,
        faults: Iterable[Fault] = (),
        on_frame: Callable[[int], object] | None = None,
    ) -> None:
        self.port = port
        self.quirks = quirks or Quirks()
        self.rig = Rig(signal, sensors, held=self.quirks.resampling == "held")
        self.answers = Answers(self.rig, self.quirks)
        self.commands: deque[str] = deque(maxlen=4096)
        """The latest commands received."""
        self.acquisition: Acquisition | None = None
        self._seconds = min(math.inf if loop else self.rig.seconds, duration or math.inf)
        self._faults = deque(sorted(faults, key=lambda fault: fault.at))
        self._data_ports = AUX if self.quirks.old == "no" else LEGACY_AUX
        self._on_frame = on_frame
        self._peers: list[Peer] = []
        self._listeners: list[socket.socket] = []
        self._master: Peer | None = None
        self._down_until = 0.0
        self._random = random.Random(0)
        self._closing = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)

    def __enter__(self) -> Self:
        self._listeners = listen(self.port, self._data_ports)
        self.port = self._listeners[0].getsockname()[1]
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing = True
        if self._listeners:
            # This wakes the thread from its wait.
            with suppress(OSError):
                socket.create_connection((HOST, self.port), _IDLE_S).close()
        self._thread.join()
        if self._failure:
            raise self._failure

    @property
    def address(self) -> str:
        return f"trigno://{HOST}:{self.port}"

    def warm_up(self) -> None:
        """Resample for the first settings now, for clients that wait only briefly for a reply to START."""
        for port in (LEGACY_EMG, EMG):
            Acquisition(self.rig, self.answers, self.quirks, 0).prepare(port)

    def wait(self) -> None:
        """Block until Ctrl-C, or until the server fails."""
        while self._thread.is_alive():
            time.sleep(0.25)

    def _serve(self) -> None:
        try:
            while not self._closing:
                self._turn()
        except Exception as error:
            self._failure = error
        finally:
            self._go_down(0)

    def _turn(self) -> None:
        if not self._listeners:
            time.sleep(0.01)
            if time.perf_counter() >= self._down_until:
                # A client's outgoing connection may be using one of our port numbers for the moment. The next
                # turn tries again.
                with suppress(EmgStreamError):
                    self._listeners = listen(self.port, self._data_ports)
            return
        times = [peer.replies[0][0] for peer in self._peers if peer.replies]
        times += [self.acquisition.due] if self.acquisition and not self._is_blocked() else []
        wait = max(min(min(times, default=math.inf) - time.perf_counter(), _IDLE_S), 0)
        watched: list[socket.socket | Peer] = [*self._listeners, *(p for p in self._peers if not p.gone)]
        readable, writable, _ = select.select(watched, [p for p in self._peers if p.unsent], [], wait)
        for ready in readable:
            if isinstance(ready, Peer):
                ready.receive()
            else:
                self._accept(ready)
        for peer in writable:
            peer.send()
        self._stream()
        for peer in list(self._peers):
            self._attend(peer)

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            while len(self._peers) < _MOST_PEERS:
                peer = Peer(listener.accept()[0], self._listeners.index(listener))
                self._peers.append(peer)
                if peer.port == COMMANDS:
                    greeting = f"Delsys Trigno System Digital Protocol Version {self.quirks.version} "
                    self._say(peer, greeting + END, self.quirks.greeting_s)
                else:
                    peer.link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, self.quirks.unread_bytes)
            listener.accept()[0].close()

    def _attend(self, peer: Peer) -> None:
        """Run a peer's commands one packet at a time, each after the replies to the one before."""
        self._send_replies(peer)
        while END.encode() in peer.received and not (peer.replies or peer.leaving):
            packet, _, peer.received = peer.received.partition(END.encode())
            self._run(peer, [line.strip() for line in packet.decode("latin-1").splitlines() if line.strip()])
            self._send_replies(peer)
        if (peer.gone and END.encode() not in peer.received) or (peer.leaving and not peer.replies):
            self._drop(peer)

    def _send_replies(self, peer: Peer) -> None:
        while peer.replies and peer.replies[0][0] <= time.perf_counter():
            self._write(peer, peer.replies.popleft()[1])

    def _run(self, peer: Peer, commands: list[str]) -> None:
        for position, command in enumerate(commands, 1):
            self.commands.append(command)
            command = command.upper() if self.quirks.lower_case else command
            if _CRASHES.match(command):
                self._go_down(1)
                return
            if self.quirks.chatter:
                self._say(peer, "SENSOR 9 PAIR COMPLETE" + END)
            reply, delay = self._obey(peer, command)
            joined = self.quirks.joined_replies and position < len(commands)
            if reply:
                self._say(peer, reply + ("\r\n" if joined else END), delay)

    def _obey(self, peer: Peer, command: str) -> tuple[str, float]:
        quirks, streaming = self.quirks, self.acquisition is not None
        if self._master is None:
            self._master = next((p for p in self._peers if p.port == COMMANDS and not p.frozen), peer)
        in_control = peer is self._master or quirks.slaves_control
        if not self.answers.knows(command):
            return INVALID * (quirks.old == "refuses"), 0
        if command in ("MASTER?", "SLAVE?"):
            return "YES" if (peer is self._master) == (command == "MASTER?") else "NO", 0
        if command == "MASTER":
            self._master = peer
            return "NEW MASTER", 0
        if command == "QUIT":
            peer.leaving = True
            self.acquisition = None if in_control else self.acquisition
            return quirks.quit_reply, 0
        if command not in ("START", "STOP"):
            return self.answers.answer(command, in_control, streaming), 0
        if not in_control:
            return CANNOT, 0
        if streaming == (command == "START"):
            return quirks.repeat_reply, 0
        if command == "START":
            return self._start(), quirks.start_reply_s
        self.acquisition = None
        return OK, quirks.stop_reply_s

    def _start(self) -> str:
        quirks = self.quirks
        for listener in self._listeners[1:]:
            self._accept(listener)
        if quirks.needs_aux != "no" and not any(peer.port in (AUX, LEGACY_AUX) for peer in self._peers):
            return {"refuses": CANNOT, "hangs": "", "idles": OK}[quirks.needs_aux]
        acquisition = Acquisition(self.rig, self.answers, quirks, self._seconds)
        for peer in self._peers:
            acquisition.prepare(peer.port)
        if not self.answers.settings["start_trigger"]:
            acquisition.began = time.perf_counter() + quirks.start_reply_s + quirks.first_row_s
        self.acquisition = acquisition
        return OK

    def _stream(self) -> None:
        for _ in range(_MOST_FRAMES_AT_ONCE):
            run = self.acquisition
            if run is None or run.due > time.perf_counter() or self._is_blocked():
                return
            if self._faults and self._faults[0].at <= run.frame * FRAME_S + 1e-9:
                self._suffer(self._faults.popleft(), run)
                continue
            frames = [(peer, run.payload(peer.port)) for peer in self._peers if peer.port != COMMANDS]
            if self._on_frame:
                self._on_frame(run.frame)
            for peer, payload in frames:
                if len(peer.unsent) <= self.quirks.unread_bytes:
                    self._write(peer, payload)
                elif self.quirks.unread == "disconnect":
                    self._drop(peer)
            run.advance()
            if run.finished:
                self.acquisition = None
                for peer in (peer for peer in self._peers if peer.port == COMMANDS):
                    self._say(peer, STOPPED + END)

    def _is_blocked(self) -> bool:
        limit = self.quirks.unread_bytes
        return self.quirks.unread == "block" and any(len(peer.unsent) > limit for peer in self._peers)

    def _suffer(self, fault: Fault, run: Acquisition) -> None:
        if fault.kind == "restart":
            self._go_down(fault.seconds)
        elif fault.kind == "close":
            for peer in list(self._peers):
                self._drop(peer)
        elif fault.kind == "freeze":
            self._master = None
            for peer in self._peers:
                peer.frozen = True
                peer.unsent.clear()
        else:
            run.suffer(fault)

    def _say(self, peer: Peer, text: str, delay: float = 0) -> None:
        peer.replies.append((time.perf_counter() + delay, text.encode("ascii", "replace")))

    def _write(self, peer: Peer, data: bytes) -> None:
        if self.quirks.split and data:
            cut = self._random.randrange(len(data))
            peer.send(data[:cut])
            data = data[cut:]
            time.sleep(0.0005)
        peer.send(data)

    def _drop(self, peer: Peer) -> None:
        if peer in self._peers:
            self._peers.remove(peer)
        peer.link.close()
        peer.received = b""
        if peer is self._master:
            self._master = None
            self.acquisition = None if self.quirks.stop_with_master else self.acquisition

    def _go_down(self, seconds: float) -> None:
        for listener in self._listeners:
            listener.close()
        for peer in list(self._peers):
            self._drop(peer)
        self._listeners, self.acquisition = [], None
        self.answers = Answers(self.rig, self.quirks)
        self._down_until = time.perf_counter() + seconds

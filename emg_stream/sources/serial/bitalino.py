"""The BITalino: one-byte commands, and frames with a 4-bit sequence number and a 4-bit CRC."""

import time

import numpy as np

from emg_stream.model.stream import StreamInfo
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import STALLED_S, Device
from emg_stream.sources.device.links import drain
from emg_stream.sources.serial.port import SerialLink, port_name

RATES = (1, 10, 100, 1000)
FRAME_BYTES = (3, 4, 6, 7, 8, 8)
BITS = (10, 10, 10, 10, 6, 6)
"""By a channel's place among those that are switched on."""
FULL_SCALE_MV = 3300 / 1009
STOP, VERSION, IDLE = 0x00, 0x07, 0xFF

_INPUTS = tuple(f"A{n}" for n in range(1, 7))
_SEQUENCE = 16
_FRAMES_IN_STEP = 4
"""One false frame in 16 passes the CRC, so a start is believed only after several in a row."""
_COMMAND_S = 0.1
_REPLY_S = 3.0


def _remainder(value: int) -> int:
    for bit in range(11, 3, -1):
        if value >> bit & 1:
            value ^= 0b10011 << bit - 4
    return value


_REMAINDERS = [_remainder(value) for value in range(1 << 12)]


def crc4(frame: bytes) -> int:
    """Return the frame modulo x^4 + x + 1, with the CRC's own nibble taken as 0."""
    crc = 0
    for byte in frame[:-1]:
        crc = _REMAINDERS[crc << 8 | byte]
    return _REMAINDERS[crc << 8 | frame[-1] & 0xF0]


class FrameCutter:
    """Cuts bytes into frames, and finds their start again after damage. There is no sync byte."""

    def __init__(self, channels: int) -> None:
        self._size, self._bits = FRAME_BYTES[channels - 1], BITS[:channels]
        self._bytes = b""
        self._next: int | None = None
        self._in_step = self._overlapped = False
        self._skipped = 0

    def feed(self, data: bytes) -> list[list[int] | int]:
        """Return each frame's counts, and between them the number of frames that are missing."""
        self._bytes += data
        size, at = self._size, 0
        found: list[list[int] | int] = []
        while len(self._bytes) - at >= size * (1 if self._in_step else _FRAMES_IN_STEP):
            if not self._in_step:
                if not self._starts_at(at):
                    at, self._skipped = at + 1, self._skipped + 1
                    continue
                missing = self._missing_before(at)
                # The first frame after a slip may begin with another's bytes, and yet pass the CRC.
                # It is whole for sure only if whole frames, or a single byte, went missing.
                slipped = self._skipped and missing * size - self._skipped not in (0, 1)
                if self._next is not None:
                    doubtful = 2 if self._overlapped else int(slipped)
                    at, missing = at + doubtful * size, missing + doubtful
                if missing:
                    found.append(missing)
                self._in_step, self._next = True, self._sequence(at)
                self._skipped, self._overlapped = 0, False
            sequence = self._sequence(at)
            if sequence is None or sequence != self._next:
                self._in_step = False
                continue
            # A frame that lost or gained a byte passes both checks all the same, 1 time in 256. So unless
            # the device has paused, what follows is looked at first.
            if data and not self._is_followed(at, sequence):
                if len(self._bytes) - at <= size * (_FRAMES_IN_STEP + 1):
                    break
                if any(self._starts_at(at + slip) for slip in (*range(1, size), size + 1)):
                    self._in_step, self._overlapped = False, True
                    at, self._skipped = at + 1, 1
                    continue
            found.append(self._counts(at))
            self._next, at = (sequence + 1) % _SEQUENCE, at + size
        self._bytes = self._bytes[at:]
        return found

    def _sequence(self, at: int) -> int | None:
        frame = self._bytes[at : at + self._size]
        return frame[-1] >> 4 if len(frame) == self._size and crc4(frame) == frame[-1] & 0xF else None

    def _is_followed(self, at: int, sequence: int, frames: int = 1) -> bool:
        return all(
            self._sequence(at + n * self._size) == (sequence + n) % _SEQUENCE for n in range(1, frames + 1)
        )

    def _starts_at(self, at: int) -> bool:
        sequence = self._sequence(at)
        return sequence is not None and self._is_followed(at, sequence, _FRAMES_IN_STEP - 1)

    def _missing_before(self, at: int) -> int:
        if self._next is None:
            return 0
        missing = ((self._sequence(at) or 0) - self._next) % _SEQUENCE
        # Damaged bytes show how often the sequence went round meanwhile.
        return missing + _SEQUENCE * max(round((self._skipped / self._size - missing) / _SEQUENCE), 0)

    def _counts(self, at: int) -> list[int]:
        frame, shift = int.from_bytes(self._bytes[at : at + self._size], "little"), 8 * self._size - 12
        return [frame >> (shift := shift - bits) & (1 << bits) - 1 for bits in self._bits]


class Bitalino(Device):
    advice = "Check the port, and that the board is switched on, paired and not used by another program."

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._port, self._rate_hz = port_name(address), address.rate_among(RATES[1:], 1000)
        self._inputs = self._choose(_INPUTS, [0])
        self.name = f"BITalino on {self._port}"
        # The sequence number gives a loss modulo 16, so the clock adds only whole rounds.
        round_s = _SEQUENCE / self._rate_hz
        self._timing = {"frame_s": round_s, "least_gap_s": max(0.6 * round_s, 0.022)}
        self._link: SerialLink | None = None
        self._started = False

    def connect(self) -> StreamInfo:
        self._link = link = SerialLink(self._port)
        # STOP would set the battery threshold of an idle board, so only firmware that ignores IDLE gets it.
        if not (self._falls_quiet(link, IDLE) or self._falls_quiet(link, STOP)):
            raise self.error("goes on sending after the command to stop, which a BITalino does not")
        self._check_version(link)
        self._command(link, RATES.index(self._rate_hz) << 6 | 0x03)
        self._command(link, sum(4 << number for number in self._inputs) | 0x01)
        self._started = True
        self._cutter = FrameCutter(len(self._inputs))
        self._order = [sorted(self._inputs).index(number) for number in self._inputs]
        self._ranges = np.array([1 << BITS[place] for place in self._order])
        if coarse := [_INPUTS[number] for number in sorted(self._inputs)[4:]]:
            self.warn(f"With over four channels, {' and '.join(coarse)} get only 6 bits: too coarse for EMG.")
        for _ in self._during(STALLED_S):
            if self._take(link.receive()):
                return StreamInfo(self._rate_hz, tuple(_INPUTS[number] for number in self._inputs), "mV")
        raise self.error(f"sent no frames that pass their check in {STALLED_S:g} s")

    def poll(self) -> None:
        assert self._link
        try:
            self._take(self._link.receive())
        except OSError:
            self._take(b"")
            raise

    def disconnect(self) -> None:
        if self._link:
            try:
                if self._started:
                    self._link.send(bytes([STOP]))
            finally:
                self._link.close()

    def _command(self, link: SerialLink, byte: int) -> None:
        # The maker's own client pauses so long before each command.
        time.sleep(_COMMAND_S)
        link.send(bytes([byte]))

    def _falls_quiet(self, link: SerialLink, byte: int) -> bool:
        link.send(bytes([byte]))
        return drain(link, self._during(1.5)) is not None

    def _check_version(self, link: SerialLink) -> None:
        link.send(bytes([VERSION]))
        reply = b""
        for _ in self._during(_REPLY_S):
            reply += link.receive()
            if b"\n" in reply.partition(b"BITalino")[2]:
                return
            if len(reply) > 256:
                break
        raise self.error(f"did not tell its version: it said {repr(reply[:40])[1:] if reply else 'nothing'}")

    def _take(self, data: bytes) -> bool:
        found, arrival = self._cutter.feed(data), time.perf_counter()
        rows: list[list[int]] = []
        for item in [*found, 0]:
            if isinstance(item, list):
                rows.append(item)
                continue
            if rows:
                self.deliver((np.array(rows)[:, self._order] / self._ranges - 0.5) * FULL_SCALE_MV, arrival)
            self.lose(item, arrival)
            rows = []
        return bool(found)

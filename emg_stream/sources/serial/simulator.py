"""Stand-ins for serial devices, reached through pyserial's socket:// URL."""

import time
from typing import Annotated

import numpy as np
from pydantic import Field

from emg_stream.model.stream import Floats
from emg_stream.sources.serial import bitalino
from emg_stream.sources.simulation.loopback import Loopback
from emg_stream.sources.simulation.options import Quirks, quirk
from emg_stream.sources.simulation.playback import spread

MYOWARE_MV = 0.0244
"""Per count of a MyoWare 2.0's RAW pin, at 5 V and 10 bits."""


class TextQuirks(Quirks):
    labels: bool = quirk(False, "Each number has its channel's name before it")
    separator: str = quirk(",", "What stands between the numbers")
    envelope: bool = quirk(False, "The signal is rectified")
    noise: Annotated[float, Field(ge=0, le=100)] = quirk(1.0, "The converter's own noise, in counts")
    boot_s: Annotated[float, Field(ge=0, le=60)] = quirk(0.3, "The time from opening to the first line")


class TextSimulator(Loopback):
    """A sketch that prints a title, and then 10-bit counts at the signal's own rate."""

    prefix, usual_port, quirk_type = "serial://socket://", 7000, TextQuirks
    fault_kinds = ("drop", "stall", "close", "restart")

    def _greet(self) -> None:
        time.sleep(self.quirks.boot_s)
        self._unsent += b"Simulated EMG\r\n"
        self._start(self.signal.info.rate_hz)

    def _encode(self, first: int, rows: Floats) -> bytes:
        noise = np.random.default_rng(first).normal(0, self.quirks.noise, rows.shape)
        counts = np.rint(rows / MYOWARE_MV + noise)
        counts = (abs(counts) if self.quirks.envelope else counts + 512).clip(0, 1023).astype(int)
        labels = [f"{name}:" * self.quirks.labels for name in self.signal.info.channels]
        lines = (self.quirks.separator.join(map("{}{}".format, labels, row)) for row in counts.tolist())
        return "".join(f"{line}\r\n" for line in lines).encode()


class BitalinoQuirks(Quirks):
    version: str = quirk("BITalino_v5.2", "The reply to the question for the version")
    running: bool = quirk(False, "It was left running")
    old: bool = quirk(False, "Firmware before 4.2, which FF does not stop")


class BitalinoSimulator(Loopback):
    """The signal's channels are on A1, A2 and so on, over and over."""

    prefix, usual_port, quirk_type = "bitalino://socket://", 8001, BitalinoQuirks

    def _greet(self) -> None:
        self._rate_hz, self._inputs = 1000, [0]
        if self.quirks.running:
            self._start(self._rate_hz)

    def _obey(self, received: bytes) -> int:
        byte = received[0]
        if self.playback:
            if byte == bitalino.STOP or (byte == bitalino.IDLE and not self.quirks.old):
                self.playback = None
        elif byte == bitalino.VERSION:
            self._unsent += f"{self.quirks.version}\n".encode()
        elif byte & 0x3F == 0x03:
            self._rate_hz = bitalino.RATES[byte >> 6]
        elif byte & 0x03 == 0x01 and byte >> 2:
            self._inputs = [number for number in range(6) if byte >> 2 + number & 1]
            self._start(self._rate_hz)
        return 1

    def _encode(self, first: int, rows: Floats) -> bytes:
        size, frames = bitalino.FRAME_BYTES[len(self._inputs) - 1], bytearray()
        shares = spread(rows, 6)[:, self._inputs] / bitalino.FULL_SCALE_MV + 0.5
        for number, row in enumerate(shares.tolist(), first):
            value, shift = number % 16 << 8 * size - 4, 8 * size - 12
            for share, bits in zip(row, bitalino.BITS, strict=False):
                value |= min(max(round(share * (1 << bits)), 0), (1 << bits) - 1) << (shift := shift - bits)
            frames += value.to_bytes(size, "little")
            frames[-1] |= bitalino.crc4(bytes(frames[-size:]))
        return bytes(frames)

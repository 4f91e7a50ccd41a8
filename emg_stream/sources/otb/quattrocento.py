"""The Quattrocento, directly or through OTBioLab Light."""

import numpy as np

from emg_stream.model.errors import InputError
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import STALLED_S
from emg_stream.sources.device.links import TcpLink, dial, drain
from emg_stream.sources.otb.amplifier import Amplifier

PORT, LIGHT_PORT = 23456, 31000
RATES = (512, 2048, 5120, 10240)
WIDTHS = (120, 216, 312, 408)
AUX, ACCESSORY = 16, 8
EMG_MV, AUX_MV = 5000 / 65536 / 150, 5000 / 65536 / 0.5
LIGHT_GREETING, LIGHT_START, LIGHT_STOP = b"OTBioLab", b"startTX", b"stopTX"

_FIXED, _DECIMATE, _ACQUIRE = 0x80, 0x40, 0x01
_BAND_10_TO_500_HZ = 0x14
_DETECTIONS = {"monopolar": 0, "differential": 1, "bipolar": 2}
_DRAIN_S = 3.0


def crc8(data: bytes) -> int:
    """Maxim's CRC: the reflected polynomial 8C, from 0."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def command(first: int, detection: int = 0) -> bytes:
    """Return the 40 bytes that set up all twelve inputs alike."""
    body = bytes([first, 0, 0]) + bytes([0, 0, _BAND_10_TO_500_HZ | detection]) * 12
    return body + bytes([crc8(body)])


def emg_names(width: int) -> list[str]:
    blocks = WIDTHS.index(width) + 1
    inputs = [(f"IN{n + 1}", 16) for n in range(2 * blocks)]
    inputs += [(f"MULTIPLE IN{n + 1}", 64) for n in range(blocks)]
    return [f"{name}-{pin + 1}" for name, pins in inputs for pin in range(pins)]


class Quattrocento(Amplifier):
    advice = "Check the address and the cable, close OTBioLab, and restart the amplifier."
    _type, _counter = "<i2", -ACCESSORY

    def __init__(self, address: Address) -> None:
        super().__init__(address, address.rate_among(RATES, 2048))
        self._host, self._port = address.host_and_port(LIGHT_PORT if address.flag("light") else PORT)
        self._light = address.flag("light", self._port == LIGHT_PORT)
        self._columns_wanted = address.choice("columns", {str(width): width for width in WIDTHS}, None)
        self._detection = address.choice("detection", _DETECTIONS, 0)
        self.name = f"{'OTBioLab Light' if self._light else 'Quattrocento'} at {self._host}:{self._port}"
        if self._light:
            self.advice = "Check the address, and that OTBioLab Light is showing the signal."
            if address.rate_hz is None:
                raise InputError("OTBioLab Light does not tell its sample rate. Give it with --rate HZ.")

    def connect(self) -> StreamInfo:
        self._link = TcpLink(dial(self._host, self._port))
        width = self._start_light(self._link) if self._light else self._start(self._link)
        emg = emg_names(width)
        names = [*emg, *(f"AUX{n + 1}" for n in range(AUX))]
        self._kept = self._choose(names, range(len(emg)))
        self._millivolts = np.where(np.array(self._kept) < len(emg), EMG_MV, AUX_MV)
        return StreamInfo(self._rate_hz, tuple(names[column] for column in self._kept), "mV")

    def _start(self, link: TcpLink) -> int:
        # An amplifier that was left running would go on in mid-row.
        self._stop = command(_FIXED, self._detection)
        try:
            link.send(self._stop)
            before = drain(link, self._during(_DRAIN_S))
        except ConnectionError:
            # The maker's wireless devices hang up when they are stopped, so this one may too.
            link.close()
            self._link, before = (link := TcpLink(dial(self._host, self._port))), b""
        if before is None:
            raise self.error("goes on sending after the command to stop, which a Quattrocento does not")
        if before.startswith(LIGHT_GREETING):
            raise InputError(
                f"{self._host}:{self._port} is OTBioLab Light. Add ?light=yes to the address, and --rate HZ."
            )
        width = self._columns_wanted or WIDTHS[-1]
        settings = RATES.index(int(self._rate_hz)) << 3 | WIDTHS.index(width) << 1
        link.send(command(_FIXED | _DECIMATE | settings | _ACQUIRE, self._detection))
        return self._find_width([width])

    def _start_light(self, link: TcpLink) -> int:
        self._stop = LIGHT_STOP
        link.send(LIGHT_START)
        for _ in self._during(STALLED_S):
            self._bytes += link.receive()
            if len(self._bytes) >= len(LIGHT_GREETING):
                break
        if not self._bytes.startswith(LIGHT_GREETING):
            raise self.error("did not greet as that program does")
        self._bytes = self._bytes.removeprefix(LIGHT_GREETING)
        return self._find_width([self._columns_wanted] if self._columns_wanted else WIDTHS)

"""The Sessantaquattro and the Muovi, with or without a plus. They call the computer."""

from collections.abc import Mapping
from typing import Self

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import cause
from emg_stream.sources.device.links import TcpLink
from emg_stream.sources.otb.amplifier import Amplifier

SESSANTAQUATTRO_PORT, MUOVI_PORT = 45454, 54321
MILLIVOLTS = 2.861e-4
RATES = (500, 1000, 2000, 4000)
INPUTS = (8, 16, 32, 64)
MUOVI_HZ = 2000

_CALL_S = 30.0
_DETECTIONS = {"monopolar": 0, "bipolar": 1, "differential": 2}
_HIGH_PASS, _GO = 0x40, 0x01
_MUOVI_EMG = 0x08


class _Caller(Amplifier):
    advice = "Check that it is charged, in range, and the kind of device that the address names."
    _millivolts = MILLIVOLTS
    _go: bytes
    _emg_by_width: Mapping[int, int]

    def __init__(self, address: Address, rate_hz: int, port: int) -> None:
        super().__init__(address, rate_hz)
        if not address.target or address.target.startswith(":"):
            raise InputError(
                f"{address.scheme}:// needs the address to listen on: the one that this computer has on the "
                f"device's network (see ipconfig), as in {address.scheme}://192.168.1.2."
            )
        self._host, self._port = address.host_and_port(port)
        self._peer: str | None = None
        self.name = type(self).__name__

    def resume(self, previous: Self) -> None:
        """Wait for the same device, since another one's signal is another person's."""
        self._peer = previous._peer

    def connect(self) -> StreamInfo:
        where = f"{self._host}:{self._port}"
        try:
            call = TcpLink.accept(self._host, self._port, self._during(_CALL_S), self._peer)
        except OSError as error:
            raise SourceError(
                f"Cannot listen on {where}: {cause(error)}. Give this computer's own address on the device's "
                "network, and close other programs that use the device."
            ) from None
        if call is None:
            raise SourceError(
                f"No {self.name} called {where} in {_CALL_S:g} s. Switch it on, join its network, check the "
                "address on its web page, and let this program through the firewall."
            )
        self._link, self._peer = call
        self.name = f"{self.name} at {self._peer}"
        # Settings and GO are one command, because one without GO makes the device hang up.
        self._link.send(self._go)
        count = self._emg_by_width[self._find_width(list(self._emg_by_width))]
        names = [f"EMG {n + 1}" for n in range(count)]
        self._kept = self._choose(names, range(count))
        return StreamInfo(self._rate_hz, tuple(names[column] for column in self._kept), "mV")


class Sessantaquattro(_Caller):
    def __init__(self, address: Address) -> None:
        super().__init__(address, rate_hz := address.rate_among(RATES, 2000), SESSANTAQUATTRO_PORT)
        inputs = address.choice("inputs", {str(count): count for count in INPUTS}, 64)
        detection = address.choice("detection", _DETECTIONS, 0)
        # Gain code 0 at 16 bits is the one scale on which all descriptions of the protocol agree.
        word = RATES.index(rate_hz) << 13 | INPUTS.index(inputs) << 11 | detection << 8 | _HIGH_PASS
        self._go, self._stop = (word | _GO).to_bytes(2, "big"), word.to_bytes(2, "big")
        count = inputs // 2 if detection == _DETECTIONS["bipolar"] else inputs
        self._emg_by_width = {count + 4: count, count + 8: count}


class Muovi(_Caller):
    def __init__(self, address: Address) -> None:
        super().__init__(address, address.rate_among([MUOVI_HZ], MUOVI_HZ), MUOVI_PORT)
        self._go, self._stop = bytes([_MUOVI_EMG | _GO]), bytes([_MUOVI_EMG])
        self._emg_by_width = {38: 32, 70: 64}

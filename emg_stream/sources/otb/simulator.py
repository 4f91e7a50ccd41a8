"""Stand-ins for OT Bioelettronica's amplifiers. The signal's channels are repeated over all inputs."""

from typing import Annotated

import numpy as np
from pydantic import Field

from emg_stream.model.stream import Floats
from emg_stream.sources.otb import quattrocento, wireless
from emg_stream.sources.simulation.loopback import Loopback
from emg_stream.sources.simulation.options import Quirks, quirk
from emg_stream.sources.simulation.playback import spread


class _CounterQuirks(Quirks):
    first_count: Annotated[int, Field(ge=0, le=65535)] = quirk(0, "The counter's first value")


class QuattrocentoQuirks(_CounterQuirks):
    light: bool = quirk(False, "Be OTBioLab Light, with 408 columns at 2048 Hz")
    running: bool = quirk(False, "It was left running, so a connection begins in mid-row")
    columns: Annotated[int, Field(ge=0, le=4096)] = quirk(0, "Rows have this width, whatever is asked for")


class WirelessQuirks(_CounterQuirks):
    plus: bool = quirk(False, "The model with a plus")


class _Amplifier(Loopback):
    _type, _counter, _millivolts = ">u2", -1, wireless.MILLIVOLTS
    _emg = _width = 0

    def _encode(self, first: int, rows: Floats) -> bytes:
        table = np.zeros((len(rows), self._width), np.int32)
        table[:, : self._emg] = spread(np.rint(rows / self._millivolts).clip(-32768, 32767), self._emg)
        table[:, self._counter] = (self.quirks.first_count + first + np.arange(len(rows))) & 0xFFFF
        return table.astype(self._type).tobytes()


class QuattrocentoSimulator(_Amplifier):
    prefix, usual_port, quirk_type = "quattrocento://", quattrocento.PORT, QuattrocentoQuirks
    _type, _counter, _millivolts = "<u2", -quattrocento.ACCESSORY, quattrocento.EMG_MV

    @property
    def address(self) -> str:
        return super().address + "?light=yes" * self.quirks.light

    def _greet(self) -> None:
        if self.quirks.light:
            self._unsent += quattrocento.LIGHT_GREETING
        elif self.quirks.running:
            self._unsent += bytes(101)
            self._acquire(2048, 408)

    def _obey(self, received: bytes) -> int:
        if self.quirks.light:
            if received.startswith(quattrocento.LIGHT_START):
                self._acquire(2048, 408)
                return len(quattrocento.LIGHT_START)
            if received.startswith(quattrocento.LIGHT_STOP):
                self.playback = None
                return len(quattrocento.LIGHT_STOP)
            return int(len(received) >= len(quattrocento.LIGHT_START))
        if len(received) < 40:
            return 0
        first = received[0]
        if quattrocento.crc8(received[:39]) == received[39]:
            if not first & 1:
                self.playback = None
            elif self.playback is None:
                self._acquire(quattrocento.RATES[first >> 3 & 3], quattrocento.WIDTHS[first >> 1 & 3])
        return 40

    def _acquire(self, rate_hz: int, width: int) -> None:
        self._width = max(self.quirks.columns or width, 25)
        self._emg = self._width - quattrocento.AUX - quattrocento.ACCESSORY
        self._start(rate_hz)


class SessantaquattroSimulator(_Amplifier):
    prefix, usual_port, quirk_type = "sessantaquattro://", wireless.SESSANTAQUATTRO_PORT, WirelessQuirks
    dials = True

    def _obey(self, received: bytes) -> int:
        if len(received) < 2:
            return 0
        word = int.from_bytes(received[:2], "big")
        if word & 1:
            self._emg = wireless.INPUTS[word >> 11 & 3] // (2 if word >> 8 & 7 == 1 else 1)
            self._width = self._emg + (8 if self.quirks.plus else 4)
            self._start(wireless.RATES[word >> 13 & 3])
        else:
            self.playback, self._leaving = None, True
        return 2


class MuoviSimulator(_Amplifier):
    prefix, usual_port, quirk_type = "muovi://", wireless.MUOVI_PORT, WirelessQuirks
    dials = True

    def _obey(self, received: bytes) -> int:
        if received[0] & 1:
            self._emg = 64 if self.quirks.plus else 32
            self._width = self._emg + 6
            self._start(wireless.MUOVI_HZ)
        else:
            self.playback = None
        return 1

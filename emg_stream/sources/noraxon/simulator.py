"""A stand-in for MR's HTTP stream, with a measurement that runs from the first poll on."""

import json
from typing import Any, Literal

import numpy as np

from emg_stream.model.units import MILLIVOLTS_PER, parse_unit
from emg_stream.sources.noraxon.source import PORT
from emg_stream.sources.simulation.loopback import Loopback
from emg_stream.sources.simulation.options import Quirks, quirk

_FIRST_INDEX = 3
"""Indices are not positions, and a client that takes them for such should fail here."""


class NoraxonQuirks(Quirks):
    type: str = quirk("real.emg", "The type of an EMG channel")
    unit: Literal["uV", "µV", "mV", "V"] = quirk("uV", "The unit: uV, µV, mV or V")
    index: Literal["first", "end", "zero", "absent"] = quirk(
        "first", "sampleindex numbers a list's first sample or its end, or is zero, or absent"
    )
    idle: Literal["list", "body", "error"] = quirk(
        "list", "With no new samples: empty list or body, or error"
    )
    keep_alive: bool = quirk(True, "A connection serves more than one request")
    envelope: bool = quirk(False, "The signal is rectified")


class NoraxonSimulator(Loopback):
    """The signal's channels at its own rate, and an accelerometer."""

    prefix, usual_port, quirk_type = "noraxon://", PORT, NoraxonQuirks
    fault_kinds = ("drop", "stall", "close", "restart")
    _disabled: frozenset[int] = frozenset()

    def _part(self) -> None:
        """The measurement outlives a connection."""

    def _stream(self) -> None:
        """Samples wait until they are asked for."""

    def _obey(self, received: bytes) -> int:
        head, end, _ = received.partition(b"\r\n\r\n")
        if not end:
            return 0
        reply = self._answer([*head.decode("latin-1").split(), "", ""][1])
        body = b"" if reply in (None, "") else json.dumps(reply, ensure_ascii=False).encode()
        self._leaving |= not self.quirks.keep_alive
        status, closing = (
            "404 Not Found" if reply is None else "200 OK",
            "Connection: close\r\n" * self._leaving,
        )
        self._unsent += f"HTTP/1.1 {status}\r\n{closing}Content-Length: {len(body)}\r\n\r\n".encode() + body
        return len(head + end)

    def _answer(self, path: str) -> Any:
        info, quirks = self.signal.info, self.quirks
        if path == "/headers":
            emg = {"type": quirks.type, "samplerate": info.rate_hz, "units": quirks.unit}
            other = {"index": 0, "name": "Accel", "type": "vector3.accel", "samplerate": 200, "units": "mG"}
            listed = ({"index": n, "name": name} | emg for n, name in enumerate(info.channels, _FIRST_INDEX))
            return {"headers": [other, *listed]}
        if path == "/disable/all":
            self._disabled = frozenset(range(_FIRST_INDEX + len(info.channels)))
            return ""
        if (index := path.removeprefix("/enable/")).isdecimal():
            self._disabled -= {int(index)}
            return ""
        return self._samples() if path == "/samples" else None

    def _samples(self) -> Any:
        quirks = self.quirks
        if self.playback is None:
            self._start(self.signal.info.rate_hz)
        assert self.playback
        first, rows, fault = self.playback.take()
        self._suffer(fault)
        if not len(rows):
            return {"list": {"channels": []}, "body": "", "error": None}[quirks.idle]
        values = (np.abs(rows) if quirks.envelope else rows) / MILLIVOLTS_PER[parse_unit(quirks.unit) or "mV"]
        number = {"first": first, "end": first + len(rows), "zero": 0}.get(quirks.index)
        channels = [
            {"index": index, "samples": samples} | ({} if number is None else {"sampleindex": number})
            for index, samples in enumerate(values.T.tolist(), _FIRST_INDEX)
            if index not in self._disabled
        ]
        return {"channels": channels[::-1]}

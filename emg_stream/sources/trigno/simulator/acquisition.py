"""One acquisition of the simulator: which frames are due when, and their bytes."""

import math
import random

import numpy as np

from emg_stream.sources.simulation.options import Fault
from emg_stream.sources.trigno import protocol
from emg_stream.sources.trigno.protocol import FRAME_S
from emg_stream.sources.trigno.simulator.answers import AUX_FRAME, Answers
from emg_stream.sources.trigno.simulator.options import Quirks
from emg_stream.sources.trigno.simulator.rig import Rig

_AUX_COLUMNS = {protocol.LEGACY_AUX: 48, protocol.AUX: 144}


class Acquisition:
    """The frames from one START on. Frame n, counted from 0, is complete n + 1 frame times after `began`."""

    def __init__(self, rig: Rig, answers: Answers, quirks: Quirks, seconds: float) -> None:
        self.began = math.inf
        self.frame = 0
        self._rig, self._quirks, self._seconds = rig, quirks, seconds
        self._sizes = {port: answers.frame(port) for port in (protocol.EMG, protocol.LEGACY_EMG)}
        self._type = ">f4" if answers.settings["big_endian"] else "<f4"
        self._frame_s = FRAME_S / (1 + quirks.clock_ppm * 1e-6)
        self._ends: dict[str, int] = {}
        self._random = random.Random(0)
        self._delay = 0.0

    @property
    def finished(self) -> bool:
        return self.frame * FRAME_S >= self._seconds - 1e-9

    @property
    def due(self) -> float:
        """When the next frame is sent."""
        burst = self._quirks.burst
        last = max((self.frame // burst + 1) * burst, self._ends.get("stall", 0))
        return self.began + last * self._frame_s + self._delay

    def prepare(self, port: int) -> None:
        """Do any resampling now, so that it does not hold up the first frame."""
        if port in self._sizes:
            self._rig.table(self._sizes[port], port == protocol.LEGACY_EMG)

    def suffer(self, fault: Fault) -> None:
        frames = 1 if fault.kind == "misalign" else round(fault.seconds / FRAME_S)
        self._ends[fault.kind] = self.frame + frames

    def payload(self, port: int) -> bytes:
        """Return the next frame as a data port sends it."""
        if self._suffers("drop"):
            return b""
        if port in _AUX_COLUMNS:
            return bytes(4 * AUX_FRAME * _AUX_COLUMNS[port])
        size = self._sizes[port]
        end = min((self.frame + 1) * size, self._seconds * size / FRAME_S + 0.5)
        table = self._rig.table(size, port == protocol.LEGACY_EMG)
        rows = table.take(np.arange(self.frame * size, int(end)), axis=0, mode="wrap")
        data = bytes(rows.nbytes) if self._suffers("zeros") else rows.astype(self._type).tobytes()
        return data[1:] if self._suffers("misalign") else data

    def advance(self) -> None:
        self.frame += 1
        if self._quirks.jitter_s and self.frame % self._quirks.burst == 0:
            self._delay = self._random.uniform(0, self._quirks.jitter_s)

    def _suffers(self, kind: str) -> bool:
        return self.frame < self._ends.get(kind, 0)

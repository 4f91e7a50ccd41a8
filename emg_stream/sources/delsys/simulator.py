"""A stand-in for the library's `AeroPy` object. The library runs in our process, so there is no wire."""

import uuid
from collections import deque
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from emg_stream.model.recording import Signal
from emg_stream.sources.simulation.options import Fault
from emg_stream.sources.simulation.playback import Playback


class _Dictionary(dict[uuid.UUID, list[Any]]):
    @property
    def Keys(self) -> list[uuid.UUID]:
        return list(self)[::-1]


class AeroPyStandIn:
    """One sensor per channel of `signal`. Like the library, it throws for a call that its state forbids."""

    def __init__(self, signal: Signal, *, loop: bool = False, faults: Iterable[Fault] = ()) -> None:
        self._signal, self._loop = signal, loop
        self._faults = deque(sorted(faults, key=lambda fault: fault.at))
        self._state, self._unplugged = "Off", False
        self._sensors: list[SimpleNamespace] = []
        self._selected: set[int] = set()
        self._queue = _Dictionary()

    def GetPipelineState(self) -> str:
        return self._state

    def ValidateBase(self, key: str, licence: str) -> None:
        self._unplugged = False

    def ScanSensors(self) -> SimpleNamespace:
        self._move("Connected", "Off", "Connected")
        self._sensors = [self._sensor(number + 1) for number in range(len(self._signal.info.channels))]
        self._selected = set()
        return SimpleNamespace(Result=None)

    def GetScannedSensorsFound(self) -> list[SimpleNamespace]:
        return self._sensors

    def GetSensorObject(self, position: int) -> SimpleNamespace:
        return self._sensors[position]

    def SelectSensor(self, position: int) -> None:
        self._selected.add(position)

    def Configure(self, start_trigger: bool, stop_trigger: bool) -> None:
        self._move("Armed", "Connected")
        for channel in (channel for sensor in self._sensors for channel in sensor.TrignoChannels):
            channel.Id = uuid.uuid4()

    def IsPipelineConfigured(self) -> bool:
        return self._state == "Armed"

    def Start(self, timed: bool) -> None:
        self._move("Running", "Armed")
        self._timed, self._queue = timed, _Dictionary()
        self._playback = Playback(self._signal, self._signal.info.rate_hz, self._faults, self._loop)

    def Stop(self) -> None:
        self._move("Armed", "Running")

    def ResetPipeline(self) -> None:
        self._move("Connected", "Armed")

    def CheckDataQueue(self) -> bool:
        if self._unplugged:
            raise RuntimeError("no RF subsystem found")
        first, rows, fault = self._playback.take()
        self._unplugged = fault is not None and fault.kind in ("close", "restart")
        rate_hz = self._signal.info.rate_hz
        for position in self._selected if len(rows) else ():
            values: list[Any] = rows[:, position].tolist()
            if self._timed:
                values = [SimpleNamespace(Item1=n / rate_hz, Item2=y) for n, y in enumerate(values, first)]
            self._queue.setdefault(self._sensors[position].TrignoChannels[0].Id, []).extend(values)
        return bool(self._queue)

    def PollData(self) -> _Dictionary:
        data, self._queue = self._queue, _Dictionary()
        return data

    CheckYTDataQueue, PollYTData = CheckDataQueue, PollData

    def _move(self, state: str, *allowed: str) -> None:
        if self._state not in allowed:
            raise RuntimeError(f"The pipeline cannot go from {self._state} to {state}")
        self._state = state

    def _sensor(self, number: int) -> SimpleNamespace:
        rate_hz = self._signal.info.rate_hz
        kinds = (("EMG 1", "EMG", "Millivolts", rate_hz), ("Skin 1", "SkinCheck", "Millivolts", 1.0))
        channels = [
            SimpleNamespace(Id=None, Name=name, Type=kind, Unit=unit, SampleRate=rate, IsEnabled=True)
            for name, kind, unit, rate in kinds
        ]
        mode = SimpleNamespace(ModeString=f"EMG raw ({rate_hz:.0f} Hz)")
        return SimpleNamespace(
            PairNumber=number, FriendlyName="Avanti Sensor", Configuration=mode, TrignoChannels=channels
        )

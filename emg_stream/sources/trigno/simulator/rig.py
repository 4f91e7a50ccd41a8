"""The simulated sensors, and the rows that they put on each port."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.errors import InputError
from emg_stream.model.recording import Signal
from emg_stream.model.stream import Floats
from emg_stream.sources.trigno.protocol import COLUMNS, FRAME_S, NATIVE_FRAMES, SLOTS

_SAME_RATE = 2e-4
"""Rates within this relative difference count as equal, because files round their rates, some to whole Hz."""


@dataclass(frozen=True)
class Sensor:
    title: str
    type: int
    mode: int
    width: int = 1
    aux: int = 0
    frame: int = 0
    """Native samples per frame; 0 takes the signal's."""
    active: bool = True
    slot: int = 0
    column: int = 0

    @property
    def slots(self) -> range:
        return range(self.slot, self.slot + SLOTS, SLOTS // self.width)

    @property
    def on_legacy_port(self) -> bool:
        return self.width + self.aux <= 4


SENSOR_KINDS = {
    "avanti": Sensor("Avanti with EMG and accelerometer", 14, 7, aux=3),
    "imu": Sensor("Avanti with EMG and IMU, which is not on the legacy port", 14, 65, aux=6),
    "slow": Sensor("Avanti at 1259.259 Hz", 14, 50, aux=3, frame=17),
    "duo": Sensor("Duo, in two slots", 27, 192, width=2),
    "quattro": Sensor("Quattro, in four slots", 16, 314, width=4),
    "rms": Sensor("Avanti in an RMS envelope mode", 14, 68, frame=2),
    "other": Sensor("An adapter that is not EMG", 22, 1),
    "off": Sensor("Paired, but not active", 14, 7, active=False),
}


def nearest_frame(rate_hz: float) -> int:
    """Return the samples per frame of `rate_hz` if it is native, else of the next native rate up."""
    enough = (frame for frame in NATIVE_FRAMES if frame / FRAME_S > rate_hz * (1 - _SAME_RATE))
    return next(enough, NATIVE_FRAMES[-1])


def parse_sensors(items: list[str]) -> dict[int, str]:
    """Read SLOT:KIND items, also comma-separated ones."""
    kinds = {}
    for item in (part.strip() for text in items for part in text.split(",")):
        slot, _, kind = item.partition(":")
        if not (slot.isdecimal() and kind in SENSOR_KINDS):
            raise InputError(
                f'Bad --sensor "{item}". Write SLOT:KIND, such as 3:duo. Kinds: {", ".join(SENSOR_KINDS)}.'
            )
        kinds[int(slot)] = kind
    return kinds


class Rig:
    """Assigns a signal's channels to sensors in slot order, and starts over if the channels run out."""

    def __init__(self, signal: Signal, kinds: Mapping[int, str] | None, held: bool) -> None:
        rate_hz, count = signal.info.rate_hz, signal.data.shape[1]
        if not signal.data.size:
            raise InputError("The signal has no samples to serve. Choose another file.")
        self.frame = nearest_frame(rate_hz)
        self.rate_hz = self.frame / FRAME_S
        if kinds is None:
            kinds = dict.fromkeys(range(1, min(count, SLOTS) + 1), "avanti")
        self.sensors = _place(kinds, self.frame)
        self.notes: list[str] = []
        self._held = held
        self._tables: dict[tuple[int, bool], NDArray[np.float32]] = {}
        used = sum(sensor.width for sensor in self.sensors if sensor.active)
        self._volts = np.nan_to_num(signal.data[:, :used] / 1000, nan=0, posinf=0, neginf=0)
        if abs(self.rate_hz / rate_hz - 1) > _SAME_RATE:
            ratio = Fraction(self.rate_hz / rate_hz).limit_denominator(2000)
            self._volts = self._resample(self._volts, ratio)
            self.notes.append(
                f"No Trigno sensor runs at {rate_hz:.7g} Hz: resampled to {self.rate_hz:.7g} Hz."
            )
        if count > used:
            self.notes.append(f"Only the first {used} of {count} channels fit; choose with --channels.")
        if signal.info.unit != "mV":
            self.notes.append("The values are not known to be voltages, and are served as if in mV.")
        if not np.isfinite(signal.data[:, :used]).all():
            self.notes.append("Gaps are served as zeros, like lost radio packets.")

    @property
    def seconds(self) -> float:
        return len(self._volts) / self.rate_hz

    def fastest_frame(self, legacy: bool) -> int:
        frames = (s.frame for s in self.sensors if s.active and (s.on_legacy_port or not legacy))
        return max(frames, default=self.frame)

    def table(self, frame: int, legacy: bool) -> NDArray[np.float32]:
        """Return the whole signal as the rows of an EMG port with `frame` samples per frame."""
        if (frame, legacy) not in self._tables:
            volts = self._resample(self._volts, Fraction(frame, self.frame))
            rows, dealt = np.zeros((len(volts), COLUMNS), "<f4"), 0
            for sensor in (sensor for sensor in self.sensors if sensor.active):
                for column in range(sensor.column, sensor.column + sensor.width):
                    if sensor.on_legacy_port or not legacy:
                        rows[:, column] = volts[:, dealt % volts.shape[1]]
                    dealt += 1
            self._tables[frame, legacy] = rows
        return self._tables[frame, legacy]

    def _resample(self, values: Floats, ratio: Fraction) -> Floats:
        if ratio == 1:
            return values
        if self._held or len(values) < 2 or not values.size:
            return values[np.arange(max(int(len(values) * ratio), 1)) * ratio.denominator // ratio.numerator]
        from scipy.signal import resample_poly

        # The default window leaves images of an offset at about -60 dB, which would drown weak EMG.
        mean = values.mean(axis=0)
        return resample_poly(values - mean, ratio.numerator, ratio.denominator, window=("kaiser", 9)) + mean


def _place(kinds: Mapping[int, str], frame: int) -> list[Sensor]:
    """Give each sensor its slot and its first column in the data rows.

    A sensor takes one column per EMG channel, and an empty slot takes one. The further slots that a Duo or
    Quattro occupies take none.
    """
    sensors: list[Sensor] = []
    borrowed: set[int] = set()
    column = 0
    for slot in sorted({*range(1, SLOTS + 1), *kinds}):
        if slot in kinds:
            kind = SENSOR_KINDS[kinds[slot]]
            sensor = replace(kind, slot=slot, column=column, frame=kind.frame or frame)
            if slot < 1 or sensor.slots[-1] > SLOTS or borrowed.intersection(sensor.slots):
                raise InputError(
                    f"The {kinds[slot]} in slot {slot} does not fit. Slots are 1 to {SLOTS}; a duo also "
                    "takes the slot 8 above its own, and a quattro those 4, 8 and 12 above."
                )
            sensors.append(sensor)
            borrowed.update(sensor.slots)
            column += sensor.width
        elif slot not in borrowed:
            column += 1
    return sensors

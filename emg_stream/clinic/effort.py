"""The effort that a person sees and steers during a task."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from emg_stream.clinic.task import Scale
from emg_stream.dsp.tape import Tape
from emg_stream.model.results import Fast, Start
from emg_stream.model.stream import Floats

TRAIL_S = 6.0
_SMOOTHING_S = 0.15
_DEAD_SHARE, _DEAD_MV = 0.1, 1e-4
"""An RMS under this share of the resting level, or under any amplifier's own noise, is a dead sensor's."""


class RunSoFar(Protocol):
    """What a task needs to know of the run that it is part of."""

    start: Start
    names: tuple[str, ...]
    t: float
    peak: Floats
    verdict: dict[str, Floats]
    calibrated: NDArray[np.bool_]
    lost: NDArray[np.bool_]
    outage: str | None

    def fast_values(self, fast: Fast, key: str) -> Floats: ...


class Effort:
    """Follows one muscle or a pair: on `scale`, or in the signal's unit if that scale cannot be had.

    `reference` is the RMS that counts as 100 % for each muscle, on the scales that rest on one.
    """

    def __init__(
        self, run: RunSoFar, channels: list[int], scale: Scale, reference: tuple[float, ...]
    ) -> None:
        self._run, self._channels, start = run, channels, run.start
        self.calibrated = {
            "mvc": bool(run.calibrated[channels].all()),
            "uv": start.info.unit == "mV",
            "none": False,
        }.get(scale, len(reference) == len(channels))
        self._key = "rms_mvc" if self.calibrated and scale == "mvc" else "rms"
        self._factors = np.ones(len(channels))
        if self.calibrated and scale != "mvc":
            self._factors *= 1000 if scale == "uv" else 100 / np.array(reference)
        self.hop_s = start.fast.hop / start.info.rate_hz
        self.trail = Tape(math.ceil(TRAIL_S / self.hop_s), len(channels))
        self.now = np.full(len(channels), np.nan)
        """Each muscle's newest effort. It is NaN without a usable signal."""
        self._least = np.full(len(channels), _DEAD_MV if start.info.unit == "mV" else 0.0)
        if start.profile is not None:
            rest = np.array([each.noise_rms for each in start.profile.fit(start.info)])
            self._least = np.maximum(self._least, _DEAD_SHARE * rest[channels])

    def take(self, fast: Fast, lost: NDArray[np.bool_]) -> Floats:
        """Return windows × muscles. `lost` says which muscles the verdict has given up on."""
        rms = self._run.fast_values(fast, "rms")[:, self._channels]
        efforts = self._factors * self._run.fast_values(fast, self._key)[:, self._channels]
        # The verdict takes a second or two to find a dead sensor. The person must not be urged on meanwhile.
        efforts = np.where(lost | (rms <= self._least), np.nan, efforts)
        for row in efforts:
            # Smooth the effort, because a person cannot steer a bar that trembles. The score uses the same
            # smoothed value, so that it matches what the person saw.
            step = (row - self.now) * min(1.0, self.hop_s / _SMOOTHING_S)
            row[:] = self.now = np.where(np.isnan(self.now), row, self.now + step)
        self.trail.write(fast.end // self._run.start.fast.hop, efforts)
        return efforts

    def forget(self) -> None:
        self.now = np.full_like(self.now, np.nan)

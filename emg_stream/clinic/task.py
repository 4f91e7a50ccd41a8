"""What the person is asked to do."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from emg_stream.model.stream import Floats
from emg_stream.model.text import counted


class Task(BaseModel):
    """The settings of an exercise. `target` and `tolerance` are in %MVC."""

    model_config = ConfigDict(frozen=True)

    mode: Literal["band", "hold", "ramp", "intervals"] = "band"
    target: Annotated[int, Field(ge=1, le=100)] = 40
    tolerance: Annotated[int, Field(ge=1, le=50)] = 10
    work_s: Annotated[int, Field(ge=1, le=3600)] = 10
    rest_s: Annotated[int, Field(ge=1, le=3600)] = 10
    rounds: Annotated[int, Field(ge=1, le=99)] = 5
    stop_level: Annotated[int, Field(ge=0, le=3)] = 2
    """The fatigue level at which the exercise stops. With 0, fatigue never stops it."""
    sound: bool = False

    @property
    def seconds(self) -> float:
        if self.mode == "band":
            return math.inf
        rounds = self.rounds if self.mode == "intervals" else 1
        return rounds * self.work_s + (rounds - 1) * self.rest_s

    def describe(self, calibrated: bool = True) -> str:
        """Return the task in words. Without a calibration it has no target."""
        aim = f" {'to' if self.mode == 'ramp' else 'at'} {self.target} ± {self.tolerance} %MVC" * calibrated
        return {
            "band": f"free exercise{aim}",
            "hold": f"hold{aim} for {self.work_s} s",
            "ramp": f"ramp{aim} over {self.work_s} s",
            "intervals": f"{counted(self.rounds, 'round')} of {self.work_s} s{aim}, {self.rest_s} s apart",
        }[self.mode]

    def target_at(self, elapsed: Floats) -> Floats:
        """Return the target at each time since the start. It is NaN during rest."""
        working = (elapsed >= 0) & (elapsed < self.seconds)
        if self.mode == "intervals":
            working &= elapsed % (self.work_s + self.rest_s) < self.work_s
        return np.where(working, self.target * (elapsed / self.work_s if self.mode == "ramp" else 1), np.nan)

    def stretches(self) -> list[tuple[float, float, float]]:
        """Return the start time, the end time and the initial target of each period of work."""
        if self.mode == "intervals":
            starts = [number * (self.work_s + self.rest_s) for number in range(self.rounds)]
            return [(start, start + self.work_s, self.target) for start in starts]
        return [(0, self.seconds, 0 if self.mode == "ramp" else self.target)]

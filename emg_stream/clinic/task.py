"""What the person is asked to do."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from emg_stream.model.stream import Floats
from emg_stream.model.text import counted

Mode = Literal["band", "hold", "ramp", "intervals", "relax", "reference", "endurance", "repetitions"]
Scale = Literal["mvc", "rvc", "other", "uv", "none"]
UNITS: dict[Scale, str] = {"mvc": "%MVC", "rvc": "%RVC", "other": "% of other side", "uv": "µV", "none": ""}
NEEDS: dict[Scale, str] = {
    "mvc": "A target in %MVC needs a calibration",
    "rvc": "A target in %RVC needs a reference contraction first",
    "other": "Pair with the other side, and take its reference contraction first",
    "uv": "A target in µV needs a source whose unit is known",
    "none": "",
}
"""What is lacking when a task on each scale has no target."""
MOST_TARGET = 5000


class Task(BaseModel):
    """The settings of an exercise. `target` and `tolerance` are in the unit of `scale`."""

    model_config = ConfigDict(frozen=True)

    mode: Mode = "band"
    scale: Scale = "mvc"
    target: Annotated[int, Field(ge=1, le=MOST_TARGET)] = 40
    tolerance: Annotated[int, Field(ge=1, le=MOST_TARGET)] = 10
    work_s: Annotated[int, Field(ge=1, le=3600)] = 10
    """For an endurance test, the time limit."""
    rest_s: Annotated[int, Field(ge=1, le=3600)] = 10
    rounds: Annotated[int, Field(ge=1, le=99)] = 5
    repetitions: Annotated[int, Field(ge=1, le=999)] = 10
    below_s: Annotated[int, Field(ge=0, le=60)] = 0
    """An endurance test ends once the effort has stayed under the band for this long. With 0 it goes on."""
    stop_level: Annotated[int, Field(ge=0, le=3)] = 2
    """The fatigue level at which the exercise stops. With 0, fatigue never stops it."""
    sound: bool = False

    @property
    def aim(self) -> Scale:
        """The scale that applies. A reference and a count of repetitions have no target."""
        return "none" if self.mode in ("reference", "repetitions") else self.scale

    @property
    def unit(self) -> str:
        return UNITS[self.aim]

    @property
    def in_rounds(self) -> bool:
        return self.mode in ("intervals", "reference")

    @property
    def is_work(self) -> bool:
        return self.mode not in ("relax", "reference")

    @property
    def seconds(self) -> float:
        if self.mode in ("band", "repetitions"):
            return math.inf
        rounds = self.rounds if self.in_rounds else 1
        return rounds * self.work_s + (rounds - 1) * self.rest_s

    def band(self, target: float) -> tuple[float, float]:
        """Return the least and the most effort that count as on `target`."""
        return (0, target) if self.mode == "relax" else (target - self.tolerance, target + self.tolerance)

    def describe(self, calibrated: bool = True) -> str:
        """Return the task in words. Without a calibration it has no target."""
        word = "to" if self.mode == "ramp" else "at"
        aim = (
            "under " + str(self.target)
            if self.mode == "relax"
            else f"{word} {self.target} ± {self.tolerance}"
        )
        aim = f" {aim} {self.unit}" if calibrated and self.unit else ""
        rounds = f"{counted(self.rounds, 'round')} of {self.work_s} s{aim}, {self.rest_s} s apart"
        return {
            "band": f"free exercise{aim}",
            "hold": f"hold{aim} for {self.work_s} s",
            "ramp": f"ramp{aim} over {self.work_s} s",
            "intervals": rounds,
            "relax": f"relax{aim} for {self.work_s} s",
            "reference": f"reference contraction, {rounds}",
            "endurance": f"endurance hold{aim}, for up to {self.work_s} s",
            "repetitions": counted(self.repetitions, "repetition"),
        }[self.mode]

    def target_at(self, elapsed: Floats) -> Floats:
        """Return the target at each time since the start. It is NaN during rest."""
        working = (elapsed >= 0) & (elapsed < self.seconds)
        if self.in_rounds:
            working &= elapsed % (self.work_s + self.rest_s) < self.work_s
        return np.where(working, self.target * (elapsed / self.work_s if self.mode == "ramp" else 1), np.nan)

    def stretches(self) -> list[tuple[float, float, float]]:
        """Return the start time, the end time and the initial target of each period of work."""
        if self.in_rounds:
            starts = [number * (self.work_s + self.rest_s) for number in range(self.rounds)]
            return [(start, start + self.work_s, self.target) for start in starts]
        return [(0, self.seconds, 0 if self.mode == "ramp" else self.target)]

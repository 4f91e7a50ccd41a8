"""The guided calibration: a rest, then up to three maximal efforts, each after a countdown."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import numpy as np

from emg_stream.analysis.calibration import effort
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.plan import make_plan
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import End, Raw, Result, Start
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import QUALITY_ADVICE

MOST_EFFORTS = 3
LEAST_EFFORT = 4.0
"""A real effort has at least this many times the RMS of rest."""
_LONGEST_GAP_S = 60.0
"""A longer gap counts as this long, so that an hour of sleep costs no more."""
_NO_EFFORT = (
    f"No real effort: the strongest half second was under {LEAST_EFFORT:g} times the resting level. "
    "Relax fully, then push as hard as is safe, and check that the sensor is on that muscle."
)
_TOO_SHORT = "The signal ended before a rest and an effort were measured."


class CalibrationError(EmgStreamError):
    """Some muscles gave no real effort or a bad signal."""


class Phase(StrEnum):
    REST = "rest"
    COUNTDOWN = "countdown"
    EFFORT = "effort"
    PAUSE = "pause"
    DONE = "done"


@dataclass(frozen=True)
class Step:
    phase: Phase
    seconds: float
    effort: int = 0
    """The number of the effort that this step is or leads up to, counted from 1."""


def guided_steps(
    efforts: int = MOST_EFFORTS, rest_s: float = 5.0, effort_s: float = 5.0, pause_s: float = 30.0
) -> list[Step]:
    """Return the usual course. The pause lets the muscle recover, so that a later effort can be the best."""
    steps = [Step(Phase.REST, rest_s)]
    for number in range(1, efforts + 1):
        steps += [Step(Phase.PAUSE, pause_s, number)] * (number > 1 and pause_s > 0)
        steps += [Step(Phase.COUNTDOWN, 3.0, number), Step(Phase.EFFORT, effort_s, number)]
    return steps


UNGUIDED = (Step(Phase.EFFORT, float("inf"), 1),)
"""The course for a finished recording, which cannot follow cues: rest and effort may lie anywhere in it."""


class Calibration:
    """Steps through the course by signal time. One thread must `feed` it a session's `Raw` and `End` results.

    It filters the signal itself, as a run would, so the session needs no special settings. Levels are the RMS
    of each channel over half a second, in the signal's unit, and are NaN while unknown.
    """

    def __init__(self, start: Start, steps: Iterable[Step] | None = None) -> None:
        self.info = info = start.info
        self._lane = FastLane(make_plan(info, start.settings.changed(features="rms", grid=False)))
        self._block = max(1, round(effort.WINDOW_S * info.rate_hz / effort.BLOCKS_PER_WINDOW))
        self._steps = deque(guided_steps() if steps is None else steps)
        self.efforts = max(step.effort for step in self._steps)
        self._blocks: list[Floats] = []
        self._step_began = 0
        self._peaks: list[effort.Peak] = []
        self._origin: int | None = None

    @property
    def step(self) -> Step:
        return self._steps[0] if self._steps else Step(Phase.DONE, 0.0, len(self._peaks))

    @property
    def phase(self) -> Phase:
        return self.step.phase

    @property
    def done(self) -> bool:
        return not self._steps

    @property
    def instruction(self) -> str:
        which = f"effort {self.step.effort} of {self.efforts}"
        return {
            Phase.REST: "Relax completely and keep still.",
            Phase.COUNTDOWN: f"Get ready for {which}.",
            Phase.EFFORT: "Push as hard as you safely can, and hold it!",
            Phase.PAUSE: f"Relax and recover before {which}.",
            Phase.DONE: "Done. Relax.",
        }[self.phase]

    @property
    def seconds_left(self) -> float:
        """The time that remains of the present step."""
        elapsed = (len(self._blocks) - self._step_began) * self._block / self.info.rate_hz
        return max(0.0, self.step.seconds - elapsed)

    @property
    def level(self) -> Floats:
        newest = self._stacked(-effort.BLOCKS_PER_WINDOW)[:, effort.POWER]
        return np.sqrt(newest.mean(axis=0)) if len(newest) else np.full(len(self.info.channels), np.nan)

    @property
    def best(self) -> Floats:
        """The strongest clean half second of the efforts so far, the present one included."""
        since = self._step_began if self.phase is Phase.EFFORT else len(self._blocks)
        peaks = [*self._peaks, effort.strongest(self._stacked(since))]
        return np.fmax.reduce([peak.rms for peak in peaks])

    @property
    def can_skip(self) -> bool:
        """Whether at least one effort is complete, so that the remaining ones may be skipped."""
        return bool(self._peaks) and not self.done

    def feed(self, results: Iterable[Result]) -> None:
        """Take a session's next results; those of other types are ignored."""
        for result in results:
            if isinstance(result, Raw) and not self.done:
                self._origin = result.start if self._origin is None else self._origin
                missed = result.start - self._origin - self._lane.raw.head
                filled = min(max(0, missed), round(_LONGEST_GAP_S * self.info.rate_hz))
                self._origin += max(0, missed) - filled
                self._push(np.broadcast_to(np.nan, (filled, len(self.info.channels))))
                self._push(result.data)
            elif isinstance(result, End):
                self.skip_remaining()

    def skip_pause(self) -> None:
        """Go on to the next countdown now, if this is a pause."""
        if self.phase is Phase.PAUSE:
            self._end_step()

    def skip_remaining(self) -> None:
        """Finish with the efforts made so far."""
        if not self.done:
            self._end_step()
            self._steps.clear()

    def problems(self) -> dict[str, str]:
        """Return what is wrong, and what to do, for each muscle that cannot be calibrated."""
        return self._judge()[1]

    def profile(self, *, partial: bool = False) -> Profile:
        """Return the result, or raise `CalibrationError`. A `partial` one omits the muscles that failed."""
        good, problems = self._judge()
        if problems and not (partial and good):
            muscles: dict[str, list[str]] = {}
            for name, problem in problems.items():
                muscles.setdefault(problem, []).append(name)
            found = " ".join(f"{', '.join(names)}: {problem}" for problem, names in muscles.items())
            raise CalibrationError(f"The calibration failed. {found}")
        created = datetime.now().astimezone().isoformat(timespec="seconds")
        return Profile(created=created, unit=self.info.unit, channels=tuple(good))

    def _push(self, data: Floats) -> None:
        lane, block = self._lane, self._block
        for first in range(0, len(data), lane.mains.interval):
            lane.push(np.array(data[first : first + lane.mains.interval], dtype=np.float64, order="C"))
            span = len(self._blocks) * block, lane.raw.head // block * block
            if self.done or span[0] == span[1]:
                continue
            for each in effort.describe_blocks(lane.raw.read(*span), lane.filtered.read(*span), block):
                if not self.done:
                    self._blocks.append(each)
                    if not self.seconds_left:
                        self._end_step()

    def _end_step(self) -> None:
        if self._steps.popleft().phase is Phase.EFFORT:
            self._peaks.append(effort.strongest(self._stacked(self._step_began)))
        self._step_began = len(self._blocks)

    def _stacked(self, first: int) -> Floats:
        return np.array(self._blocks[first:]).reshape(-1, 5, len(self.info.channels))

    def _judge(self) -> tuple[list[ChannelCalibration], dict[str, str]]:
        blocks = self._stacked(0)
        if not self._peaks or len(blocks) < 3 * effort.BLOCKS_PER_WINDOW:
            return [], dict.fromkeys(self.info.channels, _TOO_SHORT)
        good, problems, noise = [], {}, effort.noise_floor(blocks)
        for channel, name in enumerate(self.info.channels):
            rms, clipped = max((np.nan_to_num(p.rms[channel]), p.clipped[channel]) for p in self._peaks)
            if problem := _problem(blocks[:, :, channel], noise[channel], rms, clipped):
                problems[name] = problem
            else:
                good.append(ChannelCalibration(name=name, noise_rms=noise[channel], mvc_rms=rms))
        return good, problems


def _problem(blocks: Floats, noise_rms: float, mvc_rms: float, clipped: bool) -> str | None:
    unusable = np.isnan(blocks[:, effort.POWER])
    if unusable.all() and not np.isnan(blocks[:, effort.HIGHEST]).all():
        return QUALITY_ADVICE["flat"]
    if not mvc_rms or np.isnan(noise_rms):
        return QUALITY_ADVICE["dropout" if unusable.any() else "spikes"]
    if mvc_rms < LEAST_EFFORT * noise_rms:
        return _NO_EFFORT
    return QUALITY_ADVICE["clipping"] if clipped else None

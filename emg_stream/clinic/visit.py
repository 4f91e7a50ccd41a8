"""What the store keeps of a visit. Times are seconds of its recording, and None is a value not known."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from emg_stream.clinic.person import clean
from emg_stream.clinic.sides import Side

Text = Annotated[str, AfterValidator(clean)]
StepKind = Literal["task", "endurance", "repetitions", "relax", "reference"]
FAULT_WORDS = {
    "flat": "a flat signal",
    "dropout": "missing samples",
    "clipping": "clipping",
    "hum": "mains hum",
    "spikes": "movement spikes",
    "noisy": "noise",
}


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Conditions(_Stored):
    """What a recording was made under. Progress compares only work for which all three agree."""

    protocol: Text = ""
    load: Text = ""
    side: Side = ""
    """The side of every muscle whose name does not tell its own."""


class Step(_Stored):
    """One attempt at a task, or at a step of a protocol. Its load and side win over the recording's."""

    attempt: str
    """As in the task's events."""
    name: Text = ""
    kind: StepKind = "task"
    """The sets of a "relax" or a "reference" step are no work, and progress leaves them out."""
    muscles: tuple[str, ...] = ()
    """The muscles that were asked to work. None named means all."""
    load: Text = ""
    side: Side = ""
    start: float = 0.0
    end: float = 0.0
    time_s: Annotated[float, Field(ge=0)] | None = None
    """The task's own clock at its end. For an endurance test this is the result."""
    ended: Text = ""
    """Why it ended, in words."""
    capped: bool = False
    """An endurance test was ended by its time limit or cut off, so its time is only a lower bound."""
    exertion: Annotated[float, Field(ge=0, le=10)] | None = None
    """Perceived exertion, from 0 to 10."""
    score: Text = ""

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.name, " and ".join(self.muscles), self.side, self.load)))


class SetResult(_Stored):
    """A `WorkSet`, and more facts about it."""

    channel: str
    number: int
    start: float
    end: float
    work_s: float
    repetitions: int
    rms: float | None = None
    mdf_initial: float | None = None
    mdf_final: float | None = None
    mdf_slope: float | None = None
    mdf_slope_ci: float | None = None
    slowing_pct: float | None = None
    slowing_pct_ci: float | None = None
    fatigue_level: int | None = None
    fatigue_reason: str = ""
    longest_s: float = 0.0
    """The length of its longest repetition."""
    unbroken_s: float | None = None
    """Its longest work without a rest. A hold that wavers has several repetitions and no rest."""
    conduction_velocity_initial: float | None = None
    conduction_velocity_final: float | None = None
    conduction_velocity_slope: float | None = None
    conduction_velocity_slope_ci: float | None = None
    usable_pct: float | None = None
    """The share of the set's windows whose signal could be judged."""
    cut_off: bool = False
    """The work reaches an end of the recording or of the usable signal, so it may have lasted longer."""


class MuscleResult(_Stored):
    channel: str
    unit: str | None = None
    fatigue_level: int | None = None
    fatigue_reason: str = ""
    usable_pct: float | None = None
    faults: dict[str, float] = {}
    """The percentage of windows with each fault that was seen."""


class Results(_Stored):
    """The analysis of one recording, with the version of the program that made it."""

    program_version: str
    basis: str
    """Either "shown", for what the screen showed, or "analysed"."""
    duration_s: float
    muscles: tuple[MuscleResult, ...]
    sets: tuple[SetResult, ...]
    steps: tuple[Step, ...] = ()
    warnings: tuple[Text, ...] = ()


class Trace(_Stored):
    """One muscle's median frequency during work and its amplitude, thinned out for a picture."""

    channel: str
    t: tuple[float, ...]
    mdf: tuple[float | None, ...]
    rms: tuple[float | None, ...]


@dataclass(frozen=True)
class Entry:
    """One recording of a visit."""

    id: int
    path: Path
    """The store's own copy."""
    digest: str
    """The SHA-256 of the file that was filed."""
    conditions: Conditions
    options: dict[str, Any]
    """The settings and choices with which the copy is read and analysed."""
    results: Results


@dataclass(frozen=True)
class Visit:
    """All that one person did on one day."""

    code: str
    date: date
    note: str
    entries: tuple[Entry, ...]
    set_up: dict[str, Any]
    """What the window needs to begin the next visit alike. It is empty for files that were filed later."""

    @property
    def muscles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(m.channel for entry in self.entries for m in entry.results.muscles))

    @property
    def protocols(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (entry.conditions.protocol for entry in self.entries))))

"""What a run produces. `t` is seconds of signal, gaps included; a value that is not known is NaN."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, Protocol, TypeAlias

from emg_stream.model.catalog import Column
from emg_stream.model.grid_values import GridState
from emg_stream.model.grids import Grid
from emg_stream.model.profile import Profile
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo

MARKER = "marker"
BASELINE_RESET = "baseline_reset"
GAP = "gap"
WARNING = "warning"
ERROR = "error"


@dataclass(frozen=True)
class Lane:
    """The windows of one lane: `window` samples long, ending at every multiple of `hop`."""

    window: int
    hop: int
    columns: tuple[Column, ...]
    """Values with one entry per channel."""
    overall: tuple[Column, ...] = ()
    """Values for all channels together, on an electrode grid."""


@dataclass(frozen=True)
class Start:
    """Everything that is fixed for a run. Every output receives it first."""

    info: StreamInfo
    settings: AnalysisSettings
    profile: Profile | None
    fast: Lane
    slow: Lane
    frequencies: Floats
    """The bins of `Slow.spectrum`, in Hz."""
    stamp_of: Callable[[float], float] = float
    """Converts a recent signal time `t` to the time on the `time.perf_counter` clock."""
    grids: tuple[Grid, ...] = ()
    """The grids of the layout. `model.muscles.Muscles` makes one channel of each."""


@dataclass(slots=True)
class Raw:
    """Unfiltered samples from index `start` on. A gap comes as rows of NaN with `lost` set."""

    start: int
    data: Floats
    stamp: float
    """The clock time of the last row."""
    lost: bool = False


@dataclass(slots=True)
class Fast:
    """Consecutive fast windows, the last of which ends before sample `end`."""

    end: int
    values: Floats
    """Windows × `Lane.columns` × channels."""
    overall: Floats | None = None
    """Windows × `Lane.overall`."""


@dataclass(slots=True)
class Slow:
    """One slow window, with the verdict as it stands at its end."""

    t: float
    values: dict[str, Floats]
    """One value per channel under each key of `Lane.columns`."""
    spectrum: Floats
    """Channels × `Start.frequencies`."""
    baseline_spectrum: Floats
    """The same shape; NaN for a channel that has no baseline yet."""
    overall: dict[str, float] = field(default_factory=dict)
    grids: tuple[GridState, ...] = ()
    """One for each of `Start.grids`."""


@dataclass(frozen=True)
class Repetition:
    """One contraction, reported once it is over. `number` counts per channel from 1, as does `set`."""

    channel: str
    start: float
    end: float
    rms: float
    mnf: float
    number: int
    set: int

    @property
    def duration(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class WorkSet:
    """One muscle's repetitions between two rests, or one hold. It is reported once it is over."""

    channel: str
    number: int
    """Counts from 1 for each channel, and is the `set` of its repetitions."""
    start: float
    end: float
    work_s: float
    """The time from the start of the first repetition to the end of the last."""
    repetitions: int
    rms: float
    mdf_initial: float
    mdf_final: float
    """`mdf_initial` and `mdf_final` are the ends of a line through the set's median frequencies, in Hz."""
    mdf_slope: float
    """The slope of that line in Hz per minute."""
    mdf_slope_ci: float
    set_slowing_pct: float
    """The slowing from this set's own start to its end."""
    first_set: int
    """The number of the first set of the same work."""
    start_slowing_pct: float
    """The slowing that was left when this set began, against the start of `first_set`. It shows recovery."""
    slowing_pct: float
    slowing_pct_ci: float
    fatigue_level: int | None
    fatigue_reason: str
    """The last four are the verdict as it stood at the end of the set."""
    conduction_velocity_initial: float = nan
    conduction_velocity_final: float = nan
    """For a grid, the two ends of a line through the set's conduction velocities, in m/s."""
    conduction_velocity_slope: float = nan
    """The slope of that line in m/s per minute."""
    conduction_velocity_slope_ci: float = nan


@dataclass(frozen=True)
class Event:
    """Something that happened at `t`. A marker's text is its message."""

    t: float
    kind: str
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)
    """More JSON keys, such as `channel`, or a gap's `samples` and `duration`."""


@dataclass(frozen=True)
class Health:
    """How the pipeline is doing, about once a second."""

    t: float
    connected: bool
    measured_rate_hz: float
    lag_s: float
    """How old the newest sample was when its fast features were ready."""
    slow_lag_s: float
    """Seconds of signal that the slow worker has yet to analyse."""
    lost_samples: int
    ring_fill: float
    """The share of the ring buffer that the slow worker has yet to read. At 1, unread samples are lost."""


@dataclass(frozen=True)
class End:
    """The last result. Delivered plus lost samples is the length of the time axis."""

    samples: int
    lost_samples: int


Result: TypeAlias = Start | Raw | Fast | Slow | Repetition | WorkSet | Event | Health | End


class Output(Protocol):
    """Where results go: `Start` first and `End` last."""

    def write(self, results: Sequence[Result]) -> None:
        """Take the next results. An `EmgStreamError` is shown to the user and ends this output alone."""

    def close(self) -> None:
        """Finish, also after a failure."""


def fast_times(fast: Fast, start: Start) -> list[float]:
    """Return the `t` of each window in `fast`."""
    hop = start.fast.hop
    first = fast.end - (len(fast.values) - 1) * hop
    return [end / start.info.rate_hz for end in range(first, fast.end + 1, hop)]

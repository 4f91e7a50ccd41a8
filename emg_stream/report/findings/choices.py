"""What only an offline analysis can choose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from emg_stream.model.errors import InputError


@dataclass(frozen=True)
class Maximum:
    """The RMS of a muscle's maximal contraction."""

    rms: float
    unit: str | None = None
    trial: str | None = None
    """The recording that it was measured in. Without one it is a given number, in the unit of the results."""


@dataclass(frozen=True)
class Choices:
    """Times are seconds from the recording's first sample."""

    zero_phase: bool = False
    hht: bool = False
    detector: Literal["live", "mad"] = "live"
    expected_reps: int | None = None
    start: float | None = None
    end: float | None = None
    added_markers: tuple[tuple[float, str], ...] = ()
    pairs: tuple[tuple[str, str], ...] = ()
    mvc: Mapping[str, Maximum] = field(default_factory=dict)
    rest: tuple[float, float] | None = None
    """A stretch of rest, from which the threshold of onsets is taken."""

    def __post_init__(self) -> None:
        if self.detector not in ("live", "mad"):
            raise InputError(f'Bad --detector, {self.detector!r}: give "live" or "mad".')
        count = self.expected_reps
        if count is not None and not (isinstance(count, int) and count > 0):
            raise InputError(f"Bad --expected-reps, {count!r}: give a whole number of at least 1.")
        times = [self.start, self.end, *(t for t, _ in self.added_markers), *(self.rest or ())]
        if bad := [t for t in times if t is not None and not 0 <= t < inf]:
            raise InputError(
                f"Bad time, {bad[0]:g}: give seconds from the start of the recording, 0 or more."
            )
        if self.end is not None and self.end <= (self.start or 0):
            raise InputError(f"--end ({self.end:g} s) must come after --start ({self.start or 0:g} s).")
        if self.rest and self.rest[1] <= self.rest[0]:
            raise InputError("--rest must end after it starts. Give two times in seconds.")
        if bad_names := [name for name, each in self.mvc.items() if not 0 < each.rms < inf]:
            raise InputError(f"The maximum of {bad_names[0]} must be above 0. Check --mvc.")

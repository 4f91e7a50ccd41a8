"""What only an offline analysis can choose."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Choices:
    zero_phase: bool = False
    hht: bool = False
    detector: Literal["live", "mad"] = "live"
    expected_reps: int | None = None

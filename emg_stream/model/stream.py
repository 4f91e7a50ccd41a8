"""What a source describes and delivers. Arrays are samples × channels; clocks are `time.perf_counter`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class StreamInfo:
    """The layout of a signal, fixed for a whole run."""

    rate_hz: float
    channels: tuple[str, ...]
    unit: str | None
    """"mV" wherever the voltage is known, else "counts" or None."""
    source: str = ""
    """Where it comes from, in words for a status bar."""
    envelope: bool = False
    """The device sends a rectified or smoothed signal, which has no spectrum."""
    sampled_together: bool = True
    """False for separate wireless sensors, whose clocks differ by too much for conduction velocity."""
    float32_scale: float | None = field(default=None, compare=False)
    """Set if every value is a 32-bit float times this number. A recording then takes half the space."""


@dataclass(slots=True)
class Chunk:
    """The next samples: C-contiguous float64 in the stream's unit, never written to again."""

    data: Floats
    stamp: float
    """When the last sample was measured, according to a smooth fit of clock time against sample index."""


@dataclass(frozen=True)
class Gap:
    """Samples that were measured, or due, and will never arrive. Consecutive gaps form one."""

    samples: int
    reason: str


@dataclass(frozen=True)
class Notice:
    """Something to tell the user at this point of the signal. It becomes an `Event` of this kind."""

    kind: str
    message: str
    stamp: float | None = None
    """When it happened, if that was not at the newest sample."""
    details: Mapping[str, Any] = field(default_factory=dict)


Delivery: TypeAlias = Chunk | Gap | Notice


class Source(Protocol):
    """A signal's origin. One thread at a time uses it."""

    def open(self) -> StreamInfo:
        """Connect and describe the signal, or raise an `EmgStreamError`."""

    def read(self) -> Delivery | None:
        """Return the next delivery as soon as there is one, or None after about 0.1 s without.

        Raises EOFError at the signal's regular end and `SourceError` when it cannot go on.
        """

    def close(self) -> None:
        """Let go of the device. Safe to call twice, and after a failed `open`."""

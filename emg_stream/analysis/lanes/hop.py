"""What the slow lane hands to the monitor at each step."""

from dataclasses import dataclass

from emg_stream.analysis.lanes.mains import Hum
from emg_stream.model.stream import Floats


@dataclass(slots=True)
class Hop:
    """The signal since the last step, and the window that ends with it. What is missing is NaN.

    Every hop of the signal comes once and in order, also those before the first whole window,
    whose window values are NaN.
    """

    end: int
    """Index of the sample after the last one."""
    ticks: Floats
    """Ticks × measures × channels, from `TickScanner`."""
    segments: Floats
    """New Welch segments × band bins × channels, notches bridged. The last ends at `end`; each is half a
    segment after the one before."""
    spectrum: Floats
    """Channels × band bins: the mean of the window's segments."""
    values: dict[str, Floats]
    """The window's `mdf`, `mnf`, `di` and `wire51` per channel."""
    hum: Hum
    heartbeat: Floats
    """Where the removal of a heartbeat begins with this hop, the beats' share of the power; else 0."""

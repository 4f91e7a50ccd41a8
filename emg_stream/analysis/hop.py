"""What the slow lane hands to the monitor at each step."""

from dataclasses import dataclass

from emg_stream.stream import Floats


@dataclass(slots=True)
class Hop:
    """The samples since the last step, and the window that ends with them. Missing samples are NaN.

    Every hop of the signal comes once and in order, also those before the first whole window,
    whose window values are NaN.
    """

    end: int
    """Index of the sample after the last one."""
    raw: Floats
    """Hop × channels."""
    filtered: Floats
    """Hop × channels."""
    segments: Floats
    """New Welch segments × band bins × channels, notches bridged. The last ends at `end`; each is half a
    segment after the one before."""
    spectrum: Floats
    """Channels × band bins: the mean of the window's segments."""
    values: dict[str, Floats]
    """The window's `mdf`, `mnf`, `di` and `wire51` per channel."""
    mains_hz: Floats
    """Per channel: 50 or 60 once hum was found, else NaN."""
    hum_share: Floats
    """Per channel: the share of the band's power in mains lines before any notch, in the last second."""

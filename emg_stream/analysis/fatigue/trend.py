"""Straight lines through the blocks of the present set, with intervals, and their joint reading."""

import numpy as np

from emg_stream.analysis.constants import FEWEST_BLOCKS, MEMORY_S
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats

TRENDS = ("mdf", "mnf", "rms")
_STEADY, _FATIGUE, _MORE_FORCE, _LESS_FORCE, _RECOVERY = range(5)
_FADING_S = 120.0
"""Older contraction fades with this time constant, so that a slope still moves after an hour."""
_NOTABLE_MDF, _NOTABLE_RMS = 0.05, 0.1
_LINE = np.dtype(
    [(name, "f8") for name in ("work", "count", "weight", "squares", "t", "y", "tt", "ty", "yy", "last_t")]
)


class Trends:
    """`slopes` and `intervals` are `TRENDS` × channels, per minute. `jasa` is a place in `JASA_WORDS`."""

    def __init__(self, channels: int) -> None:
        self._lines = np.zeros((channels, len(TRENDS)), _LINE)
        self.slopes, self.intervals = np.full((2, len(TRENDS), channels), np.nan)
        self.jasa = np.full(channels, np.nan)

    def update(self, blocks: Records, judged: Records) -> None:
        _extend(blocks, judged, self._lines, self.slopes, self.intervals, self.jasa)


@part
def student(freedom: float) -> float:
    """Return Student's t for a 95% interval, within 1% from two degrees of freedom on."""
    return 1.96 + 2.4 / freedom + 2.2 / freedom**2 + 4.8 / freedom**3


@part
def _add_point(line: Record, t: float, y: float, seconds: float) -> None:
    """Extend a weighted least-squares line. Sums are kept about their means, so hours lose no digits."""
    kept = np.exp(-seconds / _FADING_S) if line.count else 0.0
    line.weight, line.squares = kept * line.weight + seconds, kept**2 * line.squares + seconds**2
    share, dt, dy = seconds / line.weight, t - line.t, y - line.y
    line.t, line.y = line.t + share * dt, line.y + share * dy
    line.tt, line.ty = (1 - share) * (line.tt + share * dt * dt), (1 - share) * (line.ty + share * dt * dy)
    line.yy = (1 - share) * (line.yy + share * dy * dy)
    line.count, line.last_t = line.count + 1, t


@part
def _direction(line: Record, slope: float, interval: float, notable: float) -> float:
    return (
        slope if abs(slope) > interval and abs(slope) / 60 * np.sqrt(12 * line.tt) > notable * line.y else 0.0
    )


@lean_kernel
def _extend(
    blocks: Records, judged: Records, lines: Records, slopes: Floats, intervals: Floats, jasa: Floats
) -> None:
    for place in range(len(blocks)):
        block, work = blocks[place], judged[place].work
        if not work:
            continue
        channel = block.channel
        for which, value in enumerate((block.mdf, block.mnf, block.rms)):
            line = lines[channel, which]
            if line.work != work or block.t - line.last_t > MEMORY_S:
                line.work, line.count = work, 0.0
            _add_point(line, block.t, value, block.seconds)
            slope = line.ty / line.tt if line.count > FEWEST_BLOCKS else np.nan
            freedom = max(line.weight**2 / line.squares - 2, 1.0)
            error = np.sqrt(np.maximum(line.yy - slope * line.ty, 0.0) / line.tt / freedom)
            slopes[which, channel], intervals[which, channel] = 60 * slope, 60 * student(freedom) * error
        mdf = _direction(lines[channel, 0], slopes[0, channel], intervals[0, channel], _NOTABLE_MDF)
        rms = _direction(lines[channel, 2], slopes[2, channel], intervals[2, channel], _NOTABLE_RMS)
        if np.isnan(slopes[0, channel]):
            jasa[channel] = np.nan
        elif mdf < 0:
            jasa[channel] = _LESS_FORCE if rms < 0 else _FATIGUE
        elif mdf > 0:
            jasa[channel] = _MORE_FORCE if rms > 0 else _RECOVERY
        else:
            jasa[channel] = _MORE_FORCE if rms > 0 else _LESS_FORCE if rms < 0 else _STEADY

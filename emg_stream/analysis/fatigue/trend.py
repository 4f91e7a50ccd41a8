"""Straight lines through the current bout of work, with intervals, and their joint reading."""

import numpy as np

from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats

_STEADY, _FATIGUE, _MORE_FORCE, _LESS_FORCE, _RECOVERY = range(5)
MDF, MNF, RMS, COMPRESSION = range(4)

_POINT_S = 2.0
"""Hops are averaged over this much activity, about a repetition, so that points are nearly independent."""
_LEAST_POINTS = 4
_MEMORY_S = 120.0
"""Older active seconds fade with this time constant."""
_NEW_BOUT_S = 20.0
_NOTABLE_MDF, _NOTABLE_RMS = 0.05, 0.1

_LINE = np.dtype(
    [
        *[(name, "f8") for name in ("open_s", "open_weight", "open_t", "open_y")],  # the unfinished point
        *[(name, "f8") for name in ("seconds", "weight", "squares", "t", "y", "tt", "ty", "yy", "last_t")],
        ("slope", "f8"),  # per second
        ("interval", "f8"),  # half the width of the slope's 95% interval
        ("span", "f8"),  # the time that the line covers
    ]
)


def new_lines(channels: int) -> Records:
    return np.zeros((channels, 4), _LINE)


@part
def _add_point(line: Record, t: float, y: float, weight: float) -> None:
    """Extend a weighted least-squares line. Sums are kept about their means, so hours lose no digits."""
    kept = np.exp(-line.open_s / _MEMORY_S) if line.seconds else 0.0
    line.weight, line.squares = kept * line.weight + weight, kept**2 * line.squares + weight**2
    share, dt, dy = weight / line.weight, t - line.t, y - line.y
    line.t, line.y = line.t + share * dt, line.y + share * dy
    line.tt, line.ty = (1 - share) * (line.tt + share * dt * dt), (1 - share) * (line.ty + share * dt * dy)
    line.yy = (1 - share) * (line.yy + share * dy * dy)
    line.seconds += line.open_s


@part
def _fit(line: Record) -> None:
    freedom = max(line.weight**2 / line.squares - 2, 1.0)
    student = 1.96 + 2.4 / freedom + 2.2 / freedom**2 + 4.8 / freedom**3  # Student's t within 1% from 2 on
    line.slope, line.span = line.ty / line.tt, np.sqrt(12 * line.tt)
    line.interval = student * np.sqrt(max(line.yy - line.slope * line.ty, 0.0) / line.tt / freedom)


@part
def _extend(line: Record, t: float, y: float, weight: float, hop_s: float) -> None:
    line.open_s, line.open_weight, line.last_t = line.open_s + hop_s, line.open_weight + weight, t
    line.open_t, line.open_y = line.open_t + weight * t, line.open_y + weight * y
    if line.open_s >= _POINT_S:
        _add_point(line, line.open_t / line.open_weight, line.open_y / line.open_weight, line.open_weight)
        line.open_s = line.open_weight = line.open_t = line.open_y = 0.0
        _fit(line)
    if line.seconds < _LEAST_POINTS * _POINT_S:
        line.slope = line.interval = np.nan


@kernel
def extend_lines(lines: Records, baselines: Records, comparisons: Records, t: float, hop_s: float) -> None:
    """Add each channel's latest hop, if it was pooled, to its four lines."""
    for channel in range(len(lines)):
        hop = baselines[channel]
        if hop.weight > 0.0:
            now = comparisons[channel]
            values = (now.hop_mdf, now.hop_mnf, hop.rms, now.hop_compression)
            for which in range(len(values)):
                line = lines[channel, which]
                if hop.seconds <= hop_s or t - line.last_t > _NEW_BOUT_S:
                    line.seconds = line.open_s = line.open_weight = line.open_t = line.open_y = 0.0
                _extend(line, t, values[which], hop.weight, hop_s)


@part
def _direction(line: Record, notable: float) -> float:
    sure = abs(line.slope) > line.interval and abs(line.slope) * line.span > notable * line.y
    return line.slope if sure else 0.0


@kernel
def read_jasa(lines: Records, out: Floats) -> Floats:
    """Fill and return `out` with each channel's place in `fatigue.JASA_WORDS`."""
    for channel in range(len(lines)):
        mdf, rms = (
            _direction(lines[channel, MDF], _NOTABLE_MDF),
            _direction(lines[channel, RMS], _NOTABLE_RMS),
        )
        if np.isnan(lines[channel, MDF].slope):
            out[channel] = np.nan
        elif mdf < 0:
            out[channel] = _LESS_FORCE if rms < 0 else _FATIGUE
        elif mdf > 0:
            out[channel] = _MORE_FORCE if rms > 0 else _RECOVERY
        else:
            out[channel] = _MORE_FORCE if rms > 0 else _LESS_FORCE if rms < 0 else _STEADY
    return out

"""A seeded synthetic electrode grid, whose conduction velocity and innervation zone are known.

Three groups of motor units lie side by side under the grid. Their potentials start at the innervation zone
and travel along the columns both ways. A deep group reaches all electrodes at once.
"""

import numpy as np

from emg_stream.model.grids import fit_layout
from emg_stream.model.layout import DEMO_LAYOUT, read_layout
from emg_stream.model.recording import Signal
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.synthetic import PROFILE_RATE_HZ, Exercise, motor_unit_emg

RATE_HZ = 2048.0
HOLD = Exercise("vastus_lateralis", 0.4, 2.0, 52.0, velocity_fall=0.2)
FRESH_M_S = 4.6
ZONE_MM = 68.0
"""The distance of the innervation zone from the first row."""
LOOSE = "e19"
"""This electrode has lost the skin, and gives noise."""

_GROUPS_MM, _SPREAD_MM = np.array([2.0, 16.0, 30.0]), 13.0
_TAKING_OVER = np.array([-0.4, 0.0, 0.4])
"""How each group's size changes over the hold, which makes the centre of activity drift."""
_FADING_MM = 70.0
_DEEP_SIZE, _DEEP_SPEED = 0.5, 0.8
"""The deep group's potentials are smaller and broader than the others."""
_FINER = 4
"""The groups are made at this many times the rate, so that linear interpolation can delay them."""
_NOISE_MV = 0.008


def grid_signal(seconds: float = 60.0, rate_hz: float = RATE_HZ, seed: int = 0) -> Signal:
    """Return the 64 monopolar channels of `DEMO_LAYOUT` during `HOLD`, in mV."""
    rng, names = np.random.default_rng(seed), tuple(f"e{number:02}" for number in range(1, 65))
    along, across = fit_layout(read_layout(DEMO_LAYOUT), names)[0].positions_mm.T
    profiles = HOLD.profiles(max(seconds, HOLD.start_s + HOLD.work_s))
    force, velocity = (each[: round(seconds * PROFILE_RATE_HZ)] for each in profiles)
    fine_hz = _FINER * rate_hz
    groups = [motor_unit_emg(force, velocity, fine_hz, rng, 0.0) for _ in _GROUPS_MM]
    deep = _DEEP_SIZE * motor_unit_emg(force, _DEEP_SPEED * velocity, rate_hz, rng, 0.0)
    times, fine_times = np.arange(len(deep)) / rate_hz, np.arange(len(groups[0])) / fine_hz
    share = np.interp(times, np.arange(len(velocity)) / PROFILE_RATE_HZ, velocity)
    sizes = 1 + np.outer((1 - share) / HOLD.velocity_fall, _TAKING_OVER)
    data = _NOISE_MV * rng.standard_normal((len(times), len(names)))
    for place in np.unique(along):
        distance, row = abs(place - ZONE_MM), np.flatnonzero(along == place)
        began = times - distance / 1000 / (FRESH_M_S * share)
        arrived = sizes * np.column_stack([np.interp(began, fine_times, group) for group in groups])
        weights = np.exp(-(((_GROUPS_MM[:, None] - across[row]) / _SPREAD_MM) ** 2))
        data[:, row] += arrived @ weights * np.exp(-distance / _FADING_MM) + deep[:, None]
    data[:, names.index(LOOSE)] = rng.standard_normal(len(times))
    return Signal(StreamInfo(rate_hz, names, "mV", "demo grid (synthetic)"), data)

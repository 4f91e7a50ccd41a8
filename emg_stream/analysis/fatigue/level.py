"""The fatigue level, which is a function of the slowing and its interval and of nothing else."""

import numpy as np

from emg_stream.analysis.constants import GREAT_PCT, Rule
from emg_stream.dsp.simd import kernel
from emg_stream.model.stream import Floats

MNF_THRESHOLD, MDF_THRESHOLD, DI_THRESHOLD = 0.85, 0.90, 1.20
"""The textbook's ratios to baseline, for `indicators` and `fatigue_level_raw`. The level does not use
them."""


@kernel
def levels_of(slowing_pct: Floats, interval_pct: Floats, rule: Rule) -> Floats:
    """Return 0 to 3, or NaN where the interval is too wide to tell."""
    levels = np.full(len(slowing_pct), np.nan)
    for place in range(len(levels)):
        slowing, interval = slowing_pct[place], interval_pct[place]
        if slowing < rule.least_pct:
            levels[place] = 0.0 if interval < GREAT_PCT + rule.least_pct else np.nan
        elif slowing > rule.intervals * interval:
            levels[place] = 3.0 if slowing >= GREAT_PCT else 2.0
        elif slowing > interval / 2:
            levels[place] = 1.0
    return levels

"""The fatigue level, which is a function of the slowing and its interval and of nothing else."""

import numpy as np

from emg_stream.analysis.constants import GREAT_PCT, Rule
from emg_stream.dsp.simd import part

MNF_THRESHOLD, MDF_THRESHOLD, DI_THRESHOLD = 0.85, 0.90, 1.20
"""The textbook's ratios to baseline, for `indicators` and `fatigue_level_raw`. The level does not use
them."""


@part
def level_of(slowing_pct: float, interval_pct: float, rule: Rule) -> float:
    """Return 0 to 3, or NaN where the interval is too wide to tell."""
    if slowing_pct < rule.least_pct:
        return 0.0 if interval_pct < GREAT_PCT + rule.least_pct else np.nan
    if slowing_pct > rule.intervals * interval_pct:
        return 3.0 if slowing_pct >= GREAT_PCT else 2.0
    return 1.0 if slowing_pct > interval_pct / 2 else np.nan

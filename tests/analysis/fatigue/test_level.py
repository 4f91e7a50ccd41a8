import numpy as np

from emg_stream.analysis.constants import Rule
from emg_stream.analysis.fatigue.level import level_of


def test_more_slowing_or_a_narrower_interval_never_lowers_the_level_and_fresh_lies_below_fatigued():
    slowing, interval = np.meshgrid(np.arange(-20, 50, 0.5), np.arange(1, 40, 0.5))
    levels = np.vectorize(lambda *both: level_of.py_func(*both, Rule()))(slowing, interval)
    assert set(levels[np.isfinite(levels)]) == {0, 1, 2, 3}
    assert all((np.diff(row[np.isfinite(row)]) >= 0).all() for row in levels)
    assert all((np.diff(column[np.isfinite(column)]) <= 0).all() for column in levels.T)
    assert slowing[levels == 0].max() < slowing[levels >= 1].min()

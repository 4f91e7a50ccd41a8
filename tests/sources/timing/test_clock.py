import pickle

import numpy as np
import pytest

from emg_stream.sources.timing.clock import ClockFit
from tests.sources.live import FRAME_S, RATE


def arrivals(hours, ppm, bunching, frames_per_read=1):
    """Return sample counts, true times and arrival times."""
    rng = np.random.default_rng(1)
    frames = np.arange(1, hours * 3600 / FRAME_S, frames_per_read)
    true = 5000 + frames * FRAME_S / (1 + ppm * 1e-6)
    late = true + rng.exponential(0.002, len(true))
    if bunching == "timer":
        late = np.ceil(late / 0.0156) * 0.0156
    elif bunching == "stalls":
        late += (rng.random(len(true)) < 0.002) * rng.uniform(0, 3, len(true))
    return (26 * frames).astype(int).tolist(), true, np.maximum.accumulate(late)


@pytest.mark.parametrize(("ppm", "bunching"), [(100, "timer"), (-100, "stalls")])
def test_stamps_stay_within_2_ms_for_8_hours(ppm, bunching):
    counts, true, late = arrivals(8, ppm, bunching, frames_per_read=4)
    fit = ClockFit(RATE)
    stamps = np.array(
        [fit.stamp(count, arrival) for count, arrival in zip(counts, late.tolist(), strict=True)]
    )
    assert np.abs(late - true).max() > 0.015
    assert np.abs(stamps - true)[true > true[0] + 30].max() < 0.002
    assert (np.diff(stamps) > 0).all()
    assert len(pickle.dumps(fit)) < 4000


def test_stamps_rise_even_when_everything_arrives_at_once():
    fit = ClockFit(1000)
    stamps = [fit.stamp(count, 7.0) for count in range(100, 100_000, 100)]
    assert (np.diff(stamps) > 0).all()
    assert stamps[-1] == pytest.approx(7, abs=0.002)


def test_a_late_first_arrival_is_forgotten():
    fit = ClockFit(1000)
    fit.stamp(10, 0.018)
    assert [fit.stamp(20, 0.020), fit.stamp(30, 0.045)] == pytest.approx([0.020, 0.030])

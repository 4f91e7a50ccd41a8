import numpy as np
import pytest
from scipy.signal import welch

from emg_stream.formats import read_recording
from emg_stream.sources.synthetic import DEMO_S, demo_signal, motor_unit_emg
from tests.support import ROOT
from tools.make_replay_data import write_all
from tools.scoring.live import follow


def mean_frequency(x, rate):
    frequencies, power = welch(x, rate, nperseg=1024)
    return frequencies @ power / power.sum()


@pytest.mark.parametrize("rate", [1000.0, 4000.0])
def test_the_spectrum_scales_with_conduction_velocity(rate):
    velocity = np.repeat([1.0, 0.7], 1500)
    fresh, slow = np.split(
        motor_unit_emg(np.full(3000, 0.5), velocity, rate, np.random.default_rng(0), 0.0), 2
    )
    assert 60 < mean_frequency(fresh, rate) < 110
    assert mean_frequency(slow, rate) / mean_frequency(fresh, rate) == pytest.approx(0.7, abs=0.02)


def test_the_demo_is_seeded_and_has_any_number_of_channels():
    few, many = demo_signal(2, 1000.0), demo_signal(35, 1000.0)
    assert many.data.shape == (DEMO_S * 1000, 35)
    assert len(set(many.info.channels)) == len(set(many.data[5000])) == 35
    np.testing.assert_array_equal(few.data, many.data[:, :2])
    assert not np.array_equal(few.data, demo_signal(2, 1000.0, seed=1).data)


def test_the_demo_tells_its_stories():
    signal = demo_signal()
    runs = follow(list(signal.data.T), signal.info.rate_hz)
    assert [(run.highest_level, len(run.repetitions), run.faults) for run in runs] == [
        (3, 28, set()),
        (3, 1, set()),
        (0, 28, set()),
        (0, 5, set()),
    ]


@pytest.mark.parametrize(
    ("name", "level", "count"), [("hold_fatiguing", 3, 1), ("curls_fatiguing", 3, 15), ("control", 0, 12)]
)
@pytest.mark.slow
def test_the_example_files_are_the_tools_and_show_what_their_readme_says(name, level, count, tmp_path):
    write_all(tmp_path)
    kept, fresh = (
        read_recording(folder / f"{name}.csv.gz").signals()[0] for folder in (ROOT / "replay_data", tmp_path)
    )
    np.testing.assert_allclose(kept.data, fresh.data, atol=1e-3)
    (run,) = follow([kept.data[:, 0]], kept.info.rate_hz)
    assert (run.highest_level, len(run.repetitions)) == (level, count)

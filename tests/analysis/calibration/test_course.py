import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.analysis.calibration.course import (
    UNGUIDED,
    Calibration,
    CalibrationError,
    Phase,
    guided_steps,
)
from emg_stream.model.results import End, Raw
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo

RATE = 2000
BAND = butter(4, (20, 450), "bandpass", output="sos", fs=RATE)
EFFORTS = {8: 0.6, 18: 1.0, 28: 0.8}
"""Start in seconds and strength, for pauses of 2 s."""


def person(channels=2, seed=0):
    rng = np.random.default_rng(seed)
    muscle = sosfilt(
        butter(2, (40, 160), "bandpass", output="sos", fs=RATE), rng.normal(size=(channels, 34 * RATE))
    )
    t = np.arange(34 * RATE) / RATE
    drive = sum(k * np.clip(np.minimum(t - at - 0.3, at + 4.8 - t) / 0.5, 0, 1) for at, k in EFFORTS.items())
    return (muscle / muscle.std() * drive + 0.01 * rng.normal(size=muscle.shape)).T.copy()


def started(channels=2, steps=None):
    info = StreamInfo(RATE, ("biceps", "triceps", "soleus", "deltoid")[:channels], "mV")
    return Calibration(Analyzer(info, AnalysisSettings()).start, steps or guided_steps(pause_s=2))


def calibrated(data, chunk=5000, steps=None):
    calibration = started(data.shape[1], steps)
    calibration.feed(Raw(777 + i, data[i : i + chunk], 0.0) for i in range(0, len(data), chunk))
    calibration.feed([End(len(data), 0)])
    return calibration


def mvc(calibration):
    return [each.mvc_rms for each in calibration.profile().channels]


def highest_rms(data):
    sums = np.cumsum(sosfilt(BAND, data, axis=0) ** 2, axis=0)
    return np.sqrt((sums[RATE // 2 :] - sums[: -RATE // 2]).max(axis=0) / (RATE // 2))


@pytest.mark.parametrize("steps", [None, UNGUIDED])
def test_mvc_is_the_highest_half_second_and_noise_is_the_rest(steps):
    data = person()
    calibration = calibrated(data, steps=steps)
    assert mvc(calibration) == pytest.approx(highest_rms(data), rel=0.015)
    noise = [each.noise_rms for each in calibration.profile().channels]
    assert noise == pytest.approx(sosfilt(BAND, data[: 5 * RATE], axis=0).std(axis=0), rel=0.03)


def test_chunking_changes_nothing():
    assert calibrated(person(), 27).profile().channels == calibrated(person(), 10**6).profile().channels


def test_the_course_follows_signal_time():
    calibration, data, seen = started(), person(), []
    for first in range(0, len(data), RATE // 10):
        if not seen or seen[-1][1] != calibration.phase:
            seen.append((first / RATE, calibration.phase, calibration.seconds_left))
        if first == 21 * RATE:
            assert calibration.level == pytest.approx(1.0, rel=0.2)
            assert (calibration.best >= 0.9 * calibration.level).all()
        calibration.feed([Raw(first, data[first : first + RATE // 10], 0.0)])
    assert seen == [
        (0, "rest", 5), (5, "countdown", 3), (8, "effort", 5),
        (13, "pause", 2), (15, "countdown", 3), (18, "effort", 5),
        (23, "pause", 2), (25, "countdown", 3), (28, "effort", 5), (33, "done", 0),
    ]  # fmt: skip


def test_a_pause_and_the_remaining_efforts_can_be_skipped():
    calibration, data = started(), person()
    calibration.feed([Raw(0, data[: 9 * RATE], 0.0)])
    calibration.skip_pause()
    assert (calibration.phase, calibration.can_skip) == (Phase.EFFORT, False)
    calibration.feed([Raw(9 * RATE, data[9 * RATE : 14 * RATE], 0.0)])
    calibration.skip_pause()
    assert (calibration.instruction, calibration.can_skip) == ("Get ready for effort 2 of 3.", True)
    calibration.skip_remaining()
    assert calibration.done
    assert mvc(calibration) == pytest.approx(highest_rms(data[: 14 * RATE]), rel=0.015)


@pytest.mark.parametrize(("milliseconds", "size"), [(2, 60), (20, 15), (100, 8), (300, 6)])
@pytest.mark.parametrize("at", [8.1, 20.0, 30.0, 32.7])
def test_a_movement_spike_does_not_set_the_mvc(milliseconds, size, at):
    data, length = person(), milliseconds * RATE // 1000
    knock = size * np.cos(2 * np.pi * 30 * np.arange(length) / RATE)
    data[int(at * RATE) :][:length] += knock[:, None]
    assert (highest_rms(data) > 1.5 * highest_rms(person())).all()
    assert mvc(calibrated(data)) == pytest.approx(highest_rms(person()), rel=0.06)


def test_gaps_and_lost_packets_set_neither_level():
    data = person() + 5.0
    data[2 * RATE : 4 * RATE] = 0.0
    data[20 * RATE : int(20.3 * RATE)] = np.nan
    calibration = started()
    calibration.feed([Raw(0, data[: 10 * RATE], 0.0), Raw(12 * RATE, data[12 * RATE :], 0.0)])
    assert calibration.done
    assert mvc(calibration) == pytest.approx(highest_rms(person()), rel=0.06)
    assert calibration.profile().channels[0].noise_rms == pytest.approx(0.0065, rel=0.1)


def test_each_failed_muscle_is_named_with_its_reason():
    data = person(4)
    data[:, 1] = 0.01 * np.random.default_rng(1).normal(size=len(data))
    data[10 * RATE, 1] = 50.0
    data[:, 2] = 0.25
    data[:, 3] = data[:, 3].clip(-1.5, 1.5)
    calibration = calibrated(data)
    with pytest.raises(CalibrationError, match=r"triceps: No real effort.*soleus: .*flat.*deltoid: .*limit"):
        calibration.profile()
    assert [each.name for each in calibration.profile(partial=True).channels] == ["biceps"]


def test_efforts_that_never_arrived_or_an_early_end_give_no_profile():
    data = person()
    data[7 * RATE :, 0] = np.nan
    assert "missing" in calibrated(data).problems()["biceps"]
    for seconds in (0, 6):
        with pytest.raises(CalibrationError, match="biceps, triceps: The signal ended"):
            calibrated(data[: seconds * RATE]).profile(partial=True)

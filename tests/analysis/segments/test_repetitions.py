"""Activity and the repetition count, on force profiles that are drawn here."""

import numpy as np
import pytest
from scipy.signal import butter, periodogram, sosfilt

from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.sources.synthetic import motor_unit_emg
from tools.scoring.live import follow
from tools.scoring.signals import profile_times

RATE = 1259.259
T = profile_times(60)
CURLS = 0.5 * np.sin(np.pi * np.minimum((T - 2) % 3 / 2, 1)) * (T > 2) * (T < 56)


def emg(force):
    return motor_unit_emg(force, np.ones(len(force)), RATE, np.random.default_rng(0))


def two_humps(dip, second):
    corners = [0, 0.4, 0.9, 1.3, 1.5, 1.9, 2.3, 2.7]
    return 0.6 * np.interp((T - 2) % 4, corners, [0, 1, 1, dip, dip, second, second, 0]) * (T > 2) * (T < 58)


@pytest.mark.parametrize(
    ("force", "count"),
    [
        pytest.param(CURLS, 18, id="curls"),
        pytest.param(CURLS + 0.15, 18, id="never at rest"),
        pytest.param(CURLS * np.resize(np.repeat([1.0, 0.5, 0.8], 150), len(T)), 18, id="uneven"),
        pytest.param(two_humps(0.3, 0.7), 14, id="weaker second hump"),
        pytest.param(two_humps(0.4, 1.0), 14, id="equal second hump"),
        pytest.param(0.5 * (T % 1.2 > 0.6), 50, id="fast"),
        pytest.param(0.5 * (T % 4 > 3.75) * (T < 58), 14, id="twitches"),
        pytest.param(0.4 * (T > 5) * (T < 50), 1, id="hold"),
        pytest.param(np.full(len(T), 0.4), 1, id="hold from start to end"),
    ],
)
def test_counts(force, count):
    (run,) = follow([emg(force)], RATE)
    assert [repetition.number for repetition in run.repetitions] == list(range(1, count + 1))
    assert all(a.end <= b.start for a, b in zip(run.repetitions, run.repetitions[1:], strict=False))


def test_a_repetition_has_the_times_rms_and_mean_frequency_of_its_burst():
    x = emg(0.5 * (T % 5 > 3))
    filtered = sosfilt(butter(4, (20, 450), "bandpass", output="sos", fs=RATE), x)
    (run,) = follow([x], RATE)
    assert len(run.repetitions) == 12
    for start, found in zip(range(3, 60, 5), run.repetitions, strict=True):
        assert (found.start, found.end) == pytest.approx((start, start + 2), abs=0.25)
        burst = filtered[round(found.start * RATE) : round(found.end * RATE)]
        frequencies, power = periodogram(burst, RATE)
        assert found.rms == pytest.approx(burst.std(), rel=0.05)
        assert found.mnf == pytest.approx(frequencies @ power / power.sum(), rel=0.08)
    assert run.during("repetitions", 11.7, 13).min() == 2
    assert run.values["repetitions"][-1] == 11, "the last one is reported when the stream ends"


@pytest.mark.parametrize(
    ("times", "forces", "start"),
    [
        pytest.param([3, 3.2, 12, 12.3], [0, 0.05, 0.05, 0.5], 12, id="taking up the load"),
        pytest.param([3, 3.2, 8, 8.2, 14, 14.3], [0, 0.03, 0.03, 0.13, 0.13, 0.8], 14, id="in two steps"),
        pytest.param([3, 3.2, 55], [0, 0.08, 0.8], 3, id="a hold that grows tenfold"),
        pytest.param([3, 3.2, 12, 12.2, 13, 13.2], [0, 0.2, 0.2, 0.9, 0.9, 0.2], 3, id="a jerk"),
        pytest.param([3, 3.2, 48, 48.3], [0, 0.1, 0.1, 0.8], 3, id="a light hold and a last effort"),
    ],
)
def test_a_hold_begins_after_its_faint_lead_in(times, forces, start):
    (run,) = follow([emg(np.interp(T, times, forces) * (T < 55))], RATE)
    assert run.repetitions[0].start == pytest.approx(start, abs=0.5)


def test_a_long_rest_begins_a_new_set():
    (run,) = follow([emg(CURLS * ((T - 2) % 21 < 12))], RATE)
    assert [repetition.set for repetition in run.repetitions] == [1] * 4 + [2] * 4 + [3] * 4
    assert run.values["sets"][-1] == 3


def test_activity_follows_the_force_also_from_mid_contraction():
    (run,) = follow([emg(0.4 * (T % 20 < 12))], RATE)
    phase = run.t % 20
    assert run.values["active"][(phase > 0.8) & (phase < 12)].all()
    assert not run.values["active"][phase > 13].any()


def test_noise_hum_and_a_heartbeat_are_no_contraction():
    t = np.arange(round(60 * RATE)) / RATE
    white = np.random.default_rng(0).standard_normal(len(t))
    pink = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.fft.rfftfreq(len(t), 1 / RATE) + 5), len(t))
    beat = ((t % 0.8 - 0.3) / 0.012) ** 2
    heart = 0.3 * (1 - 2 * beat) * np.exp(-beat)
    signals = [white, 0.004 * white, pink, np.sin(2 * np.pi * 50 * t) + 0.004 * white, heart + 0.004 * white]
    for run in follow(signals, RATE):
        assert (run.highest_level, run.repetitions) == (None, [])
        assert not run.values["active"].any()


def test_a_calibrated_noise_floor_tells_muscle_tone_from_work():
    x = emg(np.where(T < 20, 0.05, CURLS + 0.05))
    rest = ChannelCalibration(name="0", noise_rms=x[: round(20 * RATE)].std(), mvc_rms=1.0)
    (plain,), (calibrated,) = (
        follow([x], RATE, profile=each) for each in (None, Profile(unit="mV", channels=(rest,)))
    )
    assert plain.during("active", 2, 19).mean() > 0.5
    assert calibrated.during("active", 2, 19).mean() < 0.05
    assert len(calibrated.repetitions) == 12


def test_stirring_during_a_long_rest_is_not_counted():
    t = profile_times(180)
    work, stirring = emg(np.r_[CURLS, np.zeros(len(t) - len(T))]), 0.07 * emg(0.3 * (t % 7 < 1) * (t > 60))
    assert len(follow([work + stirring], RATE)[0].repetitions) == 18

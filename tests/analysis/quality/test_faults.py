"""Faults are flagged and kept out of the verdict; what is no fault is left alone."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfilt

from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.verdict import QUALITY_ADVICE, signal_lost
from emg_stream.sources.synthetic import Exercise
from tools.scoring import truth
from tools.scoring.live import follow
from tools.scoring.signals import FAULTS, GENERATORS

RATE = 1000.0
T = np.arange(60_000) / RATE


def hold(fall=0.0):
    return Exercise("a", 0.4, 2, 58, velocity_fall=fall).emg(60, RATE, np.random.default_rng(0))


def curls():
    return Exercise("a", 0.5, 2, 2, 3, 18).emg(60, RATE, np.random.default_rng(0))


def noise():
    return np.random.default_rng(1).standard_normal(len(T))


def flagged(run, fault):
    return run.t[run.values["quality"].astype(int) >> list(QUALITY_ADVICE).index(fault) & 1 > 0]


@pytest.mark.parametrize("rate", [1000.0, 1925.926])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_added_to_a_control_raises_its_flag_and_no_fatigue(fault, rate):
    kinds = [(generator, work) for generator in GENERATORS for work in ("hold", "repetitions")]
    for run in truth.with_fault(fault, truth.fault_controls(8, rate, 102, kinds), rate, 102):
        assert fault in run.faults
        assert len(run.alarms) == 0


def test_clean_and_coarsely_quantised_signals_raise_no_flag():
    signals = [hold(), curls(), np.round(curls() / 0.008) * 0.008, np.round(curls() / 0.003) + 512]
    assert np.mean(signals[2] == 0) > 0.2
    assert [run.faults for run in follow(signals, RATE, None)] == [set()] * 4


def test_a_dead_channel_is_flat_and_is_announced_once():
    for run in follow([np.zeros(len(T)), np.full(len(T), 3.0)], RATE):
        assert len(flagged(run, "flat")) == len(run.t)
        assert [event.message for event in run.events] == [
            f"{run.events[0].details['channel']}: {QUALITY_ADVICE['flat']}"
        ]
        assert (run.highest_level, run.repetitions) == (None, [])


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_stray_lost_packets_barely_raise_the_flag_and_a_longer_loss_does(filler):
    stray, longer = hold(0.3), hold()
    for first in np.random.default_rng(0).integers(0, len(T), round(0.0025 * len(T) / 13)):
        stray[first : first + 13] = filler
    longer[30_000:30_060] = filler
    stray, longer = follow([stray, longer], RATE)
    assert len(flagged(stray, "dropout")) < 0.05 * len(stray.t)
    assert stray.highest_level == 3
    times = flagged(longer, "dropout")
    assert 30 < times[0] < 30.6
    assert 30.9 < times[-1] < 31.8


def test_samples_that_flip_to_the_other_rail_are_repaired_and_flagged():
    rate = 2000.0
    x = Exercise("a", 0.4, 2, 58, velocity_fall=0.25).emg(60, rate, np.random.default_rng(0))
    x *= np.linspace(1, 2, len(x))
    rail = 2.8 * x[:30_000].std()
    clipped = np.clip(x, -rail, rail)
    flipped, clipped = follow([np.where(x < -rail, rail, clipped), clipped], rate)
    assert "clipping" in flipped.faults
    assert np.mean(flipped.during("mnf", 45, 58)) == pytest.approx(
        np.mean(clipped.during("mnf", 45, 58)), rel=0.03
    )
    assert flipped.highest_level >= 2


@pytest.mark.parametrize("artefact", ["spikes", "sway", "jolts"])
def test_heavy_artefacts_give_no_level_and_never_fresh(artefact):
    rng, x = np.random.default_rng(2), hold(0.3)
    sway = sosfilt(butter(4, 15, output="sos", fs=RATE), noise())
    added = {
        "spikes": 5 * (rng.random(len(T)) < 0.008) * rng.choice([-1, 1], len(T)),
        "sway": 3 * sway / sway.std(),
        "jolts": lfilter([3], [1, -0.95], rng.random(len(T)) < 0.004),
    }[artefact]
    for run in follow([x + added, x + added * (T > 20)], RATE):
        assert signal_lost(run.during("fatigue_reason", 25, 58)).mean() > 0.8
        assert run.faults


def test_a_sensor_that_is_plugged_in_late_gets_a_verdict():
    for run in follow([np.where(T < 10.2, nothing, curls()) for nothing in (0.0, np.nan)], RATE):
        assert (run.values["fatigue_level"][-1], len(run.repetitions)) == (0, 15)


def test_a_blocked_amplifier_is_flagged_although_its_last_bits_move():
    x = np.where((T > 20) & (T < 24), 8 + 0.0005 * noise(), curls())
    (run,) = follow([x], RATE)
    assert set(run.t[(run.t > 20.5) & (run.t < 24)]) <= set(flagged(run, "clipping"))
    assert run.highest_level < 2
    assert not run.during("active", 56.5).any()


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("size", [0.15, 0.3, 3.0])
def test_hum_that_starts_and_stops_is_named_and_is_no_fatigue(mains, size):
    (run,) = follow([hold() + size * np.sin(2 * np.pi * (mains + 0.03) * T) * (abs(T - 30) < 10)], RATE)
    times = flagged(run, "hum")
    assert 20 < times[0] < 27
    assert 39 < times[-1] < 43
    assert run.values["mains_hz"][-1] == mains
    assert run.highest_level < 2


def test_hum_that_may_not_be_notched_leaves_the_level_unknown():
    (run,) = follow(
        [hold(0.3) + 0.2 * np.sin(2 * np.pi * 50 * T)], RATE, settings=AnalysisSettings(mains="off")
    )
    assert "hum" in run.faults
    assert run.highest_level is None


def test_notched_hum_and_slight_clipping_do_not_hide_fatigue():
    x = hold(0.3)
    humming, clipped = follow([x + 0.5 * np.sin(2 * np.pi * 60 * T), np.clip(x, -0.4, 0.4)], RATE)
    assert (humming.faults, clipped.faults) == ({"hum"}, {"clipping"})
    assert humming.highest_level == clipped.highest_level == 3


def test_a_swinging_cable_is_flagged_and_does_not_blind_the_count():
    sway = sosfilt(butter(4, 15, output="sos", fs=RATE), noise())
    (run,) = follow([curls() + 5 * sway / sway.std() * np.clip(5 * (1.5 - abs(T - 26)), 0, 1)], RATE)
    assert "spikes" in run.faults
    assert run.highest_level < 2
    assert 17 <= len(run.repetitions) <= 18


def test_noise_as_strong_as_the_muscle_is_flagged():
    always, late = follow([hold() + 0.14 * noise(), hold() + 0.2 * noise() * (T > 30)], RATE)
    assert "noisy" in always.faults
    assert 30 < flagged(late, "noisy")[0] < 33
    assert np.isnan(late.values["fatigue_level"][-1])


def test_knocks_late_in_easy_repetitions_are_flagged_and_are_no_fatigue():
    since = (T - 3.4) % 3
    knocks = 2.5 * np.exp(-since / 0.03) * np.sin(2 * np.pi * 22 * since) * (T > 25) * (T < 55)
    (run,) = follow([curls() + knocks], RATE)
    assert "spikes" in run.faults
    assert run.highest_level == 0

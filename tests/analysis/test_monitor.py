"""The verdict on synthetic work whose truth is known."""

import numpy as np
import pytest
from scipy.signal import welch

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.results import BASELINE_RESET, Event, Repetition, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from emg_stream.model.verdict import JASA_WORDS, VERDICT
from emg_stream.sources.synthetic import Exercise, demo_signal, motor_unit_emg
from tools.scoring import truth
from tools.scoring.live import follow
from tools.scoring.signals import GENERATORS, profile_times, shaped_noise

RATE = 1000.0
T = profile_times(80)
HOLD, FRESH = np.where(T > 2, 0.4, 0.0), np.ones(len(T))


def emg(force, velocity=FRESH, seed=0, generator=motor_unit_emg, **options):
    return generator(force, velocity, RATE, np.random.default_rng(seed), **options)


@pytest.mark.slow
def test_ten_hours_without_fatigue_give_at_most_one_alarm_an_hour():
    runs = [run for seed in range(5) for _, run in truth.without_fatigue(32, 225.0, RATE, 100 + seed)]
    assert sum(run.t[-1] for run in runs) > 0.99 * 10 * 3600
    assert all(np.isfinite(run.values["fatigue_level"]).mean() > 0.8 for run in runs)
    assert sum(len(run.alarms) for run in runs) <= 10


@pytest.mark.parametrize("rate", [1000.0, 2148.148, 4370.0])
def test_a_fall_of_a_fifth_in_conduction_velocity_is_reported_within_8_active_seconds(rate):
    kinds = [(generator, work) for generator in GENERATORS for work in ("hold", "repetitions")]
    assert max(delay for _, delay in truth.delays(8, rate, 101, kinds)) <= 8


def test_the_level_holds_through_rest_and_falls_with_recovery():
    force = HOLD * ((T < 30) | (T > 55))
    (run,) = follow([emg(force, np.where((T > 15) & (T < 40), 0.75, 1.0))], RATE)
    assert set(run.during("fatigue_level", 25, 55)) == {3}
    assert set(run.during("fatigue_onset", 25, 55)) == {run.alarms[0]}
    assert not run.during("active", 31.5, 55).any()
    assert set(run.during("fatigue_level", 75)) == {0}
    assert np.isnan(run.during("fatigue_onset", 75)).all()
    levels = [event.details["level"] for event in run.events if event.kind == "fatigue"]
    assert (max(levels), levels[-1]) == (3, 0)


def test_ratios_and_slopes_follow_the_known_fall():
    (run,) = follow([emg(HOLD, 1 - 0.25 * T / 80)], RATE)
    last = {key: values[-1] for key, values in run.values.items()}
    assert last["mdf_ratio"] == pytest.approx(0.77, abs=0.05)
    assert last["mnf_ratio"] == pytest.approx(0.77, abs=0.05)
    assert last["fatigue_index"] == pytest.approx(100 * (1 - last["mdf_ratio"]))
    assert min(last["di_ratio"], last["wire51_ratio"]) > 2
    assert last["mdf_slope_pct"] == pytest.approx(-25 * 60 / 80, abs=3)
    assert 0 < last["mdf_slope_ci"] < -last["mdf_slope"] / 3
    assert JASA_WORDS[int(last["jasa"])] == "fatigue"
    assert np.nanmedian(run.during("fatigue_level_raw", 70)) == 3


def test_the_interval_of_a_slope_covers_zero_in_19_of_20_steady_holds():
    runs = follow([emg(HOLD[:2000], FRESH[:2000], seed, shaped_noise) for seed in range(100)], RATE)
    for key in ("mdf", "mnf", "rms"):
        covered = sum(abs(run.values[f"{key}_slope"][-1]) < run.values[f"{key}_slope_ci"][-1] for run in runs)
        assert 88 <= covered <= 99


def test_a_change_of_force_is_not_fatigue_even_where_it_dilutes_noise():
    for force, word in ((HOLD * (0.4 + T / 50), "more force"), (HOLD * (2 - T / 50), "less force")):
        runs = follow([emg(force, seed=seed, noise_mv=0.03) for seed in range(5)], RATE)
        plain = [np.median(run.during("mnf", 70)) / np.median(run.during("mnf", 4, 12)) for run in runs]
        assert abs(np.median(plain) - 1) > 0.07
        assert np.median([run.values["mnf_ratio"][-1] for run in runs]) == pytest.approx(1, abs=0.04)
        assert max(run.highest_level for run in runs) < 2
        assert [JASA_WORDS[int(run.values["jasa"][-1])] for run in runs].count(word) >= 4


def test_a_baseline_of_posture_gives_way_to_one_of_work():
    (run,) = follow([emg(np.where(T < 20, 0.1, 0.8), np.where(T < 20, 1.0, 0.85), 0, shaped_noise)], RATE)
    assert np.isfinite(run.during("fatigue_level", 10, 20)).all()
    assert np.isnan(run.during("fatigue_level", 23, 26)).all()
    assert set(run.during("fatigue_level", 35)) <= {0, 1}


def test_a_reset_takes_the_tired_muscle_as_the_new_baseline():
    reset = Event(40.0, BASELINE_RESET, "")
    (run,) = follow([emg(HOLD, np.where(T > 15, 0.75, 1.0))], RATE, events=[reset])
    assert set(run.during("fatigue_level", 30, 40)) == {3}
    assert np.isnan(run.during("fatigue_level", 40.1, 45)).all()
    assert set(run.during("fatigue_level", 50)) <= {0, 1}
    before, after = run.during("mdf_baseline", 39)[[0, -1]]
    assert after / before == pytest.approx(0.75, abs=0.06)


def test_a_gap_keeps_the_baseline_and_a_long_one_makes_the_level_unknown():
    x = emg(HOLD, np.where(T > 15, 0.75, 1.0))
    x[30_000:50_000] = np.nan
    (run,) = follow([x], RATE)
    assert set(run.during("fatigue_level", 28, 39)) == set(run.during("fatigue_level", 53)) == {3}
    assert np.isnan(run.during("fatigue_level", 42, 50)).all()
    assert len(set(run.during("mdf_baseline", 12))) == 1


def test_the_verdict_is_the_same_at_any_scale():
    x = Exercise("a", 0.5, 1, 2, 3, 18, 0.3).emg(60, RATE, np.random.default_rng(1))
    usual, *others = follow([x, x * 2.0**-20, x * 2.0**20], RATE, None)
    assert usual.highest_level == 3
    for other in others:
        for key in ("active", "fatigue_level", "quality", "repetitions", "mdf_ratio"):
            np.testing.assert_allclose(other.values[key], usual.values[key])


def test_chunking_and_neighbouring_channels_change_nothing():
    signal = demo_signal(3, RATE)
    data = signal.data[:40_000].copy()
    data[:, 2] += 0.3 * np.sin(2 * np.pi * 50 * np.arange(len(data)) / RATE)

    def analyse(data, cuts):
        analyzer = Analyzer(StreamInfo(RATE, signal.info.channels[: data.shape[1]], "mV"), AnalysisSettings())
        results = [
            each for chunk in np.split(data, cuts) for each in analyzer.push(chunk)
        ] + analyzer.finish()
        slows = [each for each in results if isinstance(each, Slow)]
        table = [[slow.values[column.key][0] for column in VERDICT] for slow in slows]
        return table, [each for each in results if isinstance(each, Repetition) and each.channel == "biceps"]

    table, repetitions = analyse(data, [])
    cut_table, cut_repetitions = analyse(
        data[:, :1], np.sort(np.random.default_rng(0).integers(0, 40_000, 500))
    )
    assert np.isfinite(table[-1][1])
    np.testing.assert_allclose(cut_table, table, rtol=1e-9)
    assert [each.end for each in cut_repetitions] == [each.end for each in repetitions]


def test_the_baseline_spectrum_is_that_of_the_first_contraction():
    x = emg(HOLD)
    analyzer = Analyzer(StreamInfo(RATE, ("a",), "mV"), AnalysisSettings())
    slows = [each for each in analyzer.push(x[:15_000, None]) if isinstance(each, Slow)]
    assert np.isnan(slows[10].baseline_spectrum).all()
    frequencies, expected = welch(x[2200:8400], RATE)
    inside = np.isin(frequencies, analyzer.start.frequencies) & (frequencies > 40) & (frequencies < 150)
    found = slows[-1].baseline_spectrum[0, np.isin(analyzer.start.frequencies, frequencies[inside])]
    np.testing.assert_allclose(found, expected[inside], rtol=0.25)


@pytest.mark.parametrize(
    "options", [{"slow_hop_ms": 50}, {"slow_hop_ms": 1000}, {"slow_window_ms": 4000}, {"segment": 64}]
)
def test_other_windows_give_the_same_verdict(options):
    x = Exercise("a", 0.5, 1, 2, 3, 18, 0.3).emg(60, RATE, np.random.default_rng(1))
    (run,) = follow([x], RATE, settings=AnalysisSettings(**options))
    assert (run.highest_level, len(run.repetitions)) == (3, 18)

"""The verdict on synthetic work whose truth is known."""

import numpy as np
import pytest
from scipy.signal import welch

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.model.results import BASELINE_RESET, Event, Fast, Repetition, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import StreamInfo
from emg_stream.model.verdict import JASA_WORDS, REASONS, VERDICT, reason_of, signal_lost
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
    assert np.mean([np.isfinite(run.values["fatigue_level"]).mean() for run in runs]) > 0.85
    assert sum(len(run.alarms) for run in runs) <= 10


@pytest.mark.parametrize("rate", [1000.0, 2148.148, 4370.0])
def test_a_fall_of_a_fifth_in_conduction_velocity_is_reported_within_20_active_seconds(rate):
    kinds = [(generator, work) for generator in GENERATORS for work in ("hold", "repetitions")]
    assert max(delay for _, delay in truth.delays(8, rate, 101, kinds)) <= 20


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
    runs = follow([emg(HOLD, 1 - 0.25 * T / 80, seed) for seed in range(5)], RATE)
    run, last = runs[0], {key: np.median([each.values[key][-1] for each in runs]) for key in runs[0].values}
    # The baseline lies around 6 s and the recent blocks around 74 s, where the velocities are 0.98 and 0.77.
    assert last["mdf_ratio"] == pytest.approx(0.785, abs=0.05)
    assert last["mnf_ratio"] == pytest.approx(0.785, abs=0.05)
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
        assert np.median([run.values["slowing_pct"][-1] for run in runs]) < 4
        assert sum(len(run.alarms) > 0 for run in runs) <= 1
        assert [JASA_WORDS[int(run.values["jasa"][-1])] for run in runs].count(word) >= 4


@pytest.mark.parametrize("forces", [(0.1, 0.8), (0.8, 0.25)])
def test_a_step_to_other_work_starts_a_new_comparison_and_says_so(forces):
    (run,) = follow([emg(np.where(T < 30, *forces), np.where(T < 30, 1.0, 0.8), 0, shaped_noise)], RATE)
    assert np.isfinite(run.during("fatigue_level", 14, 30)).all()
    assert any("work has changed" in reason_of(code) for code in run.during("fatigue_reason", 30, 45))
    assert sum("work has changed" in event.message for event in run.events) == 1
    assert (run.highest_level < 2, run.values["fatigue_level"][-1]) == (True, 0)


@pytest.mark.parametrize("fall", [0.1, 0.25])
@pytest.mark.parametrize("rate", [1000.0, 2148.148])
def test_the_slowing_is_the_fall_in_conduction_velocity(fall, rate):
    rngs = map(np.random.default_rng, range(6))
    runs = follow([motor_unit_emg(HOLD, 1 - fall * T / 80, rate, rng) for rng in rngs], rate)
    # The first and the last block lie around 3.5 s and 76 s. The band's edges hide about a tenth of any fall.
    fall = 1 - (1 - fall * 76 / 80) / (1 - fall * 3.5 / 80)
    assert np.mean([run.values["slowing_pct"][-1] for run in runs]) == pytest.approx(100 * fall, rel=0.15)
    assert all(
        abs(run.values["slowing_pct"][-1] - 100 * fall) < 1.5 * run.values["slowing_pct_ci"][-1]
        for run in runs
    )


def test_a_missing_level_always_has_a_reason_and_the_wait_counts_down():
    (run,) = follow([emg(HOLD)], RATE)
    reasons = [
        reason_of(code) for code in run.values["fatigue_reason"][np.isnan(run.values["fatigue_level"])]
    ]
    assert reasons[0] == "Waiting for a contraction"
    waits = [int(reason.split()[1]) for reason in reasons if reason.startswith("Needs")]
    assert (waits[0], waits[-1], waits) == (9, 1, sorted(waits, reverse=True))


def test_sets_are_compared_with_their_own_start_and_with_the_first_set():
    t = profile_times(150)
    into = (t - 2) % 50
    force = 0.5 * np.sin(np.pi * np.minimum(into % 3 / 2.2, 1)) * (into < 30) * (t > 2)
    velocity = np.select([t < 50, t < 100], [1.0, 0.9], 1.0) * (1 - 0.2 * np.minimum(into / 30, 1))
    (run,) = follow([emg(force, velocity)], RATE)
    assert [(each.number, each.first_set, each.repetitions) for each in run.sets] == [
        (1, 1, 10),
        (2, 1, 10),
        (3, 1, 10),
    ]
    assert [each.work_s for each in run.sets] == pytest.approx([29.2] * 3, abs=0.6)
    assert [each.set_slowing_pct for each in run.sets] == pytest.approx([20] * 3, abs=5)
    assert [each.start_slowing_pct for each in run.sets] == pytest.approx([0, 10, 0], abs=4)
    for each in run.sets:
        assert each.mdf_final / each.mdf_initial == pytest.approx(0.8, abs=0.07)
        assert each.mdf_slope == pytest.approx((each.mdf_final - each.mdf_initial) / each.work_s * 60)
        assert each.fatigue_level == run.during("fatigue_level", each.end + 3)[0] >= 2


def test_light_work_between_two_sets_does_not_lose_the_first():
    force = np.select([T < 25, T < 50], [0.8, 0.2], 0.8)
    (run,) = follow([emg(force, np.where(T < 50, 1.0, 0.8), 0, shaped_noise)], RATE)
    assert run.values["slowing_pct"][-1] == pytest.approx(20, abs=6)


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_a_dead_sensor_has_no_level_within_two_seconds_and_says_why(dead):
    rate = 26 / 0.0135
    x = motor_unit_emg(HOLD, FRESH, rate, np.random.default_rng(0))
    times = 30 + np.arange(8) / 25
    for t, run in zip(
        times, follow([np.where(np.arange(len(x)) < t * rate, x, dead) for t in times], rate), strict=True
    ):
        first = run.t[signal_lost(run.values["fatigue_reason"])][0]
        assert t < first < t + 2
        assert np.isnan(run.during("fatigue_level", first)).all()
        assert np.isnan(run.during("slowing_pct", first)).all()


@pytest.mark.parametrize(("rate", "envelope"), [(250.0, False), (100.0, False), (20.0, True), (1000.0, True)])
def test_a_slow_signal_or_an_envelope_gives_amplitude_and_counts_but_no_level(rate, envelope):
    t = np.arange(round(40 * rate)) / rate
    size, noise = 0.02 + (t % 4 > 2), np.random.default_rng(0).standard_normal(len(t))
    x = size * (1 + 0.05 * noise if envelope else noise)
    analyzer = Analyzer(StreamInfo(rate, ("a",), "mV", envelope=envelope), AnalysisSettings())
    results = analyzer.push(x[:, None]) + analyzer.finish()
    slows = [each.values for each in results if isinstance(each, Slow)]
    assert {reason_of(each["fatigue_reason"][0]) for each in slows[4:]} == {
        REASONS["envelope" if envelope else "low_rate"]
    }
    assert np.isnan([each["fatigue_level"] for each in slows]).all()
    assert 9 <= sum(isinstance(each, Repetition) for each in results) <= 10
    rms = np.concatenate([each.values[:, 0, 0] for each in results if isinstance(each, Fast)])
    assert np.percentile(rms, 75) == pytest.approx(1, abs=0.05 if envelope else 0.3)


def test_a_reset_takes_the_tired_muscle_as_the_new_baseline():
    reset = Event(40.0, BASELINE_RESET, "")
    (run,) = follow([emg(HOLD, np.where(T > 15, 0.75, 1.0))], RATE, events=[reset])
    assert set(run.during("fatigue_level", 30, 40)) == {3}
    assert np.isnan(run.during("fatigue_level", 40.1, 45)).all()
    assert set(run.during("fatigue_level", 60)) <= {0, 1}
    before, after = run.during("mdf_baseline", 39)[[0, -1]]
    assert after / before == pytest.approx(0.75, abs=0.06)


def test_a_gap_keeps_the_baseline_and_makes_the_level_unknown():
    x = emg(HOLD, np.where(T > 15, 0.75, 1.0))
    x[30_000:50_000] = np.nan
    (run,) = follow([x], RATE)
    assert set(run.during("fatigue_level", 28, 30)) | set(run.during("fatigue_level", 53)) <= {2, 3}
    assert np.isnan(run.during("fatigue_level", 32, 50)).all()
    assert len(set(run.during("mdf_baseline", 14))) == 1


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
    frequencies, expected = welch(x[2200:11400], RATE)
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

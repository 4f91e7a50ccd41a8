import numpy as np
import pytest
from scipy import signal, stats

from emg_stream.analysis.grid.velocity_trend import VelocityTrend
from emg_stream.model.grid_values import VELOCITY_CODES
from emg_stream.model.results import BASELINE_RESET, Event, WorkSet
from tests.analysis.grid.arrays import Analysed, as_signal, real_grid, travelling, waveform
from tools.benchmarks.velocity import plain_estimate


def refused(run, *reasons):
    last = run.last.values["conduction_velocity_reason"]
    return np.isnan(run.series()).all() and last in [VELOCITY_CODES[reason] for reason in reasons]


@pytest.mark.parametrize("velocity", [2.5, -2.5, 4.0, -5.2, 6.5, -6.5])
@pytest.mark.parametrize(
    ("spacing_mm", "rate_hz"), [(8, 2048), (5, 1000), (10, 1259.259), (4, 2000), (2.5, 4000), (10, 10240)]
)
def test_a_known_delay_is_found_in_every_window(velocity, spacing_mm, rate_hz):
    data = travelling(velocity, spacing_mm, rate_hz)
    run = Analysed(as_signal(data, rate_hz), f"6x1:{spacing_mm}mm")
    late = run.times > 4
    np.testing.assert_allclose(run.series()[late], abs(velocity), atol=0.1)
    assert (run.series("conduction_velocity_direction")[late] == np.sign(velocity)).all()


def test_noise_10_db_down_leaves_the_velocity_right():
    run = Analysed(as_signal(travelling(4.0, noise=0.316)), "6x1:8mm")
    np.testing.assert_allclose(run.series()[run.times > 4], 4.0, atol=0.1)


@pytest.mark.parametrize(("montage", "differences"), [("single_differential", 1), ("double_differential", 2)])
def test_differences_that_the_amplifier_took_are_not_taken_again(montage, differences):
    data = travelling(4.0, noise=0.2)
    layout = {"version": 1, "grid": [{"type": f"{6 - differences}x1:8mm", "montage": montage}]}
    run = Analysed(as_signal(np.diff(data, differences, axis=1)), layout)
    expected = Analysed(as_signal(data), "6x1:8mm").series()[-1]
    assert run.series()[-1] == pytest.approx(expected, abs=1e-6)


def test_a_flat_spectrum_gives_a_velocity_only_if_it_travels():
    white = 0.1 * np.random.default_rng(0).normal(size=(8 * 2048, 6))
    delayed = np.column_stack([np.roll(white[:, 0], 4 * k) for k in range(6)])
    assert Analysed(as_signal(delayed), "6x1:8mm").series()[-1] == pytest.approx(4.096, abs=0.01)
    assert np.isnan(Analysed(as_signal(white), "6x1:8mm").series()).all()


def without_travel(kind):
    rng, common = np.random.default_rng(3), waveform(6, 2048)
    tone = 0.2 * np.sin(2 * np.pi * 173 * np.arange(len(common)) / 2048)[:, None]
    return {
        "unrelated": lambda: np.hstack([waveform(6, 2048, seed) for seed in range(6)]),
        "identical": lambda: common * np.ones(6),
        "common with noise": lambda: common + 0.01 * rng.normal(size=(len(common), 6)),
        "common with gains": lambda: common * (1 + 0.02 * np.arange(6) ** 2),
        "tone with gains": lambda: common + tone * [1, 0.8, 1, 0.8, 1, 0.8],
        "too fast": lambda: travelling(9.0, seconds=6),
        "too slow": lambda: travelling(1.7, seconds=6),
    }[kind]()


@pytest.mark.parametrize("chosen", [(), "1-6"])
@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("unrelated", "unlike"),
        ("identical", "unlike"),
        ("common with noise", "unlike"),
        ("common with gains", "standing"),
        ("tone with gains", "standing"),
        ("too fast", "implausible"),
        ("too slow", "implausible"),
    ],
)
def test_what_is_no_muscle_s_conduction_gives_no_velocity(kind, reason, chosen):
    run = Analysed(as_signal(without_travel(kind)), "6x1:8mm", velocity_channels=chosen)
    assert refused(run, reason if chosen else "no_run")


def test_no_velocity_from_separate_sensors_or_too_few_electrodes():
    data = travelling(4.0)
    assert refused(Analysed(as_signal(data, sampled_together=False), "6x1:8mm"), "not_together")
    assert refused(Analysed(as_signal(data[:, :4]), "4x1:8mm"), "too_few")
    assert Analysed(as_signal(data[:, :5]), "5x1:8mm").series()[-1] == pytest.approx(4.0, abs=0.05)


def test_a_steady_fall_of_15_percent_is_tracked():
    seconds, fine = 30, waveform(30, 8 * 2048)[:, 0]
    times = np.arange(seconds * 2048) / 2048
    truth = 4.5 * (1 - 0.15 * times / seconds)
    data = np.column_stack(
        [np.interp(times - k * 0.008 / truth, np.arange(len(fine)) / 8 / 2048, fine) for k in range(6)]
    )
    run = Analysed(as_signal(data + 0.02 * np.random.default_rng(0).normal(size=data.shape)), "6x1:8mm")
    late = run.times > 4
    np.testing.assert_allclose(run.series()[late], np.interp(run.times - 0.5, times, truth)[late], rtol=0.02)
    assert run.last.values["conduction_velocity_change_pct"] == pytest.approx(-15, abs=2)
    (done,) = (each for each in run.of(WorkSet) if each.channel == "grid")
    assert done.conduction_velocity_initial == pytest.approx(4.5, abs=0.09)
    assert done.conduction_velocity_slope == pytest.approx(-0.15 * 4.5 * 2, rel=0.05)


@pytest.mark.parametrize("zone", [2.0, 2.5, 7.3, 8.0])
def test_the_electrodes_are_chosen_on_one_side_of_the_zone(zone):
    run = Analysed(as_signal(travelling(4.0, places=np.abs(np.arange(11) - zone))), "11x1:8mm")
    assert run.last.zone[0] == pytest.approx(zone, abs=0.5)
    assert min(run.last.chosen) >= zone or max(run.last.chosen) <= zone
    assert run.series()[-1] == pytest.approx(4.0, abs=0.05)


def test_a_gap_gives_no_velocity_until_it_has_left_the_window():
    data = travelling(4.0, seconds=9)
    data[5 * 2048 : 5 * 2048 + 100] = np.nan
    run = Analysed(as_signal(data), "6x1:8mm")
    assert np.isnan(run.series()[(run.times > 5) & (run.times <= 6)]).all()
    np.testing.assert_allclose(run.series()[run.times > 8], 4.0, atol=0.05)


def test_hum_on_one_electrode_does_not_bias_the_velocity():
    data = travelling(5.0, 5, seconds=10)
    data[:, 2] += 0.3 * np.sin(2 * np.pi * 50 * np.arange(len(data)) / 2048)
    run, clean = (Analysed(as_signal(each), "6x1:5mm") for each in (data, travelling(5.0, 5, seconds=10)))
    key = "conduction_velocity_correlation"
    assert run.last.values[key] == pytest.approx(clean.last.values[key], abs=0.003)
    assert run.series()[-1] == pytest.approx(5.0, abs=0.03)


def test_other_electrodes_are_chosen_when_one_dies_and_after_a_reset():
    data = travelling(4.0, seconds=18, places=range(13))
    first = Analysed(as_signal(data[: 5 * 2048]), "13x1:8mm").last.chosen
    dead = first[0] if first[0] > 3 else first[-1]
    data[5 * 2048 :, dead] = 0.0
    run = Analysed(as_signal(data), "13x1:8mm", [Event(14.0, BASELINE_RESET, "")])
    assert np.isnan(run.series()[(run.times > 6) & (run.times < 8)]).all()
    assert run.series()[run.times == 13.5] == pytest.approx(4.0, abs=0.05)
    assert np.isnan(run.series()[run.times == 15])
    assert np.isfinite(run.series()[-1])
    assert run.last.left_out == (dead,)
    assert dead not in run.last.chosen


def test_the_trend_is_the_least_squares_line_of_its_set():
    times = np.arange(40.0)
    values = 4 - 0.01 * times + np.random.default_rng(0).normal(0, 0.05, 40)
    trend, expected = VelocityTrend(overlap=1), stats.linregress(times[5:30], values[5:30])
    for point in zip(times, values, strict=True):
        trend.add(*point)
    line = trend.end_set(5, 29)
    assert line.initial == pytest.approx(expected.intercept + 5 * expected.slope)
    assert line.slope == pytest.approx(60 * expected.slope)
    assert line.slope_ci == pytest.approx(60 * expected.stderr * stats.t.ppf(0.975, 23), rel=1e-3)
    assert trend.line.slope == pytest.approx(60 * stats.linregress(times[30:], values[30:]).slope)


@pytest.mark.slow
def test_the_real_grid_gives_the_reference_and_what_the_formula_gives():
    run = Analysed(real_grid(), "GR08MM1305", velocity_channels="e29-e34")
    assert np.nanmedian(run.series()) == pytest.approx(3.935, abs=0.05)
    assert np.isfinite(run.series()).mean() > 0.85
    band = signal.butter(4, (20, 450), "bandpass", fs=2048, output="sos")
    data = signal.sosfilt(band, real_grid().data[:, 28:34].T)
    for t, velocity in list(zip(run.times, run.series(), strict=True))[4:48:8]:
        expected, _ = plain_estimate(data[:, round(t * 2048) - 2048 : round(t * 2048)])
        assert velocity == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_the_automatic_choice_on_the_real_grid():
    run = Analysed(real_grid(), "GR08MM1305")
    assert 3.7 <= np.nanmedian(run.series()) <= 4.1
    assert run.last.zone[2] == pytest.approx(run.start.grids[0].place_of(34)[0], abs=0.5)
    assert run.last.left_out == ()


@pytest.mark.slow
@pytest.mark.parametrize("first", [33, 1, 18])
def test_the_real_runs_that_must_be_refused(first):
    assert refused(Analysed(as_signal(real_grid().data[:, first - 1 : first + 5]), "6x1:8mm"), "no_run")
    given = Analysed(real_grid(), "GR08MM1305", velocity_channels=f"{first}-{first + 5}")
    if first == 18:
        # One pair fails here, which rules the run out as a choice. Its mean passes the gate.
        assert np.nanmedian(given.series()) == pytest.approx(4.35, abs=0.05)
    else:
        assert refused(given, "unlike")


@pytest.mark.slow
def test_real_monopolar_channels_taken_for_differentials_are_refused():
    layout = {"version": 1, "grid": [{"type": "6x1:8mm", "montage": "double_differential"}]}
    run = Analysed(as_signal(real_grid().data[:, 28:34]), layout, velocity_channels="1-6")
    assert refused(run, "standing", "implausible")

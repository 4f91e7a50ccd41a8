from functools import cache

import numpy as np
import pytest

from emg_stream.model.layout import DEMO_LAYOUT
from emg_stream.model.muscles import Muscles
from emg_stream.model.records import to_records
from emg_stream.model.result_streams import layouts, slow_row
from emg_stream.model.results import Event, Fast, Repetition, Slow, WorkSet
from emg_stream.sources import synthetic_grid
from emg_stream.sources.synthetic import Exercise
from tests.analysis.grid.arrays import Analysed, as_signal, real_grid, travelling, waveform

BESIDE_A_SENSOR = {
    "version": 1,
    "grid": [
        {"name": "a", "type": "6x1:8mm", "first_channel": 2},
        {"name": "b", "type": "6x1:8mm", "first_channel": 8},
    ],
}


@cache
def demo():
    return Analysed(synthetic_grid.grid_signal(), DEMO_LAYOUT)


@cache
def two_grids():
    data = np.hstack([3 * waveform(6, 2048, 9), travelling(3.0, seconds=6), 2 * travelling(5.0, seconds=6)])
    return Analysed(as_signal(data), BESIDE_A_SENSOR)


@pytest.mark.slow
def test_the_demo_grid_shows_what_it_was_made_with():
    run, fall = demo(), synthetic_grid.HOLD.velocity_fall
    (done,) = (each for each in run.of(WorkSet) if each.channel == "vastus_lateralis")
    assert done.repetitions == 1
    assert done.fatigue_level >= 2
    assert done.conduction_velocity_initial == pytest.approx(synthetic_grid.FRESH_M_S, abs=0.1)
    assert done.conduction_velocity_final == pytest.approx(synthetic_grid.FRESH_M_S * (1 - fall), abs=0.1)
    assert run.last.values["innervation_zone"] == pytest.approx(synthetic_grid.ZONE_MM, abs=4)
    loose = run.start.info.channels.index(synthetic_grid.LOOSE)
    assert {slow.grids[0].left_out for slow in run.slow} == {(loose,)}
    assert np.nanmean(run.series("centre_drift_across")[run.times > 48]) > 0.7
    assert np.isnan(run.series()[run.times > 57]).all()
    verdicts = {each.details["channel"] for each in run.of(Event) if each.kind in ("baseline", "fatigue")}
    assert verdicts == {"vastus_lateralis"}


def test_repetitions_are_counted_once_and_give_a_velocity():
    force, _ = Exercise("", 1.0, 2.0, 2.0, period_s=3.0, count=6).profiles(22)
    data = (
        travelling(4.0, seconds=22, noise=0)
        * np.interp(np.arange(22 * 2048) / 2048, np.arange(1100) / 50, force)[:, None]
    )
    run = Analysed(as_signal(data + 0.003 * np.random.default_rng(0).normal(size=data.shape)), "6x1:8mm")
    muscles = [each for each in Muscles(run.start).convert(run.results) if isinstance(each, Repetition)]
    assert [(each.channel, each.number) for each in muscles] == [("grid", n) for n in range(1, 7)]
    assert np.nanmax(np.abs(run.series() - 4.0)) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["flat", "missing", "loud", "weak", "off the skin"])
def test_a_bad_electrode_is_left_out_and_moves_nothing(fault):
    data = real_grid().data[: 8 * 2048].copy()
    clean = Analysed(as_signal(data), "GR08MM1305").last
    other = waveform(8, 2048)[:, 0]
    data[:, 54] = {"flat": 0, "missing": np.nan, "loud": 9 * data[:, 54], "weak": data[:, 54] / 9}.get(
        fault, other
    )
    state = Analysed(as_signal(data), "GR08MM1305").last
    assert state.left_out == (54,)
    assert state.values["good_electrodes"] == 63
    assert state.chosen == tuple(range(28, 34))
    for key, tolerance in (("mdf", 0.5), ("centre_along", 0.1), ("centre_across", 0.1)):
        assert state.values[key] == pytest.approx(clean.values[key], abs=tolerance)


def test_a_grid_without_any_signal_has_neither_verdict_nor_velocity():
    data = travelling(4.0, seconds=16)
    data[12 * 2048 :] = 0.0
    values = Analysed(as_signal(data), "6x1:8mm").last.values
    assert np.isnan([values[key] for key in ("fatigue_level", "conduction_velocity", "centre_along")]).all()
    assert values["good_electrodes"] == 0


def test_the_centre_is_the_mean_place_weighted_by_rms():
    data = waveform(4, 2048) * [1, 1, 2, 1, 2, 3]
    values = Analysed(as_signal(data), "3x2:10mm").last.values
    assert (values["centre_along"], values["centre_across"]) == pytest.approx((13, 6))


def test_lists_keep_their_channels_and_the_velocity_is_the_first_grid_s():
    run = two_grids()
    (line,) = to_records(run.slow[-1], run.start)
    assert len(line["mdf"]) == len(line["fatigue_level"]) == 13
    assert line["conduction_velocity"] == pytest.approx(3.0, abs=0.05)
    assert [(each["name"], round(each["conduction_velocity"])) for each in line["grids"]] == [
        ("a", 3),
        ("b", 5),
    ]
    assert line["grids"][1]["chosen"] == [f"e{n:02}" for n in range(8, 14)]
    (first,) = to_records(run.slow[0], run.start)
    assert first["conduction_velocity"] is None
    assert first["conduction_velocity_reason"] in ("Choosing the electrodes", "Waiting for a contraction")


def test_the_slow_stream_gets_the_grids_after_its_other_channels():
    run = two_grids()
    plain = Analysed(as_signal(waveform(2, 2048) * np.ones(13)), None).start
    before, labels = ([each["label"] for each in layouts(s)["slow"].channels] for s in (plain, run.start))
    assert labels[: len(before)] == before
    row = dict(zip(labels, slow_row(run.slow[-1], run.start.slow), strict=True))
    assert row["b.conduction_velocity"] == pytest.approx(5.0, abs=0.05)


def test_by_muscle_the_grids_come_first_and_a_sensor_keeps_its_values():
    run = two_grids()
    muscles = Muscles(run.start)
    results = list(muscles.convert(run.results))
    assert results[0].info.channels == ("a", "b", "e01")
    slow, fast = ([each for each in results if isinstance(each, kind)][-1] for kind in (Slow, Fast))
    np.testing.assert_allclose(slow.values["conduction_velocity"], [3, 5, np.nan], atol=0.05)
    assert slow.values["mdf"][2] == run.slow[-1].values["mdf"][0]
    rms = run.of(Fast)[-1].values[-1, 0]
    np.testing.assert_allclose(fast.values[-1, 0], [np.median(rms[1:7]), np.median(rms[7:]), rms[0]])

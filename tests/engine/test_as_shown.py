"""Recordings that hold only part of their run."""

import threading
import time

import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.engine.as_shown import FRESH
from emg_stream.engine.wiring import start_recording
from emg_stream.model.stream import Gap
from emg_stream.sources.synthetic_grid import grid_signal
from tests.engine.scripted import Scripted, curls, only, run
from tests.support import ROOT

pytestmark = pytest.mark.slow
BEGAN_S = 25.128
SAME = ("fatigue_level", "slowing_pct", "fatigue_reason", "repetitions", "sets", "mdf", "quality")


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """A run with a task, a reset and a gap, recorded from the middle of its ninth repetition on."""
    path, data = tmp_path_factory.mktemp("late") / "a.xdf", curls(70)
    steps = [
        data[:25_128],
        lambda session: start_recording(session, path),
        data[25_128:40_000],
        lambda session: session.note("task_end", "Done", {"score": 7}),
        Gap(500_000, "off"),
        data[40_000:50_000],
        lambda session: session.reset_baseline(),
        data[50_000:],
    ]
    return path, run(Scripted(steps))


def verdicts(records, began_s=0.0):
    rows = [each for each in only(records, "slow") if each["t"] > began_s]
    return [[round(row["t"] - began_s, 6), *(row[key] for key in SAME)] for row in rows]


def test_the_replay_shows_what_the_screen_showed(late):
    path, live = late
    replay = run(path)
    assert verdicts(replay) == verdicts(live, BEGAN_S)
    assert only(replay, "slow")[0]["repetitions"][0] >= 7
    assert only(replay, "slow")[0]["fatigue_level"] == [0, 0]
    for kind in ("repetition", "set"):
        expected = [(e["channel"], e["number"], e["end"] - BEGAN_S) for e in only(live, kind)]
        seen = [(e["channel"], e["number"], e["end"]) for e in only(replay, kind)]
        assert seen == [each for each in expected if each[2] > 0]
    assert [(each["t"], each["score"]) for each in only(replay, "task_end")] == [(14.872, 7)]
    assert any(
        "shown live" in each["message"] and "--fresh" in each["message"] for each in only(replay, "event")
    )


def test_the_stored_results_follow_a_choice_of_channels(late):
    path, live = late
    shown = read_recording(path, channels=["right"]).shown()
    rows = [each for each in only(live, "slow") if each["t"] > BEGAN_S]
    assert shown.values["repetitions"][:, 0].tolist() == [row["repetitions"][1] for row in rows]
    assert shown.word("fatigue_reason", -1, 0) == rows[-1]["fatigue_reason"][1]
    assert {each.channel for each in shown.repetitions} == {"right"}
    assert (shown.began_s, shown.repeatable) == (BEGAN_S, False)
    replay = run(path, channels=["right"], names=["calf"])
    assert [each["mdf"] for each in only(replay, "slow")] == [row["mdf"][1:] for row in rows]
    assert {each["channel"] for each in only(replay, "repetition")} == {"calf"}
    assert read_recording(path, rate_hz=2000).shown() is None


@pytest.mark.parametrize("options", [{"fresh": True}, {"band": "30-400"}])
def test_a_fresh_analysis_is_labelled_and_counts_anew(late, options):
    replay = run(late[0], **options)
    assert only(replay, "repetition")[0]["number"] == 1
    assert FRESH in [each["message"] for each in only(replay, "warning")]


def test_a_reset_by_hand_turns_the_replay_into_a_fresh_analysis(late):
    replay = run(late[0], lambda session: session.reset_baseline())
    assert only(replay, "repetition")[0]["number"] == 1
    assert FRESH in [each["message"] for each in only(replay, "warning")]


def test_a_recording_of_that_replay_keeps_the_verdict_too(late, tmp_path):
    first = run(late[0], record=tmp_path / "b.xdf")
    assert verdicts(run(tmp_path / "b.xdf")) == verdicts(first)


def test_each_round_of_a_loop_shows_it_again(late):
    once = only(run(late[0]), "slow")
    twice = only(run(late[0], loop=True, duration=2 * (570 - BEGAN_S)), "slow")
    assert [each["repetitions"] for each in twice] == 2 * [each["repetitions"] for each in once]
    assert np.diff([each["t"] for each in twice]).min() > 0


def test_a_recording_that_is_stopped_gets_the_last_note_and_no_count_that_was_never_shown(tmp_path):
    data, held = curls(12), []

    def stop(session):
        session.note("task_end", "Done")
        held.append(threading.Thread(target=session.release, args=held[:1]))
        held[1].start()
        time.sleep(0.05)

    steps = [lambda s: held.append(start_recording(s, tmp_path / "a.xdf")), data[:9100], stop]
    live = run(Scripted([*steps, lambda _: held[1].join(), data[9100:]]))
    replay = run(tmp_path / "a.xdf")
    assert len(only(replay, "task_end")) == 1
    assert verdicts(replay) == verdicts(live)[: len(verdicts(replay))]
    counts = only(replay, "slow")[-1]["repetitions"]
    assert (
        len(only(replay, "repetition"))
        == sum(counts)
        < len(only(run(tmp_path / "a.xdf", fresh=True), "repetition"))
    )


def test_a_grid_keeps_its_layout_and_its_pooled_values(tmp_path):
    path, signal = tmp_path / "a.xdf", grid_signal(7)
    steps = [signal.data[:9100], lambda session: start_recording(session, path), signal.data[9100:]]
    live = only(run(Scripted(steps, info=signal.info), layout="GR08MM1305"), "slow")
    replay = only(run(path), "slow")
    assert len(replay) >= 9
    for was, now in zip(live[-len(replay) :], replay, strict=True):
        for key in ("conduction_velocity", "conduction_velocity_reason", "mdf", "fatigue_reason"):
            assert was["grids"][0][key] == now["grids"][0][key]
    assert replay[-1]["conduction_velocity"] > 0


def test_a_late_recording_of_version_1_replays_its_own_levels_with_a_reason():
    rows = only(run(ROOT / "tests" / "fixtures" / "recording_v1_late.xdf"), "slow")
    assert {(*row["fatigue_level"], *row["slowing_pct"]) for row in rows} == {(3, None)}
    assert all(row["fatigue_reason"][0] for row in rows)

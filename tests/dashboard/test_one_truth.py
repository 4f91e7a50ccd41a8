"""The screen, the replay and the report of one run give the same levels, counts and scores."""

from collections import defaultdict

import numpy as np
import pytest

from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.model.results import Slow
from tests.clinic.person import calibrated
from tests.dashboard.rig import Rig, settle
from tests.report.helpers import analyze, numbers, rows_of

pytestmark = pytest.mark.slow

NAMES = ("Sensor 1", "Sensor 2", "Sensor 3")
STORIES = {
    "from the start": "R Return 9 M P 2 P 8 dead 3 mended 6 gap 3 mended 30 S 2 B 12 Return 6 S 2",
    "late, in mid-task": "Return 24 R 6 M gap 2 mended 5 P 1 P 14 S B 14 Return 4 S 2",
    "late, and stopped in mid-task": "8 B 20 R M dead 3 mended 4 B Return 7",
}
"""Keys, faults and seconds of exercise, in order."""


@pytest.fixture
def cards(monkeypatch):
    """What the cards of each run said at each verdict: windows × muscles × (level, count, source silent)."""
    said, take = defaultdict(list), History.take

    def watched(history, results):
        for result in results:
            take(history, [result])
            if isinstance(result, Slow):
                readings = [reading_of(history, channel) for channel in range(len(NAMES))]
                levels = [np.nan if each.level is None else each.level for each in readings]
                silent = history.outage is not None
                said[history].append(
                    [(level, each.count, silent) for level, each in zip(levels, readings, strict=True)]
                )

    monkeypatch.setattr(History, "take", watched)
    return said


def act(user, rig, story):
    for step in story.split():
        if step.isdigit():
            rig.play(user.window, int(step))
        elif step in ("dead", "gap", "mended"):
            rig.dead, rig.connected = {0} if step == "dead" else set(), step != "gap"
        else:
            user.press(step)
        settle(user.window)


@pytest.mark.parametrize("story", STORIES)
def test_screen_replay_and_report_agree(open_window, monkeypatch, cards, tmp_path, story):
    rig = Rig(monkeypatch)
    user = open_window(rig.feed(), calibrated(**dict.fromkeys(NAMES, 0.5)))
    settle(user.window)
    user.press("4")
    act(user, rig, f"{STORIES[story]} R")
    live, scores = user.control.run, user.control.run.coach.summaries
    (path,) = user.control.visit.recordings
    last_score = live.coach.training.standing.score

    watcher = open_window(source=str(path), speed="max")
    watcher.wait_for_end()
    replay = watcher.control.run
    replayed = np.array(cards[replay.history])
    shown = np.array(cards[live.history])[-len(replayed) :]
    assert np.nanmax(shown[:, :, 0]) > 0
    assert len(replayed) > 0.95 * replay.history.t / (live.history.start.slow.hop / 1000) - 4
    # The live screen drops its levels by the wall clock when nothing arrives, and so a moment before the
    # verdict can. Those are the only windows in which it may say less than the replay.
    sooner = (shown[:, :, 2] == 1) & np.isfinite(replayed[:, :, 0])
    assert sooner.any(axis=1).sum() <= 8
    shown[sooner, 0] = replayed[sooner, 0]
    np.testing.assert_array_equal(replayed[:, :, :2], shown[:, :, :2])
    assert [mark.message for mark in replay.history.marks] == [
        mark.message for mark in live.history.marks[-len(replay.history.marks) :]
    ]
    assert [(each.score, each.state) for each in replay.coach.summaries] == [
        (each.score, each.state) for each in scores
    ]
    assert replay.coach.training.standing.score == last_score

    folder = analyze(path, tmp_path / "out")
    features, summary = rows_of(folder / "features.csv"), rows_of(tmp_path / "out" / "summary.csv")
    for channel, name in enumerate(NAMES):
        levels = numbers([row for row in features if row["channel"] == name], "fatigue_level")
        np.testing.assert_array_equal(levels, shown[:, channel, 0])
    np.testing.assert_array_equal(numbers(summary, "fatigue_level_peak"), np.fmax.reduce(shown[:, :, 0]))
    np.testing.assert_array_equal(numbers(summary, "repetitions"), replay.history.counts)
    tasks, page = rows_of(folder / "tasks.csv"), (folder / "report.html").read_text(encoding="utf-8")
    assert numbers(tasks, "in_target_s") == pytest.approx([each.in_target_s for each in scores], abs=1e-3)
    assert all(each.score in page for each in scores)
    assert scores[0].in_target_s > 0

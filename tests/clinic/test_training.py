import numpy as np
import pytest

from emg_stream.clinic.cues import cue_for
from emg_stream.clinic.task import Task
from emg_stream.clinic.task_events import TASK_END, task_summaries
from emg_stream.clinic.training import LEAD_IN_S
from emg_stream.model.results import End, Event, Repetition
from emg_stream.model.verdict import REASON_CODES
from tests.clinic.person import Person


def repetition(start, end):
    return Repetition("left", start, end, 1.0, 80.0, 1, 1)


def test_time_in_target_leaves_out_missing_signal():
    person = Person(target=40, tolerance=5)
    assert "On target" in person.hold(3, 43).words
    assert "No signal" in person.hold(0.3, np.nan).words
    assert "More" in person.hold(1.5, 30).words
    person.hold(0.1, np.nan)
    assert "Less" in person.hold(1.5, 50).words
    assert person.training.in_target_s == pytest.approx(3)
    assert person.training.standing.share_in_target == pytest.approx(0.5)


def test_intervals_count_down_score_only_work_and_end():
    person = Person(mode="intervals", work_s=4, rest_s=2, rounds=2)
    assert person.hold(LEAD_IN_S - 0.5, 40).words == "Get ready: 1"
    assert person.hold(1, 40).note == "Round 1 of 2 · 4 s left"
    assert person.hold(4, 40).words == "Rest: 2"
    assert "Done" in person.hold(7, 40).words
    (summary,) = person.summaries()
    assert (summary.state, summary.in_target_s) == ("done", pytest.approx(8, abs=0.03))


def test_a_steady_effort_meets_a_ramp_for_the_width_of_its_band():
    person = Person(mode="ramp", target=80, tolerance=8, work_s=5)
    person.hold(9, 40)
    assert person.training.standing.share_in_target == pytest.approx(16 / 80, abs=0.01)


def test_balance_is_shown_only_at_work():
    person = Person()
    person.hold(1, 30, 10)
    person.judged(active=[0, 0])
    assert np.isnan(person.training.balance)
    person.judged(active=[1, 0])
    assert person.training.balance == pytest.approx(0.75)


@pytest.mark.parametrize(("stop_level", "state"), [(0, "running"), (2, "fatigue"), (3, "running")])
def test_either_muscle_stops_the_task_and_the_cue_stays(stop_level, state):
    person = Person(stop_level=stop_level)
    person.judged(fatigue_level=[np.nan, 2])
    person.judged(fatigue_level=[0, 0])
    assert person.training.state == state
    assert ("right reached fatigue level 2" in person.summaries()[0].reason) == (state == "fatigue")


@pytest.mark.parametrize("fault", ["silent", "judged", "partner", "outage"])
def test_a_task_stands_still_without_a_signal_and_urges_nobody_on(fault):
    person = Person(mode="hold", work_s=4)
    person.hold(LEAD_IN_S + 1, 40)
    if fault == "outage":
        person.history.withhold("No signal from the source", None)
        person.give()
    elif fault == "judged":
        person.judged(fatigue_reason=[REASON_CODES["noisy"], REASON_CODES["fresh"]])
    efforts = {"silent": (0, 1), "judged": (5, 1), "partner": (40, 0)}.get(fault)
    cue = person.hold(5, *efforts) if efforts else cue_for(person.training)
    assert (cue.words, person.training.elapsed) == ("Paused: no signal", pytest.approx(1))
    assert np.isnan(person.training.effort.now).any()
    person.history.withhold(None, None)
    person.judged(fatigue_reason=[REASON_CODES["fresh"]] * 2)
    assert "Done" in person.hold(4, 40).words
    (summary,) = person.summaries()
    assert (summary.in_target_s, summary.share_in_target) == pytest.approx((4, 1), abs=0.02)
    assert len(summary.pauses) == 1


def test_a_pause_keeps_the_score_and_counts_nothing():
    person = Person()
    person.hold(2, 40)
    person.training.begin()
    person.training.pause()
    person.give(repetition(0.5, 1.9))
    assert person.hold(3, 40).words == "Paused"
    person.give(repetition(3.0, 4.0))
    person.training.begin()
    person.hold(1, 40)
    person.training.stop()
    (summary,) = person.summaries()
    assert (summary.state, summary.score) == ("stopped", "3.0 s in target (100 %), 1 repetition")
    assert [(pause.start, pause.end) for pause in summary.pauses] == [(2, 5)]


def test_a_replay_shows_the_stored_task_and_decides_nothing():
    person, watcher = Person(target=60, stop_level=0), Person(begin=False, stop_level=1)
    person.hold(2, 60)
    person.judged(fatigue_level=[2, 2])
    person.training.pause()
    person.hold(1, 60)
    person.training.begin()
    person.hold(1, 20)
    watcher.give(*person.results)
    assert watcher.training.standing == person.training.standing
    watcher.training.stop()
    assert watcher.training.state == "running"


def test_a_task_that_outlasts_the_signal_shows_its_last_stored_score():
    person = Person()
    person.hold(7, 40)
    person.give(End(7000, 0))
    (summary,) = task_summaries(each for each in person.results if isinstance(each, Event))
    assert (summary.state, summary.in_target_s) == ("unfinished", pytest.approx(5, abs=0.02))
    assert person.training.standing.score == summary.score


def test_a_task_under_way_is_not_replaced():
    person = Person(target=40)
    person.coach.prepare(Task(target=10), (1,))
    assert person.training.task.target == 40


@pytest.mark.parametrize("damage", [{"task": {"target": -1}}, {"muscles": []}, {"scored_s": None}])
def test_a_damaged_event_is_passed_over(damage):
    details = Person().training.standing.model_dump(mode="json")
    events = [Event(1.0, TASK_END, "", details | damage), Event(2.0, TASK_END, "", details)]
    assert [summary.start for summary in task_summaries(events)] == [2.0]

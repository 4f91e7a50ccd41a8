"""Targets that need no maximal effort, and the relax task. The person's efforts are in mV here."""

import numpy as np
import pytest

from emg_stream.clinic.task import Task
from emg_stream.clinic.training import LEAD_IN_S
from emg_stream.model.results import Event
from emg_stream.model.verdict import REASON_CODES
from tests.clinic.person import Person

REST = 0.004


def after_reference(left, right):
    person = Person(mode="reference", work_s=5, rounds=1)
    person.hold(LEAD_IN_S, REST, REST)
    # A jerk at the start is no part of the steady middle.
    person.hold(0.2, 3 * left, right)
    person.hold(5, left, right)
    return person


@pytest.mark.parametrize(
    ("scale", "effort", "unit"), [("rvc", 150, "%RVC"), ("other", 75, "% of other side"), ("uv", 300, "µV")]
)
def test_each_scale_has_its_own_effort_and_never_says_mvc(scale, effort, unit):
    person = after_reference(0.2, 0.4)
    person.coach.prepare(Task(mode="hold", scale=scale, target=effort, work_s=2), (0, 1))
    person.training.begin()
    person.hold(LEAD_IN_S + 2.1, 0.3)
    assert person.training.effort.now[0] == pytest.approx(effort, rel=0.01)
    assert person.summaries()[-1].share_in_target == pytest.approx(1)
    told = " ".join(each.message for each in person.results if isinstance(each, Event))
    assert f"{effort} ± 10 {unit}" in told
    assert "MVC" not in told


def test_a_muscle_that_stayed_at_rest_gives_no_reference():
    person = after_reference(0.2, REST)
    assert person.training.reason == "right did not work clearly above rest"
    person.coach.prepare(Task(scale="rvc"), (0,))
    assert "needs a reference contraction" in person.hold(0.1, 0.2).instruction


def relaxing():
    person = Person(mode="relax", scale="uv", target=10, work_s=10)
    person.hold(LEAD_IN_S, 0.02, REST)
    return person


def test_relaxing_scores_the_time_in_which_both_muscles_are_under_the_line():
    person = relaxing()
    assert "Let go" in person.hold(2, 0.016, REST).words
    assert "Relaxed" in person.hold(5, REST, REST).words
    person.hold(3.1, REST, 0.016)
    (summary,) = person.summaries()
    assert (summary.in_target_s, summary.longest_s) == pytest.approx((5, 5), abs=0.05)
    assert summary.release_s == pytest.approx(2.1, abs=0.05)
    assert summary.mean == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("dead", [0.0, 0.0002, np.nan])
def test_a_dead_sensor_never_scores(dead):
    person = relaxing()
    person.hold(3, 0.02, REST)
    assert "no signal" in person.hold(20, dead, REST).words
    assert (person.training.state, person.training.in_target_s) == ("no_signal", 0)


def test_the_time_before_a_sensor_is_found_dead_is_taken_back():
    person = relaxing()
    person.hold(3, 0.02, REST)
    person.hold(2, 0.001, REST)
    assert person.training.in_target_s > 1
    person.judged(fatigue_reason=[REASON_CODES["flat"], 0])
    person.hold(1, 0.001, REST)
    assert (person.training.in_target_s, person.training.longest_s) == (0, 0)

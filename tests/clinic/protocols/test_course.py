import numpy as np
import pytest

from emg_stream.clinic.protocols.course import Course, Plan
from emg_stream.clinic.protocols.protocol import checked, load_protocol
from emg_stream.clinic.training import LEAD_IN_S
from emg_stream.clinic.visit_events import conditions_in, steps_in
from emg_stream.model.results import Event, Repetition
from tests.clinic.person import Person
from tests.clinic.protocols.test_files import VERSION_1


def led(protocol, muscles=("left", "right")):
    person = Person(begin=False)
    person.hold(0.5, 0.004, 0.004)
    return person, Course(Plan(protocol, muscles, "3 kg"), person.coach, person.history, person.note, {})


def recorded(person):
    person.give()
    return [each for each in person.results if isinstance(each, Event)]


def endurance(limit_s):
    step = {"name": "Hold", "mode": "endurance", "work_s": limit_s}
    person, course = led(checked({"name": "Test", "muscles": ["Muscle"], "step": [step]}, ""))
    course.proceed()
    person.hold(LEAD_IN_S + 4, 0.3)
    return person, course


def test_a_protocol_runs_from_its_reference_to_its_last_set():
    person, course = led(load_protocol(VERSION_1))
    course.proceed()
    for seconds, sound in ((LEAD_IN_S, 0.004), (4, 0.5), (2, 0.004), (4.1, 0.5)):
        person.hold(seconds, 0.004, sound)
    assert course.cue(person.training, False).words == "Rest: 2"
    person.hold(3, 0.004, 0.004)
    assert course.phase == "waiting"

    course.proceed()
    assert "On target" in person.hold(LEAD_IN_S + 6, 0.4, 0.004).words
    assert person.training.effort.now[0] == pytest.approx(80, abs=0.5)
    person.hold(3.5, 0.1, 0.004)
    course.rate("Pain", 7)
    course.proceed()

    course.proceed()
    for _ in range(2):
        person.hold(LEAD_IN_S + 2, 0.3)
        t = person.history.t
        person.give(*(Repetition("left", t - ago, t - ago + 0.5, 1.0, 80.0, 1, 1) for ago in (1.8, 0.8)))
        person.hold(4.1, 0.004)
    assert course.phase == "finished"

    steps, conditions = steps_in(recorded(person)), conditions_in(recorded(person))
    assert [step.kind for step in steps] == ["reference", "endurance", "repetitions", "repetitions"]
    assert (steps[1].ended, steps[1].exertion, steps[1].capped) == ("Pain", 7, False)
    assert steps[1].time_s == pytest.approx(6, abs=0.1)
    assert (conditions.protocol, conditions.load) == ("Knee, without a maximum", "3 kg")


@pytest.mark.parametrize(
    ("limit_s", "answer", "ended", "capped"),
    [
        (60, "Exhaustion", "Exhaustion", False),
        (60, "Stopped by the therapist", "Stopped by the therapist", True),
        (3, "", "Reached the time limit", True),
    ],
)
def test_an_endurance_time_is_a_lower_bound_unless_the_person_gave_up(limit_s, answer, ended, capped):
    person, course = endurance(limit_s)
    person.training.pause()
    assert person.training.state != "paused"
    person.coach.stop()
    course.rate(answer, 0)
    (step,) = steps_in(recorded(person))
    assert (step.ended, step.capped, step.exertion) == (ended, capped, 0)
    assert step.time_s == pytest.approx(min(4, limit_s), abs=0.02)


def test_a_hold_that_lost_its_signal_is_a_lower_bound():
    person, course = endurance(60)
    person.hold(2, np.nan)
    person.hold(2, 0.3)
    person.coach.stop()
    course.rate("Exhaustion", None)
    assert steps_in(recorded(person))[0].capped


def test_a_step_without_its_muscle_does_not_begin():
    person, course = led(load_protocol(VERSION_1), ("left", ""))
    course.proceed()
    assert not person.coach.under_way
    assert 'Choose a muscle for "Sound"' in course.cue(person.training, False).instruction

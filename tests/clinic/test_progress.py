"""Like is compared with like, and nothing inside the band is an improvement."""

import pytest

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.sides import side_of_file, split_side
from emg_stream.clinic.task import Task
from emg_stream.clinic.task_events import TASK_BEGIN, TASK_END, Standing
from emg_stream.clinic.variation import MEASURED, Variations
from emg_stream.clinic.visit import Conditions, Step
from emg_stream.clinic.visit_events import VISIT_CONDITIONS, VISIT_STEP, amended, conditions_in, steps_in
from emg_stream.model.errors import InputError
from emg_stream.model.results import Event
from tests.clinic.made_up import a_set, a_visit

BAND = MEASURED["hold_s"].least


def measures(*visits, variations=None):
    (series,) = progress_of(visits, variations)
    return series.measures


@pytest.mark.parametrize(
    ("last_s", "first_cut", "last_cut", "change"),
    [
        (60 + BAND, False, False, "ordinary"),
        (61 + BAND, False, False, "better"),
        (59 - BAND, False, False, "worse"),
        (61 + BAND, False, True, "better"),
        (61 + BAND, True, False, "unknown"),
        (59 - BAND, True, False, "worse"),
        (59 - BAND, False, True, "unknown"),
        (60, False, True, "unknown"),
    ],
)
def test_hold_time_is_judged_by_the_band_and_by_what_a_lower_bound_allows(
    last_s, first_cut, last_cut, change
):
    hold = measures(a_visit(0, a_set(60, cut_off=first_cut)), a_visit(1, a_set(last_s, cut_off=last_cut)))[0]
    assert (hold.key, hold.band, hold.change) == ("hold_s", (60 - BAND, 60 + BAND), change)


def test_frequencies_are_never_better_and_slopes_need_like_spans():
    first = a_visit(0, a_set(60, mdf_slope=-50))
    assert [m.change for m in measures(first, a_visit(1, a_set(60, mdf_initial=140)))[1:]] == ["higher"] * 2
    assert measures(first, a_visit(1, a_set(120)))[2].change == "unknown"
    assert len(measures(a_visit(0, a_set(usable_pct=20)))) == 1


@pytest.mark.parametrize(
    "other",
    [
        a_visit(1, a_set(), side="right", load="5 kg"),
        a_visit(1, a_set(), side="left", load="2 kg"),
        a_visit(1, a_set(), side="left", load="5 kg", protocol="Other"),
        a_visit(1, a_set(channel="triceps"), side="left", load="5 kg"),
        a_visit(1, a_set(repetitions=12), side="left", load="5 kg"),
    ],
)
def test_unlike_work_is_not_compared(other):
    found = progress_of([a_visit(0, a_set(), side="left", load="5 kg"), other])
    assert [series.measures[0].change for series in found] == ["unknown"] * 2


def test_a_visit_counts_by_its_best_effort_however_it_is_spelt():
    first = a_visit(0, a_set(2), a_set(70), a_set(50), side="left", load="5 kg")
    last = a_visit(1, a_set(55, "Biceps L", repetitions=4, longest_s=50), load="5KG")
    assert [point.value for point in measures(first, last)[0].points] == [70, 55]


def test_an_endurance_test_counts_by_its_clock_even_without_a_set_and_a_reference_is_no_work():
    test = Step(attempt="a", name="Hold", kind="endurance", start=100, end=190, time_s=88)
    reference = Step(attempt="b", name="Reference", kind="reference", start=0, end=20)
    first = a_visit(0, a_set(10), a_set(80, start=105), steps=[reference, test])
    hold, mdf, _ = measures(first, a_visit(1, steps=[test.model_copy(update={"time_s": 150})]))
    assert ([point.value for point in hold.points], hold.change, len(mdf.points)) == ([88, 150], "better", 1)


def test_the_tested_muscle_leads_and_its_step_names_it():
    test = Step(attempt="a", name="Hold", kind="endurance", muscles=["biceps R"], end=70, time_s=60)
    visit = a_visit(0, a_set(channel="biceps L"), a_set(channel="biceps R"), steps=[test])
    assert [series.work.side for series in progress_of([visit])] == ["right", "left"]
    assert test.title == "Hold, biceps R"


def test_a_frequency_names_the_faults_of_its_signal():
    first, last = a_visit(0, a_set()), a_visit(1, a_set())
    last.entries[0].results.muscles[0].faults.update(clipping=30, hum=3)
    hold, mdf, _ = measures(first, last)
    assert "signal" not in hold.sentence
    assert mdf.sentence.endswith("The signal had clipping, which can move it.")


def test_other_muscles_get_the_wider_published_band():
    hold = measures(a_visit(0, a_set(100, "erector")), a_visit(1, a_set(150, "erector")))[0]
    assert (hold.band, hold.change) == (pytest.approx((43, 157)), "ordinary")
    assert "Spine" in hold.variation.source


@pytest.mark.parametrize("muscle", ["biceps", "erector"])
@pytest.mark.parametrize(("first_s", "last_s"), [(10, 30), (240, 290)])
def test_the_band_is_wide_enough_for_short_and_for_long_holds(muscle, first_s, last_s):
    visits = a_visit(0, a_set(first_s, muscle)), a_visit(1, a_set(last_s, muscle))
    assert measures(*visits)[0].change == "ordinary"


def test_repetitions_are_judged_only_by_a_clinics_own_band(tmp_path):
    visits = [a_visit(n, a_set(repetitions=count), protocol="Curls") for n, count in enumerate((10, 20))]
    assert measures(*visits)[0].change == "unknown"
    band = '[[band]]\nmeasure = "repetitions"\nprotocol = "curls"\nchange_pct = 30\nsource = "Our retests"'
    (tmp_path / "variation.toml").write_text(f"version = 1\n{band}")
    count = measures(*visits, variations=Variations(tmp_path))[0]
    assert (count.band, count.change, count.variation.source) == ((7, 13), "better", "Our retests")
    for bad in band, f"version = 1\n{band.replace('30', '-1')}", "version = 1\nband = 3", "[":
        (tmp_path / "variation.toml").write_text(bad)
        with pytest.raises(InputError, match=r"variation\.toml"):
            Variations(tmp_path)


def test_sides_in_names():
    assert {split_side(name) for name in ("Left biceps", "biceps_L", "biceps (l)", "L. biceps")} == {
        ("biceps", "left")
    }
    for name in "vastus lateralis", "L3 erector", "bright", "left-right":
        assert split_side(name) == (name, "")
    assert [side_of_file(name) for name in ("p1_right_2.csv", "wright_l.csv")] == ["right", ""]


def test_the_name_is_replaced_as_a_word_only():
    assert Person("P1", "Ann Li-Berg").without_name("ann planned it, Mrs Berg_2") == "P1 planned it, Mrs P1_2"
    assert Person("P1", "山田 太郎").without_name("山田さんは元気") == "P1さんは元気"


def test_events_become_steps_and_conditions():
    def task(t, kind, state, **more):
        standing = Standing(
            attempt="a", task=Task(), muscles=("biceps",), calibrated=False, state=state, **more
        )
        return Event(t, kind, "", standing.model_dump(mode="json"))

    events = [
        Event(0, VISIT_CONDITIONS, "", {"protocol": "Hold", "side": "left", "noted": True}),
        task(2, TASK_BEGIN, "running"),
        Event(2, VISIT_STEP, "", {"attempt": "a", "name": "Test", "step_kind": "endurance"}),
        task(45, TASK_END, "stopped", elapsed_s=40, reason="Stopped"),
        Event(60, VISIT_STEP, "", {"attempt": "a", "ended": "Pain", "exertion": 8}),
        Event(61, VISIT_STEP, "", {"attempt": "a", "exertion": "damaged"}),
        Event(70, VISIT_STEP, "", {"attempt": "b", "step_kind": "relax"}),
        Event(90, VISIT_STEP, "", {"attempt": "b", "score": "calm"}),
    ]
    assert conditions_in(events) == Conditions(protocol="Hold", side="left")
    test, relax = steps_in(events)
    assert (test.name, test.kind, test.start, test.end, test.time_s) == ("Test", "endurance", 2, 45, 40)
    assert (test.ended, test.exertion, relax.kind, relax.start, relax.end) == ("Pain", 8, "relax", 70, 90)
    assert amended([test], [Step(attempt="a", exertion=9)]) == [test.model_copy(update={"exertion": 9})]

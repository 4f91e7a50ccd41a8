"""Recording by default, keys, discarding and the end of a visit, on a source that is played by hand."""

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from emg_stream import read_recording
from emg_stream.clinic.task_events import task_summaries
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.state.set_up import SetUpFile
from emg_stream.dashboard.widgets.banner import Message
from emg_stream.model.profile import load_profile
from emg_stream.model.results import GAP, Event
from tests.clinic.person import calibrated
from tests.dashboard.rig import settle

pytestmark = pytest.mark.slow


@pytest.fixture
def user(open_window, rig):
    """A visit that has run for two seconds."""
    user = open_window()
    user.connect("trigno")
    settle(user.window)
    user.window.start.visit.name.setText("A-17")
    user.click(user.window.start.start_button)
    settle(user.window)
    rig.play(user.window, 2)
    return user


def test_ending_a_visit_saves_all_of_it_with_its_task(user, rig, home):
    for key in ("4", "Return"):
        user.press(key)
    rig.play(user.window, 1)
    user.press("Ctrl+E")
    settle(user.window)
    (path,) = home.glob("sessions/*_A-17.xdf")
    recording = read_recording(path)
    assert len(recording.channels[0].values) == 3000
    assert [each.reason for each in task_summaries(recording.events)] == ["The visit ended"]
    assert "1 recording saved" in user.message


def test_run_without_record_does_not_record(open_window, rig):
    user = open_window(rig.feed())
    settle(user.window)
    assert "Not recording" in user.status


@pytest.mark.parametrize(("answer", "left"), [(0, 0), (1, 1)])
def test_discarding_asks_first(user, home, answer, left):
    user.press("R")
    settle(user.window)
    user.click(user.window.banner.offers[1])
    assert "for good" in user.message
    user.click(user.window.banner.offers[answer])
    user.wait(lambda: len(user.control.visit.recordings) == left)
    assert len(list(home.glob("sessions/*.xdf"))) == left


def test_a_double_click_on_record_is_one_click(user, qtbot):
    for _ in range(2):
        qtbot.mouseClick(user.window.toolbar.buttons["record"], Qt.MouseButton.LeftButton)
        settle(user.window)
    assert not user.control.recording


def test_keys_work_in_every_field(user, rig):
    user.press("4")
    form = user.window.feedback.form
    fields = [(each, "B") for each in (form.numbers["target"], form.mode, user.window.feedback.sound)]
    for field, key in [*fields, (user.window.toolbar.marker_text, "Ctrl+B")]:
        field.setFocus()
        assert field.hasFocus()
        user.press(key)
    settle(user.window)
    rig.play(user.window, 0.5)
    assert len(user.history.marks) == 4


def test_a_folder_that_cannot_be_written_does_not_stop_the_run(user, tmp_path):
    (tmp_path / "file").touch()
    user.window.start.visit.folder_field.setText(str(tmp_path / "file" / "inside"))
    user.press("1")
    user.click(user.window.start.start_button)
    settle(user.window)
    assert "Nothing is being recorded" in user.message
    assert user.control.running
    assert "Not recording" in user.status


def test_a_muscle_that_fails_calibration_stays_and_is_named(user, rig, home):
    profile = calibrated(**{"Sensor 1": 0.5, "Sensor 3": 0.5}).model_copy(
        update={"uncalibrated": ("Sensor 2",)}
    )
    user.window.calibrate.finished.emit(profile)
    settle(user.window)
    user.wait(lambda: "Not calibrated: Sensor 2" in user.message)
    rig.play(user.window, 2)
    units = [reading_of(user.history, channel).effort.split()[1] for channel in range(3)]
    assert units == ["%MVC", "µV", "%MVC"]
    assert user.control.recording
    assert load_profile(next(home.glob("sessions/*profile.json"))) == profile
    partner = user.window.feedback.form.partner
    assert [partner.itemText(n) for n in range(partner.count())] == ["None", "Sensor 3"]


def test_messages_move_nothing_and_details_are_remembered(user, qtbot):
    window = user.window
    assert (window.operator.slowing.isVisible(), window.operator.mdf.isVisible()) == (True, False)
    before = window.operator.mapToGlobal(window.operator.rect().topLeft()), window.operator.size()
    window.banner.post(Message("A long message. " * 60, "error"))
    qtbot.wait(50)
    assert (window.operator.mapToGlobal(window.operator.rect().topLeft()), window.operator.size()) == before
    user.press("D")
    assert window.operator.mdf.isVisible()
    user.close()
    assert SetUpFile().set_up.detailed


def test_a_jump_of_years_draws(user):
    history, years_s = user.history, 1e8
    user.window.timer.stop()
    history.take([Event(2.0, GAP, "", {"duration": years_s})])
    history.trends.add(years_s + 2, np.ones(history.trends.means().shape[1:]))
    history.take_samples(round(1000 * (years_s + 3)), np.ones((1000, 3)))
    for _ in range(2):
        user.press("D")
        user.window.operator.catch_up()
        user.window.grab()
    user.window.timer.start()
    assert len(history.trends.times) <= 300

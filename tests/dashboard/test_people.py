"""People and their visits in the window, from the search to the report."""

from pathlib import Path

import pytest
from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtWidgets import QApplication, QLabel

from emg_stream import read_recording
from emg_stream.clinic.person import Person
from emg_stream.clinic.store import Store
from emg_stream.dashboard.views.people.dialogs import EndingDialog, PersonDialog
from emg_stream.dashboard.views.start.channel_table import NAME
from emg_stream.dashboard.widgets.dialog import Question
from emg_stream.dashboard.widgets.standard import select
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.simulator import Simulator
from tests.dashboard.clinic import begin_visit, click_row, dialog, texts_in
from tests.dashboard.rig import settle

pytestmark = pytest.mark.slow

ODD_NAME = "<b>名前</b> &amp; اسم Ø'\""


class Inputs(QObject):
    """Counts the clicks and the keys that reach the program. Qt hands one event on from child to parent."""

    def __init__(self):
        super().__init__()
        self.clicks, self.keys, self._down = 0, 0, False

    def eventFilter(self, _, event):
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonRelease):
            down = event.type() == QEvent.Type.MouseButtonPress
            self.clicks, self._down = self.clicks + (down and not self._down), down
        self.keys += event.type() == QEvent.Type.KeyPress
        return False


def add_person(user, code, name=""):
    user.click(user.window.people.add_button)
    form = dialog(user, PersonDialog)
    form.code.setText(code)
    form.name.setText(name)
    user.click(form.save_button)
    return form


def test_a_visit_is_filed_with_its_report_and_the_next_takes_four_clicks(open_window, opened, home):
    with Simulator(demo_signal(), loop=True) as simulator:
        user = open_window()
        window, feedback, table = user.window, user.window.feedback, user.window.start.table
        user.connect("trigno", f"127.0.0.1:{simulator.port}")
        user.wait_for_run()
        user.press("0")
        add_person(user, "P1", ODD_NAME)
        user.click(window.people.record.begin_button)
        user.activate()
        for channel in range(table.rowCount()):
            table.use(channel, channel == 1)
        table.cell(1, NAME).setText("biceps R")
        user.click(window.start.start_button)
        user.wait(lambda: feedback.can_steer)
        select(feedback.protocol, "Endurance hold")
        user.qtbot.keyClicks(feedback.plan_form.load, "5 kg")
        user.click(feedback.begin_button)
        user.wait(lambda: feedback.training.elapsed > 2)
        user.press("S")
        held_s = feedback.training.elapsed
        user.click(feedback.rating.endings["Pain"])
        user.press("7")
        user.press("Return")
        assert feedback.course.phase == "finished"
        user.click(window.toolbar.buttons["end_visit"])
        ending = dialog(user, EndingDialog)
        ending.note.setPlainText("<i>Sore</i> today")
        user.click(ending.report_button)
        user.wait(lambda: opened)
        user.close()

        (visit,) = Store().visits("P1")
        (entry,) = visit.entries
        (step,) = entry.results.steps
        assert (entry.conditions.protocol, entry.conditions.load) == ("Endurance hold", "5 kg")
        assert (step.kind, step.ended, step.exertion, step.capped) == ("endurance", "Pain", 7, False)
        assert step.time_s == pytest.approx(held_s)
        assert step.end - step.start == pytest.approx(held_s + 3, abs=1)
        assert Path(opened[0]).read_bytes().startswith(b"%PDF")
        page = Path(opened[0]).with_suffix(".html").read_text("utf-8")
        assert "&lt;b&gt;名前" in page
        assert "&lt;i&gt;Sore" in page
        assert list(home.rglob("*.xdf")) == [entry.path]
        assert "名前".encode() not in entry.path.read_bytes()
        assert not list(home.glob("data/unfiled/*"))

        user, inputs = open_window(), Inputs()
        window, feedback = user.window, user.window.feedback
        QApplication.instance().installEventFilter(inputs)
        click_row(user, window.people.list, 0)
        user.click(window.people.record.begin_button)
        user.wait_for_run()
        user.click(window.start.start_button)
        user.wait(lambda: feedback.can_steer)
        user.click(feedback.begin_button)
        user.wait(lambda: feedback.training.elapsed > -2.5)
        QApplication.instance().removeEventFilter(inputs)
        assert (inputs.clicks, inputs.keys) == (4, 0)
        plan = feedback.course.plan
        assert (plan.protocol.name, plan.muscles, plan.load) == ("Endurance hold", ("biceps R",), "5 kg")
        assert user.control.muscles == {1: "biceps R"}
        assert user.control.recording

        # Closing the window in mid-test files what there is.
        user.close()
    assert len(Store().visits("P1")[0].entries) == 2


def test_a_code_that_is_taken_or_unfit_keeps_what_was_typed(open_window):
    Store().add(Person("P1", "First"))
    user = open_window()
    form = add_person(user, "p1", "Second")
    user.wait(lambda: "P1" in form.problem.text())
    form.code.setText("../p2")
    user.click(form.save_button)
    user.wait(lambda: "../p2" in form.problem.text())
    form.code.setText("P2")
    user.click(form.save_button)
    user.wait(lambda: user.window.people.record.shown)
    assert {each.code: each.name for each in Store().everyone()} == {"P1": "First", "P2": "Second"}


def test_a_name_stays_text_and_goes_with_the_visit(open_window, rig, home):
    Store().add(Person("Q77", ODD_NAME, "left", "<img src=x> a private remark"))
    user = open_window()
    window = user.window

    def markup():
        marked = [each for each in window.findChildren(QLabel) if "名前" in each.text()]
        assert marked
        return [each.text() for each in marked if each.textFormat() != Qt.TextFormat.PlainText]

    click_row(user, window.people.list, 0)
    user.wait(lambda: window.people.record.shown)
    assert ODD_NAME in window.people.record.title.text()
    assert not markup()
    begin_visit(user, "Endurance hold")
    user.qtbot.keyClicks(window.feedback.plan_form.load, "13 kg")
    window.toolbar.marker_text.setText(f"{ODD_NAME} winced")
    user.press("Ctrl+M")
    user.click(window.feedback.begin_button)
    rig.play(window, 4)
    assert ODD_NAME in user.status
    path = user.control.take.path

    user.press("Ctrl+E")
    ending = dialog(user, EndingDialog)
    assert not markup()
    settle(window)
    assert "Q77 winced" in [event.message for event in read_recording(path).events]
    user.click(ending.discard_button)
    user.click(dialog(user, Question).answers[0])
    user.wait(lambda: "Discarded" in user.message)
    assert not list(home.rglob("*.xdf"))
    assert not Store().visits("Q77")

    # The list of people is the one place that still has the name, and only while it is shown.
    user.click(window.people.nobody_button)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window.show_state()
    left = texts_in(window) + window.set_up_file.set_up.model_dump_json()
    assert [each for each in ("Q77", "名前", "private", "13 kg", "winced") if each in left] == []
    assert user.control.run.preview

"""Protocols that are made, shared and imported in the window."""

import tomllib

import pytest
from PyQt6.QtWidgets import QFileDialog, QPushButton

from emg_stream.dashboard.views.feedback.protocol_editor import ProtocolEditor
from emg_stream.dashboard.widgets.standard import select
from tests.dashboard.clinic import dialog
from tests.dashboard.rig import settle

pytestmark = pytest.mark.slow

NAME = 'Épaule "<b>肩</b>"'


def open_editor(open_window, rig):
    user = open_window(rig.feed())
    settle(user.window)
    user.press("4")
    user.click(user.window.feedback.edit_button)
    return user, dialog(user, ProtocolEditor)


def press(user, editor, title):
    user.click(next(each for each in editor.findChildren(QPushButton) if each.text() == title))


def test_a_protocol_made_in_the_window_is_saved_and_runs_in_the_next(open_window, rig, home):
    user, editor = open_editor(open_window, rig)
    editor.name.setText(NAME)
    editor.muscles.setText("Deltoid")
    select(editor.task.scale, "rvc")
    editor.task.numbers["target"].setValue(150)
    user.click(editor.save_button)
    assert "needs an earlier reference" in editor.problem.text()
    user.click(editor.add_button)
    select(editor.task.mode, "reference")
    press(user, editor, "Up")
    user.click(editor.save_button)
    assert user.window.feedback.protocol.currentText() == NAME
    user.close()

    (path,) = home.glob("data/protocols/*.toml")
    saved = tomllib.loads(path.read_text("utf-8"))
    assert (saved["name"], saved["muscles"]) == (NAME, ["Deltoid"])
    assert [step["mode"] for step in saved["step"]] == ["reference", "hold"]
    assert (saved["step"][1]["scale"], saved["step"][1]["target"]) == ("rvc", 150)

    user = open_window(rig.feed())
    settle(user.window)
    user.press("4")
    select(user.window.feedback.protocol, NAME)
    user.press("Return")
    training = user.window.feedback.training
    assert (training.state, training.task.mode) == ("running", "reference")


def test_a_bad_file_is_refused_and_a_shared_one_comes_back(open_window, rig, tmp_path, monkeypatch):
    path = tmp_path / "shared.toml"
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
    user, editor = open_editor(open_window, rig)
    editor.name.setText(NAME)
    press(user, editor, "Share…")
    good = path.read_text("utf-8")
    editor.name.setText("Unsaved")

    path.write_text(good + "work_s = -1\n", "utf-8")
    press(user, editor, "Import…")
    assert "step 1 work_s" in editor.problem.text()
    assert editor.name.text() == "Unsaved"

    path.write_text(good, "utf-8")
    press(user, editor, "Import…")
    assert (editor.name.text(), editor.problem.text()) == (NAME, "")

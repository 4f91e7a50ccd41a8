import json
import socket

import numpy as np
import pytest
from PyQt6.QtWidgets import QFileDialog

from emg_stream.dashboard.state.set_up import SetUp, SetUpFile, SourceChoice, new_path
from emg_stream.dashboard.views.calibrate.view import RESULT
from emg_stream.dashboard.views.start import source_form
from emg_stream.dashboard.views.start.channel_table import NAME
from emg_stream.model.profile import ChannelCalibration, Profile, save_profile
from emg_stream.model.settings import Settings
from emg_stream.sources.liblsl import load_pylsl
from tests.support import ROOT


def test_nothing_is_connected_or_searched_unasked(open_window, qtbot, monkeypatch):
    searches = []
    monkeypatch.setattr(source_form, "visible_streams", lambda: searches.append(1) or [])
    set_up_file = SetUpFile()
    set_up_file.change(source=SourceChoice(kind="lsl", stream="emg"))
    set_up_file.save()
    user = open_window()
    qtbot.wait(200)
    assert (searches, user.control.connection) == ([], None)
    user.click(user.window.start.source.search)
    user.wait(lambda: "No signal stream" in user.window.start.source.hint.text())


@pytest.mark.slow
def test_a_visible_lsl_stream_can_be_chosen(open_window):
    pylsl = load_pylsl()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("window-test", "EMG", 2, 1000.0, "float32", "window-test"))
    user = open_window()
    form = user.window.start.source
    user.click(form.kinds["lsl"])
    while form.stream.findText("window-test") < 0:
        user.click(form.search)
        user.wait(form.search.isEnabled)
    form.stream.setEditText("window-test")
    user.connect("lsl")

    def fed():
        outlet.push_chunk(np.ones((10, 2), np.float32))
        return user.control.run and user.history.t > 0

    user.wait(fed)
    assert user.window.start.table.rowCount() == 2
    user.close()


def test_the_set_up_is_remembered(open_window):
    user = open_window()
    user.connect("demo")
    user.wait_for_run()
    user.window.start.table.cell(2, NAME).setText("my  triceps ")
    user.window.start.table.use(0, False)
    user.click(user.window.start.start_button)
    user.press("T")
    user.close()

    user = open_window()
    assert (user.window.start.source.kind, user.window.set_up_file.set_up.theme) == ("demo", "light")
    user.click(user.window.start.connect_button)
    user.wait_for_run()
    user.press("3")
    user.wait(lambda: not user.control.run.preview)
    assert user.history.names == ("deltoid", "my triceps", "trapezius")


def test_a_refused_connection_is_explained_and_can_be_retried(open_window):
    user = open_window()
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        user.connect("trigno", f"127.0.0.1:{unheard.getsockname()[1]}")
        user.wait(lambda: "Trigno Control Utility" in user.message)
    assert "Not connected" in user.status
    user.connect("demo")
    user.wait_for_run()
    assert not user.message


def test_a_file_without_a_rate_points_to_the_field(open_window, tmp_path):
    path = tmp_path / "bare.csv"
    np.savetxt(
        path, np.random.default_rng(0).normal(size=(3000, 2)), delimiter=",", header="a,b", comments=""
    )
    user = open_window()
    user.connect("file", f'"{path}"')
    user.wait(lambda: '"Sample rate"' in user.message)
    user.window.start.source.rate.setText("1000,5")
    user.connect("file")
    user.wait_for_run()
    assert user.history.start.info.rate_hz == 1000.5
    user.click(user.window.start.source.kinds["trigno"])
    assert not user.window.start.source.rate.text()


def test_a_profile_of_other_muscles_is_refused_by_name(open_window, tmp_path, monkeypatch):
    profile = Profile(unit="mV", channels=[ChannelCalibration(name="biceps", noise_rms=0.004, mvc_rms=0.5)])
    save_profile(profile, tmp_path / "p.json")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "p.json"), ""))
    user = open_window()
    user.connect("demo")
    user.wait_for_run()
    user.window.start.profile_wanted.emit()
    user.wait(lambda: "deltoid, triceps, trapezius" in user.message)
    for channel in range(4):
        user.window.start.table.use(channel, False)
    user.click(user.window.start.start_button)
    assert "No channel is chosen" in user.message
    user.window.start.table.use(0, True)
    user.window.start.profile_wanted.emit()
    user.wait(lambda: user.control.visit.profile)
    user.click(user.window.start.start_button)
    user.wait(lambda: user.history.start.profile == profile)
    user.press("1")
    user.connect("demo")
    assert user.control.visit.profile is None


def test_a_replay_is_calibrated_from_all_of_it(open_window):
    user = open_window(source="demo", channels="biceps")
    user.wait_for_run()
    user.press("2")
    user.press("Return")
    user.wait(lambda: user.window.calibrate.currentIndex() == RESULT)
    user.press("Return")
    user.wait(lambda: user.history.start.profile)
    (biceps,) = user.history.start.profile.channels
    assert biceps.mvc_rms > 20 * biceps.noise_rms


def test_another_source_keeps_the_outputs_but_not_the_last_one_s_options():
    base = Settings(source="old.csv", rate=500, names=("x",), speed=4, lsl_out=True, mains="50")
    settings = source_form.settings_for(SourceChoice(address=" trigno://127.0.0.1:7 ", unit="uV"), base)
    assert settings.given() == {"source": "trigno://127.0.0.1:7", "lsl_out": True}


@pytest.mark.parametrize("version", [1, 2])
def test_a_set_up_of_each_version_opens_whole(home, version):
    """No value in the files is a default, so one that is not understood cannot pass unseen."""
    content = (ROOT / "tests" / "fixtures" / f"set-up_v{version}.json").read_bytes()
    home.mkdir()
    (home / "set-up.json").write_bytes(content)
    set_up_file, stored = SetUpFile(), json.loads(content)
    assert set_up_file.problem is None
    if version == 1:
        stored["muscles"] = {
            stored.pop("named_source"): {key: stored.pop(key) for key in ("names", "unused")}
        }
    set_up_file.change(folder=stored["folder"] + "2")
    set_up_file.save()
    saved = json.loads((home / "set-up.json").read_bytes())
    for key in ("source", "task"):
        assert saved[key].items() >= stored.pop(key).items()
    assert saved.items() >= (stored | {"version": 2, "folder": "sessions2"}).items()


def test_muscle_names_outlast_a_replay(open_window, tmp_path):
    path = tmp_path / "old.csv"
    rows = np.column_stack([np.arange(3000) / 1000, np.random.default_rng(0).normal(size=3000)])
    np.savetxt(path, rows, delimiter=",", header="time,emg", comments="")
    user = open_window()
    start = user.window.start
    for kind, where in (("demo", None), ("file", path), ("demo", None)):
        user.connect(kind, where)
        user.wait_for_run()
        named = start.table.name(0)
        start.table.cell(0, NAME).setText(f"named on {kind}")
        user.click(start.start_button)
        user.wait(lambda: not user.control.busy)
        user.press("1")
    assert named == "named on demo"


@pytest.mark.parametrize("content", [b"", b"\xff\xfe{", b"[1]", b'{"format": "other"}', b"[" * 100_000])
def test_a_damaged_set_up_is_replaced(home, content):
    home.mkdir()
    (home / "set-up.json").write_bytes(content)
    set_up_file = SetUpFile()
    assert set_up_file.set_up == SetUp()
    assert "damaged" in set_up_file.problem
    set_up_file.change(theme="light")
    set_up_file.save()
    assert (SetUpFile().problem, SetUpFile().set_up.theme) == (None, "light")


def test_a_damaged_value_takes_no_other_with_it(home):
    home.mkdir()
    values = {"theme": 7, "source": {"kind": "tape", "address": "127.0.0.1:9"}, "task": {"target": -1}}
    (home / "set-up.json").write_text(json.dumps({"format": "emg-stream set-up", "version": 1} | values))
    assert SetUpFile().set_up == SetUp(source=SourceChoice(address="127.0.0.1:9"))


def test_a_newer_set_up_is_neither_used_nor_changed(home):
    home.mkdir()
    content = json.dumps({"format": "emg-stream set-up", "version": 3, "theme": "light"})
    (home / "set-up.json").write_text(content)
    set_up_file = SetUpFile()
    assert "version 3" in set_up_file.problem
    assert set_up_file.set_up == SetUp()
    set_up_file.change(folder="elsewhere")
    set_up_file.save()
    assert (home / "set-up.json").read_text() == content


def test_a_session_s_name_stays_inside_the_folder_and_overwrites_nothing(tmp_path):
    paths = []
    for _ in range(3):
        paths.append(new_path(tmp_path, '../A. Müller: "knee"', ".xdf"))
        paths[-1].touch(exist_ok=False)
    assert {path.parent for path in paths} == {tmp_path}
    assert paths[0].name.endswith("_A-Müller-knee.xdf")

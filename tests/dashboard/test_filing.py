"""A visit reaches the store in the end, whatever happens to the store on the way."""

import json
import shutil
import sqlite3
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

import pytest

from emg_stream import read_recording
from emg_stream.clinic.person import Person
from emg_stream.clinic.routine import last_routine
from emg_stream.clinic.store import Store
from emg_stream.clinic.unfiled import load_unfiled
from emg_stream.dashboard.views.people.dialogs import EndingDialog
from tests.dashboard.clinic import begin_visit, dialog
from tests.dashboard.rig import settle

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "fixtures"


@contextmanager
def broken(path, fault):
    whole = path.read_bytes()
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        if fault == "damaged":
            path.write_bytes(whole[:100] + b"\xff" * (len(whole) - 100))
        else:
            db.execute({"locked": "BEGIN EXCLUSIVE", "newer": "PRAGMA user_version = 99"}[fault])
        yield
    path.write_bytes(whole)


@pytest.mark.parametrize(("fault", "restart"), [("locked", False), ("damaged", True), ("newer", False)])
def test_a_recording_goes_on_without_the_store_and_is_filed_later(open_window, rig, home, fault, restart):
    store = Store()
    store.add(Person("P1", ""))
    user = open_window()
    window = user.window
    begin_visit(user, "Endurance hold")
    user.press("Return")
    with broken(store.path, fault):
        user.press("0")
        rig.play(window, 6)
        user.wait(lambda: fault in window.people.empty.text())
        user.press("Ctrl+E")
        ending = dialog(user, EndingDialog)
        ending.note.setPlainText("Cut short.")
        user.click(ending.file_button)
        user.wait(lambda: "not filed yet" in user.message)
        assert fault in user.message
        (path,) = home.glob("sessions/*_P1.xdf")
        assert len(read_recording(path).channels[0].values) == 6000
    if restart:
        user.close()
        user = open_window()
    else:
        user.click(window.banner.offers[0])
    user.wait(lambda: "is filed" in user.message and not list(home.glob("data/unfiled/*")))
    (visit,) = store.visits("P1")
    (step,) = visit.entries[0].results.steps
    assert (visit.note, step.ended, step.capped) == ("Cut short.", "The visit ended", True)
    assert step.time_s == pytest.approx(3, abs=0.3)
    assert not path.exists()


def test_a_visit_left_in_version_1_is_filed_at_the_next_start(open_window, home, monkeypatch):
    Store().add(Person("P1", ""))
    folder = home / "data" / "unfiled"
    folder.mkdir()
    shutil.copy(FIXTURES / "unfiled_v1.json", folder)
    shutil.copy(FIXTURES / "recording_v2.xdf", home)
    (step,) = load_unfiled(folder / "unfiled_v1.json").steps
    assert (step.attempt, step.ended, step.exertion) == ("0a1b2c", "Pain", 7)
    # The fixture names its recording without a folder.
    monkeypatch.chdir(home)
    user = open_window()
    user.wait(lambda: "is filed" in user.message)
    (visit,) = Store().visits("P1")
    assert (visit.date, visit.note) == (date(2024, 3, 1), "Went well.")
    assert last_routine([visit]).muscles == {"Sensor 2": "deltoid R"}


def test_a_list_of_a_newer_version_is_named_and_left_alone(open_window, home):
    path = home / "data" / "unfiled" / "later.json"
    path.parent.mkdir(parents=True)
    path.write_text(
        json.dumps(json.loads((FIXTURES / "unfiled_v1.json").read_text("utf-8")) | {"version": 2})
    )
    user = open_window()
    user.wait(lambda: str(path) in user.message)
    user.close()
    assert json.loads(path.read_text())["version"] == 2


def test_a_second_window_leaves_a_visit_that_is_going_on_alone(open_window, rig, home):
    Store().add(Person("P1", ""))
    user = open_window()
    begin_visit(user)
    rig.play(user.window, 2)
    user.wait(lambda: list(home.glob("data/unfiled/*.json")))
    second = open_window()
    settle(second.window)
    second.close()
    assert not Store().visits("P1")
    user.close()
    assert len(Store().visits("P1")) == 1

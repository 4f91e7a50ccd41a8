import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.engine.consumers import Route
from emg_stream.engine.wiring import wired_session
from emg_stream.model.results import Event
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import find_feed


def noted(source, act=lambda session: None, **more):
    settings = Settings.parse({"source": str(source), "speed": "max", "duration": 2} | more)
    with wired_session(find_feed(settings), settings, None) as session:
        mailbox = session.hub.add(Route("test", (Event,))).mailbox
        act(session)
        session.begin()
        session.wait()
    return [each for each in mailbox.take() if isinstance(each, Event) and each.kind == "task"]


def test_a_note_is_recorded_and_replayed_with_its_details(tmp_path):
    details = {"target": (np.float64(20), 30), "score": float("nan"), "held": {"s": np.array([1.5, np.inf])}}
    live = noted("demo", lambda session: session.note("task", "Hold", details), record=tmp_path / "a.xdf")
    assert [event.details for event in live] == [
        {"target": [20, 30], "score": None, "held": {"s": [1.5, None]}, "noted": True}
    ]
    assert list(read_recording(tmp_path / "a.xdf").events) == live
    assert noted(tmp_path / "a.xdf") == live


def test_a_detail_cannot_take_the_place_of_the_time():
    with pytest.raises(ValueError, match="'t'"):
        noted("demo", lambda session: session.note("task", "Hold", {"t": 1}))

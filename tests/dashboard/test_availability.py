import sys

import pytest

from emg_stream.dashboard import availability
from emg_stream.model.errors import EmgStreamError

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="Qt would show a dialog")]


def test_doctor_tries_a_window_even_where_there_is_always_a_display(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "a window can open" in availability.check_qt()
    monkeypatch.setenv("QT_QPA_PLATFORM", "nothing")
    with pytest.raises(EmgStreamError, match=r"Qt cannot open.*nothing"):
        availability.check_qt()

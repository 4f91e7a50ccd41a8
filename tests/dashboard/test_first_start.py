"""The window before its kernels are ready. The test decides when those count as compiled."""

import pytest

from emg_stream.dashboard.views.operator import signals
from emg_stream.engine.first_start.kernels import Kernels
from emg_stream.sources.synthetic import demo_signal
from emg_stream.sources.trigno.simulator import Simulator


@pytest.fixture
def kernels(monkeypatch):
    pending = Kernels()
    monkeypatch.setattr("emg_stream.engine.session.prepare_kernels", lambda *_: pending)
    return pending


def test_it_says_what_it_waits_for_and_holds_back_what_needs_it(open_window, kernels, monkeypatch):
    painted = []
    monkeypatch.setattr(signals, "paint_signals", lambda *_: painted.append(kernels.fast.is_set()))
    with Simulator(demo_signal(), loop=True) as server:
        user = open_window(source=f"trigno://127.0.0.1:{server.port}")
        window = user.window
        user.wait(lambda: user.control.running and user.control.run.session.t > 0.5)
        window.grab()
        assert "No signal is lost" in user.status
        assert "First start" in window.calibrate._why_not()

        kernels.fast.set()
        user.wait(lambda: painted and user.history.t > 1.5)
        assert all(painted)
        assert "The verdict and tasks follow" in user.status
        assert not window.calibrate._why_not()
        assert not window.feedback.can_steer
        assert window.feedback.display.cue.words == "Please wait"

        kernels.slow.set()
        user.wait(lambda: user.history.verdict_t and window.feedback.can_steer)
        assert "First start" not in user.status
        assert "No samples lost" in user.status
        user.close()


def test_closing_does_not_wait_for_the_compiler(open_window, kernels):
    user = open_window(source="demo")
    user.wait(lambda: user.control.running)
    session = user.control.run.session
    user.close()
    assert session.wait(0)
    assert not session.hub.failures

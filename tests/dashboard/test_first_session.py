"""A whole session against the simulated Trigno, as docs/first-session.md describes it."""

import numpy as np
import pytest
from PyQt6.QtGui import QDesktopServices

from emg_stream import read_recording
from emg_stream.dashboard.state.set_up import SetUpFile
from emg_stream.dashboard.views.calibrate.view import COURSE, RESULT
from emg_stream.dashboard.views.start.channel_table import NAME, QUALITY
from emg_stream.model.profile import load_profile
from emg_stream.model.recording import Signal
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.synthetic import TRIGNO_RATE_HZ
from emg_stream.sources.trigno.simulator import Fault, Simulator

pytestmark = pytest.mark.slow

RMS_MV = (0.4, 0.1, 0.2)


def bursts():
    """Two seconds of work and two of rest, of a known size inside the analysis band."""
    count = round(4 * TRIGNO_RATE_HZ)
    rng, hz = np.random.default_rng(1), np.fft.rfftfreq(count, 1 / TRIGNO_RATE_HZ)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(3, count))) * ((hz > 35) & (hz < 250)), count)
    noise *= np.array(RMS_MV)[:, None] / noise.std(axis=1, keepdims=True)
    data = noise * (np.arange(count) > count / 2) + rng.normal(scale=0.004, size=noise.shape)
    return Signal(StreamInfo(TRIGNO_RATE_HZ, ("a", "b", "c"), "mV"), data.T.copy())


def test_connect_calibrate_train_record_report(open_window, home, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    with Simulator(bursts(), loop=True) as simulator:
        user = open_window()
        window, table = user.window, user.window.start.table

        user.connect("trigno", f"127.0.0.1:{simulator.port}")
        user.wait(lambda: table.rowCount() == 3 and "good" in table.cell(2, QUALITY).text())
        table.cell(0, NAME).setText("<b>left</b>")
        table.cell(2, NAME).setText("right")
        table.use(1, False)
        user.click(window.start.calibrate_button)
        user.wait(lambda: window.calibrate.begin_button.isEnabled() and not user.control.run.preview)

        window.calibrate.efforts.setValue(1)
        user.click(window.calibrate.begin_button)
        assert window.calibrate.currentIndex() == COURSE
        user.wait(lambda: window.calibrate.currentIndex() == RESULT)
        user.click(window.calibrate.use_button)
        user.wait(lambda: "Calibrated" in user.status and any(home.glob("sessions/*profile.json")))
        (saved,) = (home / "sessions").glob("*profile.json")
        profile = load_profile(saved)
        assert [each.name for each in profile.channels] == ["<b>left</b>", "right"]
        assert [each.mvc_rms for each in profile.channels] == pytest.approx(RMS_MV[::2], rel=0.2)
        assert window.view == "operator"

        user.press("4")
        window.feedback.form.numbers["target"].setValue(90)
        window.feedback.form.numbers["tolerance"].setValue(30)
        user.click(window.feedback.begin_button)
        user.press("M")
        training = window.feedback.training
        user.wait(lambda: training.count >= 2)
        assert 0.25 < training.standing.share_in_target < 0.7
        assert "Recording" in user.status

        user.press("S")
        user.press("R")
        user.wait(lambda: "is saved" in user.message)
        user.click(window.banner.offers[0])
        user.wait(lambda: opened or "Error" in user.message)
        assert opened, user.message
        assert user.control.running
        user.close()

    assert list(simulator.commands).count("START") == 1
    assert "QUIT" in simulator.commands
    _, path = sorted((home / "sessions").glob("*.xdf"))
    recording = read_recording(path)
    assert [channel.name for channel in recording.channels] == ["<b>left</b>", "right"]
    assert recording.profile == profile
    assert "marker 1" in [event.message for event in recording.events]
    with open(opened[0], encoding="utf-8") as report:  # noqa: PTH123
        assert "&lt;b&gt;left" in report.read()
    assert [each.unused for each in SetUpFile().set_up.muscles.values()] == [("Sensor 2",)]


def test_an_outage_looks_stale_and_leaves_a_gap(open_window):
    with Simulator(bursts(), loop=True, faults=[Fault("restart", 1.5, 3.0)]) as simulator:
        user = open_window(source=f"trigno://127.0.0.1:{simulator.port}")
        scene = user.window.operator.scene
        user.wait(lambda: "No signal" in user.status and scene.doubtful)
        assert "No signal" in scene.note
        user.wait(lambda: user.history.gaps and scene.note is None)
        start, end = user.history.gaps[0]
        assert start == pytest.approx(1.5, abs=0.1)
        assert end - start > 2.5
        user.wait(lambda: "samples lost" in user.status and "Connected" in user.status)
        user.close()


def test_closing_the_window_closes_the_recording(open_window, tmp_path):
    with Simulator(bursts(), loop=True) as simulator:
        user = open_window(source=f"trigno://127.0.0.1:{simulator.port}", record=tmp_path / "run.xdf")
        user.wait_for_run(1.0)
        session = user.control.run.session
        user.close()
        assert session.wait(0)
    recording = read_recording(tmp_path / "run.xdf")
    assert not recording.warnings
    assert len(recording.channels[0].values) == session.acquisition.totals.samples

import math

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor

from emg_stream.dashboard.widgets.theme import LEVEL_COLOURS, theme
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.recording import Signal
from emg_stream.model.stream import StreamInfo
from emg_stream.outputs.recorder import Recorder
from emg_stream.sources.opening import Feed
from emg_stream.sources.replay import ReplaySource
from emg_stream.sources.synthetic import demo_signal
from tests.support import shared_recording


def replay(signal, seconds=None, speed=math.inf):
    data = signal.data[: seconds and round(seconds * signal.info.rate_hz)]
    return Feed(ReplaySource(Signal(signal.info, data), speed=speed))


def pixels(widget):
    image = widget.grab().toImage()
    content = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(content, np.uint32).reshape(image.height(), image.width())


def test_the_curls_trend_visibly_falls(open_window):
    user = open_window(source=str(shared_recording("fatigue/curls_a321_10_5.csv.gz")), speed="max")
    user.wait_for_end()
    user.press("D")
    user.window.operator.catch_up()
    chart = user.window.operator.mdf
    line = chart.line.yData[np.isfinite(chart.line.yData)]
    low, high = chart.box.viewRange()[1]
    assert line[0] == pytest.approx(78, abs=10)
    assert line[-1] == pytest.approx(56, abs=8)
    assert (line[0] - line[-1]) / (high - low) > 0.25


def test_the_card_has_the_level_s_colour_and_the_end_is_shown(open_window):
    user = open_window(source="demo", channels="biceps", speed="max")
    user.wait_for_end()
    view = user.window.operator
    view.catch_up()
    level = int(user.history.verdict["fatigue_level"][0])
    assert level >= 2
    assert (pixels(view.cards) == QColor(LEVEL_COLOURS[level]).rgb()).sum() > 2000
    assert view.scene.note == "Ended at 1:30"
    assert not (pixels(view.signals) == QColor(theme().signal).rgb()).any()
    assert user.window.isVisible()


@pytest.mark.parametrize("channels", [1, 4, 16, 64])
@pytest.mark.slow
def test_every_view_draws_and_fits_a_small_screen(open_window, qtbot, channels):
    user = open_window(replay(demo_signal(channels), 14))
    user.wait_for_end()
    window, view = user.window, user.window.operator
    assert view.grid.isVisible() == (channels == 64)
    panel = view.grid.map if channels == 64 else view.cards
    corner = panel.rect().bottomRight()
    qtbot.mouseClick(panel, Qt.MouseButton.LeftButton, pos=corner - type(corner)(20, 40))
    assert view.scene.selected == channels - 1
    window.resize(960, 520)
    for key in "01234T3D":
        user.press(key)
        assert len(np.unique(pixels(window))) > 100
    assert (window.width(), window.height()) == (960, 520)


def test_a_hold_that_lasts_to_the_end_is_counted(open_window):
    user = open_window(source="demo", channels="deltoid", speed="max", duration=15)
    user.wait_for_end()
    assert user.history.counts.tolist() == [1]


def test_flat_missing_and_huge_channels_draw(open_window):
    data = np.random.default_rng(0).normal(size=(9000, 4))
    data[:, 0], data[:, 1], data[4000, 2], data[5000:5500] = 0, np.nan, 1e60, np.nan
    user = open_window(replay(Signal(StreamInfo(1000.0, ("flat", "none", "huge", "x" * 300), None), data)))
    user.wait_for_end()
    assert user.history.gaps == [(5.0, 5.5)]
    for key in ("Down", "Down", "Down", "D", "1", "4"):
        user.press(key)
        user.window.operator.catch_up()
        user.window.grab()
    assert user.window.operator.scene.selected == 3
    assert user.window.width() == 1366


@pytest.mark.slow
def test_keys_freeze_the_picture_but_not_the_run(open_window):
    user = open_window(source="demo", loop=True)
    user.wait_for_run()
    view, source = user.window.operator, user.control.run.session.feed.replay
    for key in "++++-":
        user.press(key)
    assert source.speed == 8
    user.press("Space")
    t, trend = user.history.t, user.history.trend("mdf", 0)
    user.wait_for_run(t + 3)
    assert (view.scene.history.t, "frozen" in view.scene.note) == (t, True)
    np.testing.assert_array_equal(view.scene.history.trend("mdf", 0), trend)
    user.press("Space")
    assert view.scene.history is user.history
    source.speed = 1
    user.window.toolbar.marker_text.setText("second set")
    user.press("M")
    user.press("B")
    user.wait(lambda: len(user.history.marks) == 2)
    assert [mark.kind for mark in user.history.marks] == ["marker", "baseline_reset"]
    assert user.history.marks[0].message == "second set"


def test_a_window_that_hung_shows_the_newest_data_at_once(open_window):
    user = open_window(source="demo", speed="max", duration=60)
    user.wait(lambda: user.control.run)
    assert user.control.run.session.wait(120)
    user.window.advance()
    assert user.history.t == pytest.approx(60, abs=0.01)
    assert np.isfinite(user.history.spectrogram.means(0, 0)[5:]).all()


def test_a_recording_that_fails_is_an_error_and_offers_no_report(open_window, monkeypatch):
    def refuse(recorder, results):
        raise EmgStreamError("The disk is gone.")

    monkeypatch.setattr(Recorder, "write", refuse)
    user = open_window(source="demo", loop=True)
    user.wait_for_run()
    user.press("R")
    user.wait(lambda: "The disk is gone" in user.message and user.control.take is None)
    assert not any(message.offers for message in user.window.banner.messages)
    assert user.control.running


def test_a_folder_that_cannot_be_written_is_an_error_and_the_run_goes_on(open_window, tmp_path):
    (tmp_path / "file").touch()
    user = open_window(source="demo", loop=True)
    user.wait_for_run()
    user.window.start.visit.folder_field.setText(str(tmp_path / "file" / "inside"))
    user.press("R")
    user.wait(lambda: user.message.startswith("Error"))
    assert "Not recording" in user.status
    assert user.control.running

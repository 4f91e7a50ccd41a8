"""Faults in a session's own threads, on a real socket and a real file."""

import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.engine.consumers import EVERYTHING, Route
from emg_stream.engine.first_start.kernels import warm_up
from emg_stream.engine.wiring import RECORDING, start_recording, wired_session
from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.results import End, Event, Fast, Health, Raw, Slow
from emg_stream.model.settings import Settings
from emg_stream.outputs.recorder import Recorder
from emg_stream.sources.opening import find_feed
from emg_stream.sources.trigno.simulator import Simulator
from tests.engine.scripted import Witness
from tests.outputs.recordings import records_of, streams_of
from tests.sources.live import RATE, numbered
from tests.support import wait_for

pytestmark = pytest.mark.slow


@contextmanager
def live_session():
    warm_up()
    with Simulator(numbered(200)) as server:
        settings = Settings(source=f"trigno://127.0.0.1:{server.port}")
        with wired_session(find_feed(settings), settings, None) as session:
            session.hub.add(Route("witness", EVERYTHING), witness := Witness())
            yield session, witness


def assert_accounted_for(path, witness):
    """The file is closed, and each sample is at its place or in a marked gap. Returns the gaps' length."""
    (end,), streams = witness.of(End), streams_of(path)
    values = read_recording(path).channels[0].values
    expected, gaps = 1.0 + np.arange(end.samples), records_of(streams, "gap")
    for gap in gaps:
        expected[round(gap["t"] * RATE) :][: gap["samples"]] = np.nan
    np.testing.assert_array_equal(np.rint(1000 * values), expected)
    lost = sum(gap["samples"] for gap in gaps)
    assert end.lost_samples == 0
    assert records_of(streams)[-1] == {"type": "end", "samples": end.samples - lost, "lost_samples": lost}
    return lost


def test_a_frozen_display_costs_bounded_memory_and_then_shows_the_newest(tmp_path):
    with live_session() as (session, witness):
        start_recording(session, tmp_path / "a.xdf")
        display = session.hub.add(Route("display", display=True, budget_bytes=50_000)).mailbox
        session.begin()
        session.mark("kept")
        wait_for(lambda: witness.told("display is not keeping up"))
        t, backlog = session.t, display.take()
        windows = [result.end / RATE for result in backlog if isinstance(result, Fast)]
        assert len(windows) < 50_000 / 400
        assert windows[0] > 1
        assert windows[-1] > t - 1
        assert any(isinstance(result, Event) and result.message == "kept" for result in backlog)
        wait_for(lambda: display.take() is None or witness.told("display is keeping up again"))
    assert not session.hub.failures
    assert assert_accounted_for(tmp_path / "a.xdf", witness) == 0
    health = streams_of(tmp_path / "a.xdf")["health"]["time_series"]
    assert np.median(health[1:, 1]) == pytest.approx(RATE, rel=0.1)


def test_a_lapped_worker_says_what_it_skipped_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("emg_stream.analysis.lanes.fast.HISTORY_S", 3.0)
    with live_session() as (session, witness):
        start_recording(session, tmp_path / "a.xdf")
        lane, thaw = session._analyzer.slow, threading.Event()
        step = lane.step
        lane.step = lambda: thaw.wait(100) and step()
        session.begin()
        wait_for(lambda: any(health.ring_fill == 1 for health in witness.of(Health)))
        thaw.set()
        (skip,) = wait_for(lambda: witness.told("fell behind and skips"))
        resumed = skip.t + skip.details["skipped_samples"] / RATE
        wait_for(lambda: session.t > resumed + 2)
    assert witness.told("s behind the signal")
    assert assert_accounted_for(tmp_path / "a.xdf", witness) == 0
    slow = witness.of(Slow)
    np.testing.assert_allclose(np.diff([each.t for each in slow]), session.start.slow.hop / RATE)
    assert all(np.isnan(each.values["mdf"]).all() for each in slow if each.t <= resumed)
    assert np.isfinite(slow[-1].values["mdf"]).all()


def test_a_worker_that_hangs_does_not_keep_the_recording_open(tmp_path, monkeypatch):
    monkeypatch.setattr("emg_stream.engine.session._SLOW_LANE_PATIENCE_S", 0.1)
    thaw = threading.Event()
    with live_session() as (session, witness):
        start_recording(session, tmp_path / "a.xdf")
        session._analyzer.slow.step = lambda: thaw.wait(100) and []
        session.begin()
        wait_for(lambda: session.t > 1)
    thaw.set()
    with pytest.raises(EmgStreamError, match="analysis hung"):
        session.raise_failure()
    assert assert_accounted_for(tmp_path / "a.xdf", witness) == 0


class SlowDisk(DurableFile):
    """Takes `delay_s` for each write after the first samples."""

    delay_s = 0.0

    def append(self, data):
        began = time.monotonic()
        wait_for(lambda: self.size < 60_000 or time.monotonic() - began >= self.delay_s)
        super().append(data)


def test_a_disk_that_falls_behind_bit_by_bit_is_told_and_loses_nothing(tmp_path):
    disk = SlowDisk(tmp_path / "a.xdf")
    disk.delay_s = 0.5
    with live_session() as (session, witness):
        session.hub.add(replace(RECORDING, batch=16), Recorder(disk.path, create=lambda path: disk))
        session.begin()
        wait_for(lambda: witness.told("recording is not keeping up"))
        disk.delay_s = 0
    assert not session.hub.failures
    assert assert_accounted_for(disk.path, witness) == 0


def test_a_disk_that_hangs_for_longer_than_memory_lasts_leaves_a_marked_gap(tmp_path):
    disk = SlowDisk(tmp_path / "a.xdf")
    disk.delay_s = 100
    with live_session() as (session, witness):
        session.hub.add(
            replace(RECORDING, budget_bytes=250_000), Recorder(disk.path, create=lambda path: disk)
        )
        session.begin()
        wait_for(lambda: witness.told("recording is too far behind and is losing data"))
        disk.delay_s = 0
    lost = assert_accounted_for(disk.path, witness)
    assert lost > 0
    with pytest.raises(EmgStreamError, match=rf"\({lost} samples\)"):
        session.raise_failure()


def test_a_replay_at_full_speed_drops_nothing_however_small_the_mailbox():
    settings = Settings(speed="max", duration=20)
    with wired_session(find_feed(settings), settings, None) as session:
        session.hub.add(Route("witness", EVERYTHING, budget_bytes=10_000), witness := Witness())
        session.begin()
        session.wait()
    assert not session.hub.failures
    assert sum(len(raw.data) for raw in witness.of(Raw)) == round(20 * RATE)
    assert len(witness.of(Slow)) == 72


def broken_after(session, function):
    def call(*arguments):
        if session.t > 0.6:
            raise ZeroDivisionError("injected")
        return function(*arguments)

    return call


@pytest.mark.parametrize("part", ["acquisition", "fatigue analysis", "marker inlet", "pump", "inline output"])
def test_an_exception_in_any_thread_surfaces_and_the_recording_is_whole(tmp_path, part):
    with live_session() as (session, witness):
        start_recording(session, tmp_path / "a.xdf")
        output = Witness()
        output.write = output.close = broken_after(session, lambda *_: None)
        if part == "acquisition":
            session.feed.source.read = broken_after(session, session.feed.source.read)
        elif part == "fatigue analysis":
            session._analyzer.slow.step = broken_after(session, session._analyzer.slow.step)
        elif part == "marker inlet":
            session.acquisition.poll_markers = broken_after(session, list)
        elif part == "pump":
            session.hub.add(Route(part), output)
        else:
            session.hub.add_inline(part, output)
        session.begin()
        error = wait_for(lambda: witness.told("ZeroDivisionError: injected"))[0]
        wait_for(lambda: session.wait(0) if part == "acquisition" else session.t > error.t + 0.3)
    with pytest.raises(EmgStreamError, match=f"The {part} stopped"):
        session.raise_failure()
    assert assert_accounted_for(tmp_path / "a.xdf", witness) == 0
    assert records_of(streams_of(tmp_path / "a.xdf"), "error")[0]["message"] == error.message


def test_an_exception_in_the_recorder_closes_its_file_and_the_run_goes_on(tmp_path):
    with live_session() as (session, witness):
        recorder = Recorder(tmp_path / "a.xdf")
        write = recorder.write
        recorder.write = lambda results: write(results) or (recorder.path.stat().st_size > 60_000 and 1 / 0)
        session.hub.add(RECORDING, recorder)
        session.begin()
        (error,) = wait_for(lambda: witness.told("The recording stopped"))
        wait_for(lambda: session.t > error.t + 0.3)
    streams, seen = streams_of(recorder.path), np.concatenate([raw.data for raw in witness.of(Raw)])
    samples = records_of(streams)[-1]["samples"]
    assert 0 < samples < len(seen) == witness.of(End)[0].samples
    volts = streams["raw"]["time_series"].astype(float)
    np.testing.assert_array_equal(1000 * volts, seen[:samples])

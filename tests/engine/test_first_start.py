"""Runs that begin before their kernels are ready. The tests decide when those count as compiled."""

import time

import numpy as np
import pytest
from numba import njit

from emg_stream import EmgStreamError, live, read_recording
from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.engine.consumers import EVERYTHING, Route
from emg_stream.engine.first_start import kernels as loading
from emg_stream.engine.first_start.backlog import Backlog, Skip
from emg_stream.engine.first_start.kernels import Kernels
from emg_stream.engine.wiring import start_recording, wired_session
from emg_stream.model.recording import Signal
from emg_stream.model.records import to_records
from emg_stream.model.results import End, Event, Fast, Raw, Slow
from emg_stream.model.settings import AnalysisSettings, Settings
from emg_stream.model.stream import Chunk, Gap
from emg_stream.sources.opening import Feed, find_feed
from tests.engine.scripted import INFO, RATE, Scripted, Witness, curls, only
from tests.outputs.recordings import streams_of
from tests.support import wait_for

ANALYSED = ("fast", "slow", "repetition", "set")


class Unhindered(Scripted):
    """A device, which waits for no lane."""

    def _deliver(self):
        stamp = time.perf_counter()
        for step in self.steps:
            if callable(step):
                step(self.session)
                yield None
            elif isinstance(step, Gap):
                yield step
            else:
                for first in range(0, len(step), 90):
                    yield Chunk(step[first : first + 90], stamp := stamp + 90 / RATE)


class Slowly(Witness):
    """An output that takes its time."""

    def write(self, results):
        time.sleep(0.002)
        self.extend(results)


@pytest.fixture
def kernels(monkeypatch):
    pending = Kernels()
    monkeypatch.setattr("emg_stream.engine.session.prepare_kernels", lambda *_: pending)
    return pending


def run(feed, act=lambda session: None, **options):
    with wired_session(feed, Settings.parse(options), None) as session:
        feed.source.session = session
        session.hub.add(Route("test", EVERYTHING, budget_bytes=1 << 30), witness := Witness())
        session.begin()
        act(session)
        assert session.wait(120)
        session.raise_failure()
    return witness


def analysed(results):
    results = [result for result in results if not isinstance(result, Raw)]
    records = [record for result in results for record in to_records(result, results[0])]
    return {kind: only(records, kind) for kind in ANALYSED}


def offline(data, events=()):
    return analysed(analyze_signal(Signal(INFO, data), AnalysisSettings(), events=events))


def stored(path):
    """Return the rows of each stream of numbers, as another program reads them."""
    streams = streams_of(path)
    return {name: streams[name]["time_series"] for name in ("raw", "fast", "slow")}


def compile_all(kernels):
    kernels.fast.set()
    kernels.slow.set()


def when_the_source_is_done(kernels):
    def act(session):
        wait_for(lambda: session.acquisition.ended)
        assert not session.wait(0.1)
        compile_all(kernels)

    return act


def test_lanes_that_start_far_later_than_the_rings_reach_give_the_offline_numbers(kernels, tmp_path):
    data = curls(70)
    data += 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(data)) / RATE)[:, None].astype(np.float32)
    data = (data / 1e3).astype(np.float32).astype(np.float64) * 1e3
    data[8000:8500] = np.nan
    steps = [
        *(data[:8000], Gap(500, "test"), data[8500:20_000], lambda _: kernels.fast.set()),
        *(data[20_000:30_000], lambda session: session.reset_baseline(), data[30_000:55_000]),
        *(lambda _: kernels.slow.set(), data[55_000:]),
    ]
    results = run(Feed(Unhindered(steps)), record=tmp_path / "a.xdf")
    expected = offline(data, [Event(30.0, "baseline_reset", "")])
    assert len(expected["repetition"]) > 30
    assert analysed(results) == expected
    assert not [event for event in results.of(Event) if event.kind == "warning"]
    recording = read_recording(tmp_path / "a.xdf")
    np.testing.assert_array_equal(recording.signals()[0].data, data)
    assert recording.shown().repeatable
    np.testing.assert_allclose(recording.shown().t, [each["t"] for each in expected["slow"]])


def test_a_long_gap_before_the_kernels_are_ready_is_skipped_as_in_any_run(kernels, tmp_path):
    steps = [curls(8), Gap(3_600_000, "test"), curls(8, seed=1)]
    results = run(Feed(Unhindered(steps)), when_the_source_is_done(kernels), record=tmp_path / "a.xdf")
    signal = read_recording(tmp_path / "a.xdf").signals()[0]
    assert analysed(results) == analysed(analyze_signal(signal, AnalysisSettings()))
    assert results.of(End) == [End(16_000, 3_600_000)]
    run(Feed(Unhindered(steps)), record=tmp_path / "prompt.xdf")
    np.testing.assert_equal(stored(tmp_path / "a.xdf"), stored(tmp_path / "prompt.xdf"))


def test_features_do_not_wait_for_the_slow_lane(kernels):
    kernels.fast.set()
    results = run(Feed(Unhindered([curls(20), lambda _: kernels.slow.set()])))
    kinds = [type(result) for result in results if isinstance(result, Raw | Fast | Slow)]
    assert kinds.index(Fast) < 5
    assert Fast not in kinds[kinds.index(Slow) :]


def test_a_duration_ends_the_signal_on_time_and_then_waits_for_every_window(kernels):
    results = run(Feed(Unhindered([curls(30)])), when_the_source_is_done(kernels), duration=20)
    assert analysed(results) == offline(curls(30)[:20_000])


@pytest.mark.parametrize("fast_is_ready", [False, True])
def test_a_stop_does_not_wait_for_the_compiler_and_keeps_the_recording(kernels, tmp_path, fast_is_ready):
    if fast_is_ready:
        kernels.fast.set()
    results = run(Feed(Unhindered([curls(20), lambda session: session.stop()])), record=tmp_path / "a.xdf")
    assert bool(results.of(Fast)) == fast_is_ready
    assert ["no verdict" in event.message for event in results.of(Event)] == [True]
    recording = read_recording(tmp_path / "a.xdf")
    np.testing.assert_array_equal(recording.signals()[0].data, curls(20))
    assert recording.shown() is None


def test_catching_up_does_not_overflow_a_slow_consumer(kernels):
    output = Slowly()

    def add(session):
        session.hub.add(Route("slow reader", batch=16, budget_bytes=100_000), output)

    results = run(Feed(Unhindered([add, curls(40)])), when_the_source_is_done(kernels))
    assert analysed(output) == analysed(results) == offline(curls(40))


def test_a_recording_begun_while_compiling_holds_nothing_from_before_it(kernels, tmp_path):
    data = curls(30)
    steps = [data[:15_400], lambda session: start_recording(session, tmp_path / "a.xdf"), data[15_400:]]
    run(Feed(Unhindered(steps)), when_the_source_is_done(kernels))
    late = stored(tmp_path / "a.xdf")
    steps[1] = lambda session: start_recording(session, tmp_path / "prompt.xdf")
    run(Feed(Unhindered(steps)))
    np.testing.assert_array_equal(late["fast"], stored(tmp_path / "prompt.xdf")["fast"])
    numbers = [each.number for each in read_recording(tmp_path / "a.xdf").shown().repetitions]
    assert min(numbers) >= 5
    assert max(numbers) == 10


def test_a_replay_waits_for_the_fast_lane_and_does_not_run_far_ahead_of_the_slow_one(kernels):
    options = {"speed": "max", "duration": 40}

    def act(session):
        assert not session.wait(0.2)
        assert session.t == 0
        kernels.fast.set()
        wait_for(lambda: session.t > 10)
        assert not session.wait(0.2)
        assert session.t < 20
        kernels.slow.set()

    late = run(find_feed(Settings.parse(options)), act, **options)
    assert analysed(late) == analysed(run(find_feed(Settings.parse(options)), **options))


def test_nothing_piles_up_for_a_slow_lane_that_has_failed(kernels, monkeypatch):
    monkeypatch.setattr("emg_stream.analysis.slow_path.SlowPath.step", lambda _: 1 / 0)
    seen = []

    def fail(session):
        compile_all(kernels)
        session.acquisition.worker.nudge()
        wait_for(lambda: not session.acquisition.worker.thread.is_alive())

    def look(session):
        seen.append((session.t, session.acquisition.late, len(session.acquisition._slow.backlog)))

    with pytest.raises(EmgStreamError, match="fatigue analysis stopped"):
        run(Feed(Unhindered([curls(2), fail, curls(2), look])))
    assert seen == [(4, False, 0)]


def test_a_python_program_compiles_for_itself_before_its_source_opens(monkeypatch):
    source, compiled = Unhindered([curls(2)]), []
    monkeypatch.setattr(loading, "rehearse", lambda job: compiled.append(njit(lambda: 1)()))
    monkeypatch.setattr(loading, "_loaded", set())
    monkeypatch.setattr(loading, "_prepare", loading._prepare.__wrapped__)
    monkeypatch.setattr(loading.Helpers, "ask", lambda *_: pytest.fail("a helper was asked"))
    monkeypatch.setattr(source, "open", lambda open=source.open: compiled.append("open") or open())
    assert only(list(live(source)), "slow")
    assert compiled[0] == 1
    assert compiled[-1] == "open"


@pytest.mark.parametrize("disk_works", [True, False])
def test_a_backlog_keeps_its_order_beyond_its_memory(monkeypatch, tmp_path, disk_works):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if disk_works else tmp_path / "missing"))
    backlog, chunks = Backlog(memory_bytes=4000), np.split(curls(2), 20)
    for chunk in chunks[:10]:
        backlog.put(chunk)
    taken = [backlog.take() for _ in range(5)]
    for step in (*chunks[10:], Skip(7)):
        backlog.put(step)
    assert backlog.samples == 1500
    taken += [backlog.take() for _ in range(15)]
    assert backlog.take() == Skip(7)
    assert not backlog
    np.testing.assert_array_equal(np.concatenate(taken), curls(2))
    held = sum(back is chunk for back, chunk in zip(taken, chunks, strict=True))
    assert held == (4 if disk_works else 20)

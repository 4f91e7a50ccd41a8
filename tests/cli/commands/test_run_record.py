"""`run --record`, and running the recording again."""

import csv
import socket

import numpy as np
import pytest

from emg_stream.engine.consumers import Route
from emg_stream.engine.wiring import start_recording, wired_session
from emg_stream.formats import read_recording
from emg_stream.model.profile import load_profile
from emg_stream.model.records import to_records
from emg_stream.model.results import BASELINE_RESET, MARKER, Event
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Chunk, Gap, Notice
from emg_stream.sources.opening import Feed
from emg_stream.sources.synthetic import demo_signal
from tests.outputs.recordings import records_of, streams_of
from tests.support import ROOT, assert_refused, cli, json_lines, wait_for

PROFILE = ROOT / "tests" / "fixtures" / "profile_v1.json"


class Scripted:
    """A live source with hum, uneven chunks, a gap, a marker and a baseline reset."""

    def __init__(self):
        signal = demo_signal(2)
        self.info, self.data = signal.info, signal.data[:70_000].copy()
        self.data[9000:] += 0.05 * np.sin(2 * np.pi * 50 * np.arange(61_000) / self.info.rate_hz)[:, None]
        self._deliveries = self._script()

    def _script(self):
        at, rng = 0, np.random.default_rng(0)
        for stop, then in [
            (20_011, Gap(2889, "a test")),
            (30_003, Notice(MARKER, "second set")),
            (40_007, Notice(BASELINE_RESET, "The baseline was reset.")),
            (70_000, None),
        ]:
            while at < stop:
                first, at = at, min(stop, at + int(rng.integers(1, 400)))
                yield Chunk(self.data[first:at], at / self.info.rate_hz)
            at += then.samples if isinstance(then, Gap) else 0
            yield then

    def open(self):
        return self.info

    def read(self):
        wait_for(self.may_go_on)
        for delivery in self._deliveries:
            return delivery
        raise EOFError

    def close(self):
        pass


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    path, source = tmp_path_factory.mktemp("live") / "trial.xdf", Scripted()
    settings = Settings.parse(
        {"record": path, "features": "standard", "band": "25-400", "fast_window_ms": 200}
    )
    with wired_session(Feed(source, ("biceps", "triceps")), settings, load_profile(PROFILE)) as session:
        source.may_go_on = lambda: session._analyzer.slow.room > 5000
        mailbox = session.hub.add(Route("test", budget_bytes=1 << 30)).mailbox
        session.begin()
        session.wait()
        session.raise_failure()
    return path, [record for result in mailbox.take() for record in to_records(result, session.start)]


@pytest.mark.slow
def test_running_a_recording_gives_the_live_numbers(live):
    path, records = live
    process = cli("run", path, "--headless", "--jsonl", "--speed", "max")
    assert process.returncode == 0, process.stderr
    again = json_lines(process.stdout)
    for kind in ("fast", "slow", "repetition", "end"):
        expected = [record for record in records if record["type"] == kind]
        assert expected
        assert [record for record in again if record["type"] == kind] == expected
    assert again[-1]["lost_samples"] == 2889
    for kind in ("gap", "marker", "baseline_reset", "mains"):
        times = [[record["t"] for record in each if record.get("kind") == kind] for each in (records, again)]
        assert times[0]
        assert times[0] == times[1]
    before, after = [r["baseline_progress"] for r in again if r["type"] == "slow" and 20.5 < r["t"] < 21.1]
    assert max(before) > max(after)


@pytest.mark.slow
def test_analyze_gives_the_live_numbers(live, tmp_path):
    path, records = live
    process = cli("analyze", path, "--out", tmp_path)
    assert process.returncode == 0, process.stderr
    with next(tmp_path.rglob("features.csv")).open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["channel"] == "biceps"]
    slow = [record for record in records if record["type"] == "slow"]
    for key in ("mdf", "di", "fatigue_level", "mdf_baseline", "repetitions"):
        assert [float(row[key]) if row[key] else None for row in rows] == [each[key][0] for each in slow]


def test_the_recording_holds_the_features_in_percent_mvc_too(live):
    path, records = live
    streams = streams_of(path)
    labels = [each["label"][0] for each in streams["fast"]["info"]["desc"][0]["channels"][0]["channel"]]
    stored = streams["fast"]["time_series"][:, labels.index("triceps.rms_mvc")]
    rms = np.array([record["rms"][1] for record in records if record["type"] == "fast"], dtype=float)
    np.testing.assert_allclose(stored, 100 * rms / 0.5)
    assert records_of(streams, "repetition") == [each for each in records if each["type"] == "repetition"]


def test_a_recording_can_begin_and_end_while_the_run_goes_on(tmp_path):
    source, until = Scripted(), [2.0]
    with wired_session(Feed(source), Settings(), None) as session:
        source.may_go_on = lambda: session.t < until[0] or session.acquisition.stopping.is_set()
        session.begin()
        wait_for(lambda: session.t >= 2)
        recording = start_recording(session, tmp_path / "part.xdf")
        session.hub.publish([Event(3.0, MARKER, "go")])
        until[0] = 5.0
        wait_for(lambda: session.t >= 5)
        session.release(recording)
        assert not session.wait(0)
    first = records_of(streams_of(tmp_path / "part.xdf"), "start")[0]["first_sample"]
    part = read_recording(tmp_path / "part.xdf")
    data = part.signals()[0].data
    assert len(data) > 4500
    np.testing.assert_array_equal(data, source.data[first : first + len(data)])
    assert part.events[0].t == pytest.approx(3.0 - first / source.info.rate_hz)
    assert not session.hub.failures


@pytest.fixture
def no_server():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"trigno://127.0.0.1:{bound.getsockname()[1]}"


@pytest.mark.parametrize(
    ("name", "words"),
    [("old.xdf", "already exists"), ("none/a.xdf", "folder"), ("a.csv", ".xdf"), ("", "folder")],
)
@pytest.mark.slow
def test_a_bad_path_is_refused_before_connecting(tmp_path, no_server, name, words):
    (tmp_path / "old.xdf").write_bytes(b"precious")
    assert_refused(cli("run", no_server, "--headless", "--record", tmp_path / name), 2, words)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]


@pytest.mark.slow
def test_a_failed_connection_leaves_no_file(tmp_path, no_server):
    assert_refused(cli("run", no_server, "--headless", "--record", tmp_path / "a.xdf"), 1)
    assert not list(tmp_path.iterdir())

"""The threads add nothing to the numbers."""

import threading

import numpy as np
import pytest

import emg_stream
from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.model.records import to_records
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Chunk, Gap, StreamInfo
from emg_stream.sources.synthetic import demo_signal


def of_kind(records, kind):
    return [record for record in records if record["type"] == kind]


@pytest.mark.parametrize("speed", ["max", 40])
@pytest.mark.slow
def test_a_run_at_any_speed_equals_the_offline_analysis(speed):
    records = list(emg_stream.live("demo", speed=speed))
    start, *results = analyze_signal(demo_signal(), AnalysisSettings())
    offline = [record for result in results for record in to_records(result, start)]
    assert (records[0]["type"], records[-1]["type"]) == ("start", "end")
    for kind in ("fast", "slow", "repetition", "end"):
        assert of_kind(records, kind)
        assert of_kind(records, kind) == of_kind(offline, kind)


class Scripted:
    def __init__(self, *deliveries):
        self.deliveries, self.closed = list(deliveries), False

    def open(self):
        return StreamInfo(1000.0, ("a",), "mV")

    def read(self):
        if not self.deliveries:
            raise EOFError
        if isinstance(self.deliveries[0], Exception):
            raise self.deliveries[0]
        return self.deliveries.pop(0)

    def close(self):
        self.closed = True


def second(stamp):
    return Chunk(np.random.default_rng(0).normal(size=(1000, 1)), stamp)


def test_consecutive_gaps_are_one_event_on_a_true_time_axis():
    source = Scripted(second(1.0), Gap(1200, "unplugged"), Gap(300, "unplugged"), second(3.5))
    records = list(emg_stream.live(source))
    (gap,) = [record for record in of_kind(records, "event") if record["kind"] == "gap"]
    assert (gap["t"], gap["samples"], gap["duration"]) == (1.0, 1500, 1.5)
    assert records[-1] == {"type": "end", "samples": 2000, "lost_samples": 1500}
    for record in of_kind(records, "fast"):
        assert (record["rms"] == [None]) == (1.0 < record["t"] < 2.5 + 0.252)


def test_a_failing_source_raises_after_the_end_and_is_closed():
    source, kinds = Scripted(second(1.0), ZeroDivisionError("bug")), []
    with pytest.raises(emg_stream.EmgStreamError, match="ZeroDivisionError"):
        kinds.extend(record["type"] for record in emg_stream.live(source))
    assert kinds[-1] == "end"
    assert source.closed


def test_leaving_the_loop_ends_the_threads():
    for record in emg_stream.live("demo", speed="max", loop=True):
        if record["type"] == "slow":
            break
    for thread in threading.enumerate():
        if thread.name in ("acquisition", "slow lane"):
            thread.join(30)
            assert not thread.is_alive()

"""Trigno faults through real sockets. Every sample is delivered or reported lost."""

import time
from contextlib import closing

import numpy as np
import pytest

from emg_stream.model.errors import SourceError
from emg_stream.model.stream import Chunk, StreamInfo
from emg_stream.sources.reconnect import Reconnecting
from emg_stream.sources.trigno import TrignoSource, source
from emg_stream.sources.trigno.simulator import Fault, Quirks, Simulator
from tests.sources.live import RATE, Ledger, at_least, numbered, record
from tests.support import wait_for

pytestmark = pytest.mark.slow

AT = 37 * 26
"""The first sample of the first frame from 0.49 s on."""


def client(sim, **options):
    return Reconnecting(lambda: TrignoSource("127.0.0.1", sim.port, **options))


def after_the_gap(samples):
    return lambda ledger: ledger.gaps and ledger.length > sum(ledger.gaps[-1]) + samples


def kinds(ledger):
    return [notice.kind for notice in ledger.notices]


def test_an_unannounced_drop():
    with Simulator(numbered(), faults=[Fault("drop", 0.49, 1.5)]) as sim:
        ledger = record(client(sim), after_the_gap(100))
    assert ledger.gaps == [(AT, 111 * 26)]
    ledger.assert_true_to_the_signal()
    assert not ledger.notices


def test_a_stall_with_a_late_burst_loses_nothing():
    with Simulator(numbered(), faults=[Fault("stall", 0.49, 2.5)]) as sim:
        ledger = record(client(sim), at_least(3.3 * RATE))
    assert not ledger.gaps
    ledger.assert_true_to_the_signal()
    assert kinds(ledger) == ["warning"]


@pytest.mark.parametrize("kind", ["close", "freeze", "misalign"])
def test_a_broken_connection_to_a_server_that_lives_on(kind, monkeypatch):
    if kind == "freeze":
        monkeypatch.setattr(source, "_STALLED_S", 1)
        monkeypatch.setattr("emg_stream.sources.trigno.session._LEAVE_S", 1)
    signal = numbered()
    with Simulator(signal, faults=[Fault(kind, 0.49)]) as sim:
        ledger = record(client(sim), after_the_gap(1000))
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert sim.answers.settings["compatible"]
        assert sim.acquisition is None
    assert kinds(ledger) == ["disconnected", "reconnected"]
    ((start, length),) = ledger.gaps
    ledger.assert_true_to_the_clock()
    if kind == "misalign":
        np.testing.assert_allclose(ledger.data, signal.data[ledger.numbers], rtol=1e-6)
    else:
        assert start == AT
        assert length == pytest.approx(ledger.numbers[AT] - AT, abs=26)


def test_time_runs_on_during_a_restart():
    with Simulator(numbered(), faults=[Fault("restart", 0.49, 1.6)]) as sim, closing(client(sim)) as trigno:
        ledger = Ledger(trigno.open()).read(trigno, lambda ledger: ledger.gaps)
        assert kinds(ledger) == ["disconnected"]
        assert ledger.length / RATE < time.perf_counter() - ledger.chunks[0][1].stamp
        ledger.read(trigno, after_the_gap(1000))
    ((start, length),) = ledger.gaps
    assert start == AT
    assert length > 1.5 * RATE
    assert ledger.numbers.tolist() == [*range(AT), *range(len(ledger.data) - AT)]
    ledger.assert_true_to_the_clock()


def come_back_as(signal, sensors, **options):
    first = Simulator(numbered(5), sensors={3: "avanti", 4: "avanti"})
    with closing(client(first, **options)) as trigno:
        with first:
            ledger = Ledger(trigno.open()).read(trigno, at_least(1))
        with Simulator(signal, first.port, sensors=sensors):
            return ledger.read(trigno, after_the_gap(1))


@pytest.mark.parametrize(
    ("rate_hz", "sensors", "options", "words"),
    [
        (2000, {3: "avanti", 4: "avanti"}, {}, "rate went from 1925.926 to 2000 Hz"),
        (2000, {3: "avanti", 4: "avanti"}, {"rate_hz": 1926}, "is now .* at 2000 Hz"),
        (RATE, {3: "avanti", 5: "avanti"}, {}, "lacks Sensor 4 and now has Sensor 3, Sensor 5"),
        (RATE, {3: "avanti", 4: "rms"}, {"channels": ["4"]}, "Sensor 4 .*envelope"),
    ],
)
def test_a_changed_server_ends_the_run_and_says_what_changed(rate_hz, sensors, options, words):
    with pytest.raises(SourceError, match=f"came back changed: .*{words}"):
        come_back_as(numbered(5, 2, rate_hz), sensors, **options)


def test_old_sensors_are_followed_to_their_new_columns():
    ledger = come_back_as(numbered(5, 6), {1: "quattro", 3: "avanti", 4: "avanti"})
    assert (np.rint(ledger.data[[0, -1]] * 32_000) % 32).tolist() == [[0, 1], [4, 5]]


def test_the_first_failure_is_raised():
    with (
        Simulator(numbered(1), sensors={1: "off"}) as sim,
        pytest.raises(SourceError, match="No Trigno sensor"),
    ):
        record(client(sim))


def test_closing_in_the_middle_of_an_attempt_leaves_the_server_as_found():
    faults, quirks = [Fault("restart", 0, 0.1)], Quirks(start_reply_s=1)
    with Simulator(numbered(), quirks=quirks, faults=faults) as sim:
        record(client(sim), lambda ledger: sim.commands.count("START") == 2)
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert sim.answers.settings["compatible"]
        assert sim.acquisition is None


class Scripted:
    """A source of one chunk of ones at 1000 Hz that then fails, or ends."""

    def __init__(self, samples, end, opens_in=0.0, identity="a"):
        self.samples, self.end, self.opens_in, self.identities = samples, end, opens_in, (identity,)

    def open(self):
        time.sleep(self.opens_in)
        return StreamInfo(1000, ("x",), "mV")

    def read(self):
        samples, self.samples = self.samples, 0
        if not samples:
            raise self.end
        return Chunk(np.ones((samples, 1)), time.perf_counter())

    def close(self):
        pass


def test_samples_that_were_already_declared_lost_do_not_lengthen_the_time_axis():
    sources = iter([Scripted(10, SourceError("Gone.")), Scripted(1400, EOFError(), opens_in=1.5)])
    ledger = record(Reconnecting(lambda: next(sources)))
    ledger.chunks = [ledger.chunks[0], ledger.chunks[-1]]
    assert ledger.length - 10 == pytest.approx(
        (ledger.chunks[1][1].stamp - ledger.chunks[0][1].stamp) * 1000, abs=1
    )


def test_another_sensor_under_the_old_name_is_a_change():
    sources = iter([Scripted(10, SourceError("Gone.")), Scripted(10, EOFError(), identity="b")])
    with pytest.raises(SourceError, match="x was a and is now b"):
        record(Reconnecting(lambda: next(sources)))


def test_a_sleep_that_the_clock_missed_is_a_gap_of_its_length():
    asleep = [12.0]
    with Simulator(numbered()) as sim:
        trigno = Reconnecting(lambda: TrignoSource("127.0.0.1", sim.port), lambda: asleep[0])
        with closing(trigno):
            ledger = Ledger(trigno.open()).read(trigno, at_least(500))
            asleep[0] += 3600
            ledger.read(trigno, after_the_gap(500))
    assert kinds(ledger) == ["disconnected", "reconnected"]
    assert "slept for 3,600 s" in ledger.notices[0].message
    assert 3600 <= ledger.gaps[0][1] / RATE < 3630

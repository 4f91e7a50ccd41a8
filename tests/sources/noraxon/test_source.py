"""Noraxon MR: each reading of what is not known, and replies that are no good."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count

import numpy as np
import pytest

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.address import Address
from emg_stream.sources.noraxon.numbering import Numbering
from emg_stream.sources.noraxon.simulator import NoraxonQuirks, NoraxonSimulator
from emg_stream.sources.noraxon.source import Noraxon
from tests.sources.live import Ledger, at_least, coded, connect, record


def header(index, name, kind="real.emg", rate=1000, units="mV"):
    return {"index": index, "name": name, "type": kind, "samplerate": rate, "units": units}


def reply(*lists):
    """Each list is an index, a first sample and a length. Sample n has the value -n."""
    return {
        "channels": [
            {"index": index, "sampleindex": first, "samples": [-n for n in range(first, first + length)]}
            for index, first, length in lists
        ]
    }


@contextmanager
def mr(headers, replies):
    """Python's own HTTP server, which gives `replies` to /samples in turn. Yields a client and the paths."""
    replies, paths = iter(replies), []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            body = {"headers": headers} if self.path == "/headers" else {}
            body = next(replies, {}) if self.path == "/samples" else body
            self.send_response(200)
            self.end_headers()
            with suppress(OSError):
                for part in [json.dumps(body).encode()] if isinstance(body, dict) else body:
                    self.wfile.write(part)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        (thread := threading.Thread(target=server.serve_forever, args=(0.01,))).start()
        try:
            target = f"127.0.0.1:{server.server_port}"
            yield lambda **more: Noraxon(Address("noraxon", target, {"signal": "raw"}, **more)), paths
        finally:
            server.shutdown()
            thread.join()


@pytest.mark.parametrize(
    "quirk", ["type=real.x", "unit=µV", "unit=V", "index=end", "index=zero", "index=absent", "keep-alive=no"]
)
def test_each_quirk_gives_the_same_signal(quirk):
    signal = coded(1500, 1e-3)
    with NoraxonSimulator(signal, quirks=NoraxonQuirks.parse([quirk])) as sim:
        ledger = record(connect(sim.address + "?signal=raw"), at_least(200))
    np.testing.assert_allclose(ledger.data[:200], signal.data[:200])
    assert (ledger.gaps, ledger.notices) == ([], [])


@pytest.mark.parametrize("idle", ["list", "body", "error"])
def test_each_idle_reply_is_waited_out(idle):
    with NoraxonSimulator(signal := coded(30, 1e-3), quirks=NoraxonQuirks(idle=idle)) as sim:
        ledger = record(connect(sim.address + "?signal=raw"), at_least(4))
    np.testing.assert_allclose(ledger.data[:4], signal.data[:4])


def test_emg_of_one_rate_is_chosen_and_uneven_lists_and_starts_are_aligned():
    headers = [
        header(9, "Foot", "switch"),
        header(7, "EMG slow", rate=500),
        header(5, "LT BICEPS"),
        header(4, "Sync", "real.voltage", units="V"),
        header(2, "RT BICEPS", units="uV"),
    ]
    replies = [reply((2, 104, 6), (5, 100, 20)), reply((5, 120, 3)), reply((5, 123, 17), (2, 110, 30))]
    with mr(headers, replies) as (device, paths):
        ledger = record(device(), at_least(36))
        with pytest.raises(InputError, match="different rates"):
            device(channels=("EMG slow", "LT*")).open()
    assert paths[:5] == ["/headers", "/disable/all", "/enable/5", "/enable/2", "/samples"]
    np.testing.assert_allclose(ledger.data, -np.arange(104, 140)[:, None] * [1, 1e-3])
    assert "EMG slow (500 Hz)" in ledger.messages()[0]


def test_a_loss_in_one_channel_leaves_the_other_whole_and_a_bad_reply_is_a_gap():
    both = [reply((0, n, 10), (1, n, 10)) for n in range(0, 60, 10)]
    replies = [*both[:2], reply((0, 20, 10)), both[3], [b"<html>"], both[5]]
    with mr([header(0, "a"), header(1, "b")], replies) as (device, _):
        ledger = record(device(), at_least(60))
    assert ledger.gaps == [(40, 10)]
    np.testing.assert_array_equal(ledger.data[:, 0], -ledger.places)
    np.testing.assert_array_equal(
        ledger.data[:, 1], np.where(ledger.places // 10 == 2, np.nan, -ledger.places)
    )
    assert "10 samples of b" in ledger.messages()[0]


@pytest.mark.parametrize("numbered", [True, False])
def test_a_channel_that_falls_silent_holds_up_no_other_and_returns_in_step(numbered):
    replies = [reply((0, n, 400), *[(1, n, 400)] * (not 800 <= n < 2800)) for n in range(0, 3600, 400)]
    for channel in (channel for each in replies for channel in each["channels"] if not numbered):
        del channel["sampleindex"]
    with mr([header(0, "a"), header(1, "b")], replies) as (device, _):
        ledger = record(device(), at_least(3600))
    np.testing.assert_array_equal(ledger.data[:, 0], -np.arange(3600))
    np.testing.assert_array_equal(ledger.data[:, 1], np.r_[0:-800:-1, [np.nan] * 2000, -2800:-3600:-1])


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (reply((0, 0, 10)), "number its samples anew"),
        (reply((0, 10**12, 10)), "number its samples anew"),
        ((b"1," * 50_000 for _ in count()), "too long, or never ends"),
    ],
)
def test_what_cannot_be_placed_ends_the_connection(bad, words):
    ledger = Ledger()
    with mr([header(0, "a")], [*(reply((0, n, 10)) for n in (0, 10, 20)), bad]) as (device, _):
        source = device()
        source.open()
        with pytest.raises(SourceError, match=words):
            ledger.read(source)
        source.close()
    assert ledger.length == 30


@pytest.mark.slow
def test_another_measurement_after_a_pause_is_not_joined_to_the_first():
    headers = [header(0, "biceps")]

    def replies():
        yield from (reply((0, n, 10)) for n in (0, 10, 20))
        yield from [{}] * 40
        headers[0] = header(0, "triceps")
        yield reply((0, 30, 10))

    with mr(headers, replies()) as (device, _), pytest.raises(SourceError, match="other channels now"):
        record(device())


def test_an_index_that_counts_replies_is_never_believed():
    numbering = Numbering()
    assert {numbering.missing_before(n, length) for n, length in enumerate([1, 1, 20, 1, 35, 2])} == {None}


@pytest.mark.slow
def test_a_rectified_signal_is_marked_as_an_envelope():
    signal = coded(2000, 1.0)
    signal.data[:] = np.random.default_rng(0).normal(0, 0.1, signal.data.shape)
    with NoraxonSimulator(signal, quirks=NoraxonQuirks(envelope=True)) as sim:
        ledger = record(connect(sim.address), at_least(1))
    assert ledger.info.envelope
    assert "m0, m1 looks rectified" in ledger.messages()[0]

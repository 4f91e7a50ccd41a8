"""Other programs' streams: the descriptions and the stamps that the tests of XDF files use."""

import threading
import time
import uuid
from contextlib import closing, contextmanager

import numpy as np
import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.stream import Chunk, Gap
from emg_stream.model.units import MILLIVOLTS_PER
from emg_stream.sources.liblsl import load_pylsl
from emg_stream.sources.lsl import LslSource, MarkerInlet
from emg_stream.sources.lsl.layout import read_layout
from emg_stream.sources.lsl.stamps import SenderStamps
from tests.formats.columns.senders import SENDERS, arrivals, no_signals
from tests.sources.live import Ledger, at_least
from tests.support import wait_for

pylsl = load_pylsl()


def described(name, kind, count, channels=()):
    info = pylsl.StreamInfo(name, kind, count, 1000, "float32", name)
    parent = info.desc().append_child("channels")
    for entry in channels:
        channel = parent.append_child("channel")
        for key, value in entry.items():
            channel.append_child_value(key, value)
    return info


@pytest.mark.parametrize("sender", SENDERS)
def test_descriptions(sender):
    stream, channels, units = SENDERS[sender]
    layout = read_layout(described(*stream, channels), (), 1000, None, {})
    assert layout.positions == list(units)
    assert layout.factors == [MILLIVOLTS_PER.get(unit, 1) for unit in units.values()]
    assert layout.info.unit == ("mV" if all(units.values()) else None)


def test_an_eeg_amplifier_is_taken_with_a_warning_and_a_heart_signal_is_refused():
    channels = [
        {"label": "Fp1", "type": "EEG"},
        {"label": "AUX_1", "type": "AUX"},
        {"label": "SampleCounter"},
    ]
    layout = read_layout(described("amp", "EEG", 3, channels), (), 1000, None, {})
    assert layout.positions == [0, 1]
    assert "does not say which channels are EMG" in layout.warnings[-1]
    with pytest.raises(InputError, match=r"heart signal.*--channels"):
        read_layout(described("amp", "ECG", 2), (), 1000, None, {})


def gaps_of(stamps, pull, heard=None):
    sender, gaps, rows = SenderStamps(1000), {}, 0
    for at in range(0, len(stamps), pull):
        part = stamps[at : at + pull]
        sender.add(np.zeros((len(part), 1)), part, (stamps if heard is None else heard)[at + len(part) - 1])
    sender.timeline.finish()
    for delivery in sender.timeline.ready:
        rows += len(delivery.data) if isinstance(delivery, Chunk) else 0
        gaps |= {rows: delivery.samples} if isinstance(delivery, Gap) else {}
    assert rows == len(stamps)
    return gaps


@pytest.mark.parametrize("style", ["bunched", "same", "dated back"])
@pytest.mark.parametrize("pull", [7, 120, 500])
def test_late_packets_are_no_loss_and_a_lasting_delay_is(style, pull):
    assert gaps_of(arrivals(120, 0.012, style, stall_s=0.8)[1], pull) == {}
    lost = gaps_of(arrivals(120, 0.012, style, lost=range(80, 85))[1], pull)
    assert lost == {9600: pytest.approx(600, abs=20)}


def test_a_long_jump_is_a_gap_only_if_our_clock_moved_too():
    steady = 100 + np.arange(4000) / 1000
    jumped = steady + 3600 * (np.arange(4000) >= 2000)
    assert gaps_of(jumped, 50) == {2000: 3_600_000}
    assert gaps_of(jumped, 50, heard=steady) == {}


@contextmanager
def sending(data, stamps):
    """Send everything as soon as someone listens."""
    name = uuid.uuid4().hex
    outlet = pylsl.StreamOutlet(described(name, "EMG", data.shape[1]))

    def send():
        if outlet.wait_for_consumers(30):
            outlet.push_chunk(np.ascontiguousarray(data, "float32"), stamps.tolist())

    thread = threading.Thread(target=send)
    thread.start()
    yield name
    thread.join()


@pytest.mark.slow
def test_unnamed_counters_and_triggers_are_left_out_and_no_sample_is_lost():
    noise = np.random.default_rng(0).normal(0, 50, 1000).round()
    data = np.column_stack([noise, *no_signals(1000).values(), 0 * noise])
    with (
        sending(data, pylsl.local_clock() + np.arange(1000) / 1000) as name,
        closing(LslSource(name)) as source,
    ):
        ledger = Ledger(source.open())
        ledger.read(source, at_least(1000))
        with closing(LslSource(name)) as silent:
            silent.resume(source)
            assert silent.open().channels == ledger.info.channels == ("Channel 1", "Channel 14")
    np.testing.assert_array_equal(ledger.data[:, 0], noise)


@pytest.mark.slow
def test_stamps_in_milliseconds():
    stamps = 1.7e12 + np.delete(np.arange(1050.0), range(700, 750))
    with sending(np.ones((1000, 1)), stamps) as name, closing(LslSource(name)) as source:
        ledger = Ledger(source.open())
        ledger.read(source, lambda ledger: ledger.chunks and len(ledger.data) >= 1000)
    assert ledger.length == pytest.approx(1050, abs=1)
    assert "count milliseconds" in ledger.messages()[0]


@pytest.mark.slow
def test_markers_on_another_clock_are_placed_where_they_arrive():
    name = uuid.uuid4().hex
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    with closing(MarkerInlet(name)) as inlet:
        inlet.open()
        assert outlet.wait_for_consumers(30)
        sent, notices = time.perf_counter(), []
        outlet.push_sample(["go"], pylsl.local_clock() - 40)
        wait_for(lambda: notices.extend(inlet.poll()) or len(notices) == 2)
    assert "not stamped by the LSL clock" in notices[0].message
    assert sent <= notices[1].stamp <= time.perf_counter()

"""The LSL inlets against real outlets."""

import json
import os
import time
import uuid
from contextlib import closing

import numpy as np
import pytest

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.liblsl import clock_offset, load_pylsl
from emg_stream.sources.lsl import LslSource, MarkerInlet, finding
from emg_stream.sources.reconnect import Reconnecting
from tests.sources.live import Ledger, at_least, numbered
from tests.support import assert_refused, cli, wait_for

pylsl = load_pylsl()


@pytest.fixture
def name():
    return f"it's {uuid.uuid4().hex[:8]}"


def outlet(name, count=2, rate_hz=1000, format="float32", source_id="same", **fields):
    info = pylsl.StreamInfo(name, "EMG", count, rate_hz, format, source_id)
    channels = info.desc().append_child("channels")
    for values in zip(*fields.values(), strict=True):
        channel = channels.append_child("channel")
        for key, value in zip(fields, values, strict=True):
            channel.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def push(sender, data, stamps=0.0):
    sender.push_chunk(np.ascontiguousarray(data, "float32"), np.asarray(stamps).tolist())


def test_labels_units_integers_and_stamps(name):
    sender = outlet(
        name,
        4,
        format="int16",
        label=["biceps", "acc x", "biceps", ""],
        unit=["microvolts", "g", "mV", "uV"],
        type=["EMG", "ACC", "emg", ""],
    )
    with closing(LslSource(name)) as source:
        ledger = Ledger(source.open())
        measured = time.perf_counter() - 0.25
        sender.push_chunk(np.array([[1, 2, 3, 4], [-32768, 6, 7, 8]], "int16"), measured + clock_offset())
        ledger.read(source, at_least(2))
    assert (ledger.info.channels, ledger.info.unit) == (("biceps", "biceps (2)", "Channel 4"), "mV")
    np.testing.assert_allclose(ledger.data, [[0.001, 3, 0.004], [-32.768, 7, 0.008]])
    assert ledger.chunks[-1][1].stamp == pytest.approx(measured, abs=0.02)
    assert "acc x" in ledger.messages()[0]


def test_4096_channels_chosen_by_number_with_rate_and_unit_given(name):
    sender, data = outlet(name, 4096, 0), np.random.default_rng(0).normal(size=(300, 4096)).astype("float32")
    with closing(LslSource(name, channels=["4096", "1-4095"], rate_hz=2048, unit="V")) as source:
        ledger = Ledger(source.open())
        push(sender, data)
        ledger.read(source, at_least(300))
    assert (ledger.info.rate_hz, ledger.info.channels[0]) == (2048, "Channel 4096")
    np.testing.assert_array_equal(ledger.data, np.roll(data, 1, axis=1).astype(float) * 1000)


@pytest.mark.parametrize(
    ("options", "words"), [({"format": "string"}, "--markers"), ({"rate_hz": 0}, "--rate")]
)
def test_what_is_no_signal_is_refused(name, options, words):
    sender = outlet(name, **options)
    with pytest.raises(InputError, match=words):
        LslSource(name).open()
    assert not sender.have_consumers()


@pytest.mark.slow
def test_a_missing_stream_lists_the_visible_ones(name, monkeypatch):
    monkeypatch.setattr(finding, "FIND_S", 1.5)
    _sender = outlet(name)
    with pytest.raises(SourceError, match=f'No LSL stream named "nobody" after 1.5 s. Visible: .*{name}'):
        LslSource("nobody").open()


def test_two_streams_of_one_name_are_refused(name):
    _senders = outlet(name), outlet(name, source_id="other")
    with pytest.raises(SourceError, match="2 LSL streams are named"):
        LslSource(name).open()


@pytest.mark.slow
def test_a_fast_sender_that_leaves_before_anything_is_read_loses_nothing(name):
    sender, data = outlet(name), numbered(20, 2, 1000).data
    with closing(LslSource(name)) as source:
        ledger = Ledger(source.open())
        for start in range(0, len(data), 50):
            push(sender, data[start : start + 50])
        wait_for(lambda: source._subscription.inlet.samples_available() == len(data))
        del sender
        with pytest.raises(SourceError, match="has gone"):
            ledger.read(source)
    assert ledger.info.unit is None
    assert ledger.length == len(data)
    ledger.assert_true_to_the_signal()


@pytest.mark.slow
def test_a_sender_that_pauses_and_then_sends_its_backlog_loses_nothing(name):
    sender, data = outlet(name), numbered(3, 2, 1000).data
    with closing(LslSource(name)) as source:
        ledger = Ledger(source.open())
        stamps = pylsl.local_clock() + np.arange(3000) / 1000
        push(sender, data[:10], stamps[:10])
        ledger.read(source, lambda ledger: ledger.notices)
        push(sender, data[10:], stamps[10:])
        ledger.read(source, at_least(3000))
    assert "is there but sends nothing" in ledger.messages()[0]
    assert len(ledger.data) == 3000
    ledger.assert_true_to_the_signal()


@pytest.mark.parametrize("source_id", ["same", ""])
@pytest.mark.slow
def test_an_outlet_vanishes_returns_in_another_order_and_then_changes(name, source_id):
    data = numbered(60, 2, 1000).data

    began = sent = 0

    def send_up_to_now(sender, columns):
        nonlocal sent
        start, sent = sent, int((pylsl.local_clock() - began) * 1000)
        if sent > start:
            push(sender, data[start:sent, columns], began + np.arange(start, sent) / 1000)

    sender = outlet(name, source_id=source_id, label=["a", "b"])
    with closing(Reconnecting(lambda: LslSource(name))) as source:
        ledger = Ledger(source.open())
        began, sent = pylsl.local_clock() - 0.3, 0
        send_up_to_now(sender, [0, 1])
        ledger.read(source, at_least(sent))
        before = sent
        sender = None
        sender = outlet(name, source_id=source_id, label=["b", "a"])
        while not ledger.messages("reconnected"):
            send_up_to_now(sender, [1, 0])
            ledger.take(source.read())
        ledger.read(source, lambda ledger: len(ledger.data) > before)
        assert [n.kind for n in ledger.notices if n.kind != "warning"] == ["disconnected", "reconnected"]
        assert len(ledger.gaps) == 1
        np.testing.assert_allclose(ledger.numbers, ledger.places, atol=20)
        np.testing.assert_allclose(ledger.data, data[ledger.numbers], rtol=1e-6)
        sender = None
        sender = outlet(name, rate_hz=2000, label=["a", "b"])
        with pytest.raises(SourceError, match="rate went from 1000 to 2000 Hz"):
            ledger.read(source)


@pytest.mark.slow
def test_markers_are_stamped_and_follow_a_restart(name):
    def send(sender, value):
        assert sender.wait_for_consumers(30)
        sent = time.perf_counter() - 0.5
        sender.push_sample([value], sent + clock_offset())
        (marker,) = wait_for(lambda: [notice for notice in inlet.poll() if notice.kind == "marker"])
        assert marker.stamp == pytest.approx(sent, abs=0.02)
        return marker.message

    sender = outlet(name, 1, 0, "string")
    with closing(MarkerInlet(name)) as inlet:
        inlet.open()
        assert inlet.poll() == []
        assert send(sender, "séance 1") == "séance 1"
        sender = None
        assert send(outlet(name, 1, 0, "float32"), 7) == "7"


def test_a_signal_is_refused_as_markers(name):
    _sender = outlet(name)
    with pytest.raises(InputError, match="not markers"):
        MarkerInlet(name).open()


@pytest.mark.slow
def test_streams_lists_them_as_text_and_liblsl_stays_quiet(name):
    _senders = outlet(f"{name}\x1b[2J", 8, 1925.926), outlet(name, 1, 0, "string")
    table = cli("streams")
    assert f"{name} [2J" in table.stdout
    assert "1925.926 Hz" in table.stdout
    assert table.stderr.splitlines() == ["Read one with `emg-stream run lsl://NAME`."]
    listed = [row for row in json.loads(cli("streams", "--json").stdout) if name in row["name"]]
    assert [(row["channel_count"], row["rate_hz"]) for row in listed] == [(1, 0), (8, 1925.926)]


def test_a_missing_configuration_is_refused_before_liblsl_loads(tmp_path):
    # pylsl is hidden, so that a fault here cannot send anything to the network.
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.\\nMore')")
    hidden = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert_refused(
        cli("streams", env=hidden | {"LSLAPICFG": str(tmp_path / "no.cfg")}), 2, "LSLAPICFG", "no.cfg"
    )
    assert_refused(cli("streams", env=hidden), 1, "Cannot load liblsl", "not found")

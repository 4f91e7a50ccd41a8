"""XDF files of other programs, with the habits and the faults of their senders."""

import struct

import numpy as np
import pytest

from tests.formats.columns.senders import SENDERS, description, no_signals
from tests.formats.samples import warned

ROWS = 3000
DATA = np.random.default_rng(0).normal(0, 50, (ROWS, 6)).round()
STAMPS = 900 + np.arange(ROWS) / 1000


def chunk(tag, number, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content


def stream(number, rows, stamps=STAMPS, offset=None, desc="", every=1, **fields):
    """Return a header and chunks. `rows` is an array or a list of texts. One in `every` has a stamp."""
    texts = isinstance(rows, list)
    own = {"name": f"s{number}", "type": "Markers" if texts else "EMG", "hostname": "lab"}
    own |= {"channel_count": 1 if texts else rows.shape[1], "nominal_srate": 0 if texts else 1000}
    own |= {"channel_format": "string" if texts else "double64"} | fields
    header = "".join(f"<{key}>{value}</{key}>" for key, value in own.items())
    parts = [chunk(2, number, f"<info>{header}{desc}</info>".encode("latin-1"))]
    if offset is not None:
        parts += [chunk(4, number, struct.pack("<dd", stamps[0] + n, offset)) for n in range(3)]
    cells = [
        (b"\0" if at % every else struct.pack("<Bd", 8, stamps[at]))
        + (bytes([1, len(row)]) + row.encode() if texts else row.astype("<f8").tobytes())
        for at, row in enumerate(rows)
    ]
    groups = (cells[at : at + 100] for at in range(0, len(cells), 100))
    return parts + [chunk(3, number, bytes([1, len(group)]) + b"".join(group)) for group in groups]


def xdf(*streams):
    head = b"<info><version>1.0</version><datetime>2024-05-06T07:08:09+0200</datetime></info>"
    return b"XDF:" + struct.pack("<BBH", 1, len(head) + 2, 1) + head + b"".join(p for s in streams for p in s)


def markers(recording):
    return [(pytest.approx(event.t, abs=1e-3), event.message) for event in recording.events]


@pytest.mark.parametrize("sender", SENDERS)
def test_senders_descriptions(read, sender):
    (name, kind, count), channels, units = SENDERS[sender]
    recording = read(xdf(stream(1, DATA[:, :count], name=name, type=kind, desc=description(channels))))
    assert {channel.column: channel.unit for channel in recording.channels} == units
    np.testing.assert_array_equal(recording.channels[0].values, DATA[:, min(units)])


def test_counts_with_a_scaling_factor(read):
    desc = description([{"label": "EMG", "unit": "INT_16", "scalingfactor": "0.5"}])
    (channel,) = read(xdf(stream(1, DATA[:, :1], desc=desc))).channels
    assert (channel.unit, channel.values[0]) == ("uV", DATA[0, 0] / 2)


@pytest.mark.parametrize("kind", no_signals(10))
@pytest.mark.parametrize(
    "channels", [[], [{"label": f"ch{n}", "type": "EMG", "unit": "uV"} for n in range(3)]]
)
def test_counters_and_triggers_are_told_by_their_values(read, kind, channels):
    rows = np.column_stack([DATA[:, 0], no_signals(ROWS)[kind], DATA[:, 1]])
    recording = read(xdf(stream(1, rows, desc=description(channels))))
    assert [channel.column for channel in recording.channels] == [0, 2]
    assert warned(recording, "left out", "--channels")


def test_faulty_sensors_stay_muscles(read):
    n, emg = np.arange(ROWS), DATA[:, 0]
    faults = [
        0 * emg,
        np.where(n < 100, emg, 0),
        np.where(n < 1500, emg, 5500),
        np.clip(emg, -9, 9),
        emg // 90,
    ]
    assert len(read(xdf(stream(1, np.column_stack([emg, *faults])))).channels) == 6


@pytest.mark.parametrize(
    ("signal", "cues", "shift", "placed", "doubt"),
    [
        ({"offset": 50}, {"offset": 7050, "hostname": "other"}, -7000, True, None),
        ({"offset": 50}, {}, 0, True, None),
        ({}, {"hostname": "other"}, 0, True, "only if the two clocks agreed"),
        ({}, {"hostname": "other"}, 1.5, False, "cannot be placed"),
        ({"offset": 0}, {"offset": 0}, 1.7e9, False, "cannot be placed"),
        ({"stamps": STAMPS * 1000}, {}, 0, True, "milliseconds"),
    ],
)
def test_markers_and_clocks(read, signal, cues, shift, placed, doubt):
    stamps = np.array([901, 902.5]) + shift
    recording = read(xdf(stream(1, DATA, **signal), stream(2, ["go", "stop"], stamps, **cues)))
    assert markers(recording) == [(1, "go"), (2.5, "stop")] * placed
    assert warned(recording, doubt) if doubt else not recording.warnings


def test_a_marker_before_the_signal_is_not_moved_to_its_start(read):
    recording = read(xdf(stream(1, DATA), stream(2, ["early", "go"], [890, 901])))
    assert markers(recording) == [(1, "go")]
    assert warned(recording, "early")


def test_a_sampled_trigger_stream_gives_its_changes(read):
    line = 7.0 * (np.abs(np.arange(ROWS) - 1020) <= 20)
    assert markers(read(xdf(stream(1, DATA), stream(2, line[:, None], type="Markers")))) == [(1, "7")]


@pytest.mark.parametrize(
    "fields",
    [{"nominal_srate": "1000,000"}, {"name": "R&D <amp"}, {"name": "Büro"}, {"every": 100}, {"every": 7}],
)
def test_headers_and_stamps_as_senders_write_them(read, fields):
    recording = read(xdf(stream(1, DATA[:, :1], desc=description([{"label": "a", "unit": "µV"}]), **fields)))
    (channel,) = recording.channels
    assert (channel.name, channel.rate_hz, channel.unit, recording.warnings) == ("a", 1000, "uV", ())
    np.testing.assert_array_equal(channel.values, DATA[:, 0])
    assert recording.started.isoformat() == "2024-05-06T07:08:09+02:00"


@pytest.mark.parametrize(
    "part",
    [
        chunk(2, 9, b"<info><name>broken"),
        chunk(3, 9, bytes(40)),
        chunk(4, 9, bytes(16)),
        chunk(4, 1, struct.pack("<dd", np.nan, np.inf)),
        chunk(6, 1, b"<info><sample_count>3,000</sample_count></info>"),
        chunk(3, 1, b"\x04\xff\xff\xff\x00" + bytes(400)),
        bytes(5000),
        np.random.default_rng(0).bytes(5000),
    ],
    ids=range(8),
)
def test_one_damaged_part_spoils_no_other(read, part):
    parts = stream(1, DATA)
    recording = read(xdf(parts[:9], [part], parts[9:], stream(2, ["go"], [901])))
    np.testing.assert_array_equal(recording.signals()[0].data, DATA)
    assert markers(recording) == [(1, "go")]


def test_a_damaged_chunk_is_a_gap(read):
    parts = stream(1, DATA)
    parts[9] = b"\x09" + parts[9][1:]
    recording = read(xdf(parts))
    assert np.flatnonzero(np.isnan(recording.channels[0].values)).tolist() == list(range(800, 900))
    assert warned(recording, "damaged")


def test_a_pause_of_hours_takes_no_more_memory_than_one_of_a_minute(read):
    recording = read(xdf(stream(1, DATA, STAMPS + 7200 * (STAMPS >= 901)), stream(2, ["go"], [8102])))
    (signal,) = recording.signals()
    assert (len(signal.data), signal.samples) == (63_000, 7_203_000)
    assert markers(recording) == [(7202, "go")]


def test_separate_streams_and_wireless_sensors_are_not_sampled_together(read):
    assert read(xdf(stream(1, DATA))).sampled_together
    assert not read(xdf(stream(1, DATA), stream(2, DATA))).sampled_together
    assert not read(xdf(stream(1, DATA, name="Delsys Trigno"))).sampled_together

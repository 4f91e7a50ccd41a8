"""The recorder's files, as pyxdf reads them."""

import errno
import io
import json
import struct
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

from emg_stream import read_recording
from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.results import Event, Fast, Raw
from emg_stream.outputs.recorder import Recorder
from tests.outputs.recordings import CLOCK, RATE, batches, noise, records_of, streams_of, write_recording


def chunks_of(content):
    """Walk the file by the specification alone: tag, stream, and where the tag is and the chunk ends."""
    at = 4
    while at < len(content):
        tag_at = at + 1 + content[at]
        at = tag_at + int.from_bytes(content[at + 1 : tag_at], "little")
        yield *struct.unpack_from("<HI", content, tag_at), tag_at, at


def ends_of_samples(content, tag_at, end):
    """In a chunk of one 64-bit channel, a sample is a flag, as many bytes of stamp, and its value."""
    at = tag_at + 11
    while at < end:
        yield (at := at + 1 + content[at] + 8)


def test_pyxdf_reads_every_stream_with_true_times_and_no_complaint(tmp_path, caplog):
    data = noise(12_000)
    data[4000:5600] = np.nan
    results = list(batches(data, events=[Event(2.5, "marker", "Übung <1> & =2")], names=("a<b>", "\x01é")))
    streams = streams_of(write_recording(tmp_path / "a.xdf", results))
    assert not caplog.records
    assert list(streams) == ["raw", "fast", "slow", "health", "events"]
    raw, fast, slow = streams["raw"], streams["fast"], streams["slow"]
    np.testing.assert_array_equal(raw["time_series"], data)
    np.testing.assert_allclose(raw["time_stamps"] - CLOCK, np.arange(1, 12_001) / RATE, atol=1e-8)
    windows = np.concatenate([r.values for batch in results for r in batch if isinstance(r, Fast)])
    np.testing.assert_array_equal(fast["time_series"], windows.reshape(len(windows), -1))
    assert fast["time_stamps"][[0, -1]] - CLOCK == pytest.approx([0.252, 11.998])
    assert slow["time_stamps"][0] - CLOCK == pytest.approx(1.024)
    assert fast["info"]["desc"][0]["channels"][0]["channel"][0]["label"] == ["a<b>.rms"]
    kinds = [record.get("kind") for record in records_of(streams)]
    assert streams["events"]["time_stamps"][kinds.index("marker")] == CLOCK + 2.5
    assert records_of(streams, "marker")[0]["message"] == "Übung <1> & =2"
    assert records_of(streams)[-1] == {"type": "end", "samples": 10_400, "lost_samples": 1600}
    assert raw["footer"]["info"]["sample_count"] == ["12000"]
    header = pyxdf.load_xdf(tmp_path / "a.xdf")[1]["info"]["emg_stream"][0]
    assert header["format_version"] == ["2"]
    assert json.loads(header["settings"][0])["band"] == [20, 450]
    assert [channel.name for channel in read_recording(tmp_path / "a.xdf").channels] == ["a<b>", "\x01é"]


def test_stamps_follow_the_clock_and_never_go_back(tmp_path):
    start, data = next(batches(noise(1))), noise(3000)
    late = [0.03] * 5 + [0.0] * 145
    raws = [[Raw(20 * n, data[20 * n :][:20], CLOCK + (n + 1) * 0.02002 + late[n])] for n in range(150)]
    stamps = streams_of(write_recording(tmp_path / "a.xdf", [start, *raws]), dejitter_timestamps=False)
    stamps = stamps["raw"]["time_stamps"]
    assert np.diff(stamps).min() > 0
    np.testing.assert_allclose(stamps[200:] - CLOCK, np.arange(201, 3001) * 0.001001, atol=3e-5)


@pytest.mark.slow
def test_pyxdf_opens_a_file_cut_anywhere_but_at_a_tag_and_our_reader_loses_no_whole_sample(tmp_path):
    data, events = noise(1100, 1), [Event(0.5, "marker", "go")]
    content = write_recording(tmp_path / "a.xdf", batches(data, 550, events)).read_bytes()
    chunks = list(chunks_of(content))
    headers_end = max(end for tag, *_, end in chunks if tag == xdf.CLOCK_OFFSET)
    body = [chunk for chunk in chunks if chunk[3] > headers_end]
    assert {tag for tag, *_ in body} == {xdf.SAMPLES, xdf.STREAM_FOOTER}
    near_edges = {
        cut for *_, tag_at, end in body for cut in (*range(tag_at - 5, tag_at + 30), end - 9, end - 1)
    }
    raws = [list(ends_of_samples(content, *place)) for tag, id, *place in body if (tag, id) == (3, 1)]
    sample_ends = np.concatenate(raws)
    refused = set()
    for cut in sorted(near_edges | set(range(headers_end, len(content), 101))):
        whole = np.count_nonzero(sample_ends <= cut)
        try:
            seen = streams_of(io.BytesIO(content[:cut]))["raw"]["time_series"]
        except struct.error:
            refused.add(cut)
        else:
            assert len(seen) >= sum(len(ends) for ends in raws if ends[-1] <= cut)
            np.testing.assert_array_equal(seen[:whole], data[: min(whole, len(seen))])
        (tmp_path / "cut.xdf").write_bytes(content[:cut])
        if whole:
            np.testing.assert_array_equal(
                read_recording(tmp_path / "cut.xdf").channels[0].values, data[:whole, 0]
            )
        else:
            with pytest.raises(InputError, match="before its first sample"):
                read_recording(tmp_path / "cut.xdf")
    assert refused <= {tag_at + byte for *_, tag_at, _ in body for byte in (0, 1)}


def test_no_tag_lies_where_a_crash_or_a_full_disk_ends_a_file():
    for offset in range(1, 1100):
        chunks = xdf.Chunks(offset)
        chunks.add(xdf.SAMPLES, b"12345", "raw")
        ((tag, stream, tag_at, end),) = chunks_of(xdf.MAGIC + chunks.data)
        assert (tag, stream, end) == (3, 1, 4 + len(chunks.data))
        assert all((offset + tag_at - 4 + byte) % 512 for byte in (0, 1))


def test_results_that_never_came_are_a_marked_gap_on_a_true_time_axis(tmp_path):
    data, recorder = noise(8000), Recorder(tmp_path / "a.xdf")
    for number, batch in enumerate(batches(data)):
        recorder.write([] if 6 <= number <= 10 else batch)
    with pytest.raises(EmgStreamError, match=r"lacks 2\.0 s \(2000 samples\)"):
        recorder.close()
    streams, whole = streams_of(recorder.path), streams_of(write_recording(tmp_path / "b.xdf", batches(data)))
    data[2000:4000] = np.nan
    np.testing.assert_array_equal(streams["raw"]["time_series"], data)
    assert [(gap["t"], gap["samples"]) for gap in records_of(streams, "gap")] == [(2.0, 2000)]
    for name in ("raw", "fast", "slow"):
        np.testing.assert_allclose(
            streams[name]["time_stamps"], whole[name]["time_stamps"], rtol=0, atol=1e-8
        )
        np.testing.assert_array_equal(streams[name]["time_series"][-5:], whole[name]["time_series"][-5:])


def test_a_hole_is_filled_in_bounded_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("emg_stream.formats.xdf.writer._BATCH_BYTES", 1 << 14)
    recorder, data = Recorder(tmp_path / "a.xdf"), noise(10)
    recorder.write([*next(batches(data)), Raw(0, data, CLOCK)])
    tracemalloc.start()
    recorder.write([Raw(60_010, data, CLOCK + 60.01)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with pytest.raises(EmgStreamError, match="60000 samples"):
        recorder.close()
    recording = read_recording(recorder.path)
    assert (len(recording.channels[0].values), len(recording.events)) == (60_020, 1)
    assert peak < recorder.path.stat().st_size / 4


@pytest.mark.parametrize(("scale", "unit"), [(1e3, "volts"), (1.0, "millivolts"), (1e-3, "microvolts")])
def test_32_bits_from_a_source_are_stored_as_sent_and_come_back_exactly(tmp_path, scale, unit):
    sent = np.random.default_rng(0).integers(0, 1 << 32, (3000, 3), np.uint32).view(np.float32)
    sent = np.where(np.abs(sent) < 1e20, sent, np.float32(np.nan))
    data, told = sent.astype(np.float64) * scale, []
    recorder = Recorder(tmp_path / "a.xdf", told.append)
    for batch in batches(data, float32_scale=scale):
        recorder.write(batch)
    recorder.close()
    raw = streams_of(recorder.path)["raw"]
    assert raw["info"]["desc"][0]["channels"][0]["channel"][0]["unit"] == [unit]
    np.testing.assert_array_equal(raw["time_series"], sent, strict=True)
    np.testing.assert_array_equal(read_recording(recorder.path).signals()[0].data, data)
    assert not told


def test_a_source_that_breaks_its_promise_of_32_bits_is_reported_once(tmp_path):
    told = []
    recorder = Recorder(tmp_path / "a.xdf", told.append)
    for batch in batches(noise(1200), float32_scale=1.0):
        recorder.write(batch)
    recorder.close()
    assert len(told) == 1
    assert "7 digits" in told[0]


def test_macos_syncs_past_the_cache_of_the_drive_where_it_can(tmp_path, monkeypatch):
    calls, file = [], DurableFile(tmp_path / "a.xdf")
    file.append(b"a")

    def fcntl(descriptor, command):
        calls.append(command)
        if len(calls) > 1:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "darwin")
        patch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
        patch.setattr("os.fsync", lambda _: calls.append("plain"))
        file.append(b"b")
        file.append(b"c")
    file.close()
    assert calls == ["full", "full", "plain"]


def test_a_file_is_never_overwritten_and_an_empty_one_is_not_left(tmp_path):
    path = write_recording(tmp_path / "a.xdf", batches(noise(0)))
    assert not path.exists()
    path.write_bytes(b"precious")
    with pytest.raises(InputError, match="already exists"):
        Recorder(path)
    assert path.read_bytes() == b"precious"


def test_every_write_ends_with_all_of_it_synced(tmp_path, monkeypatch):
    recorder, synced = Recorder(tmp_path / "a.xdf"), []
    monkeypatch.setattr("os.fsync", lambda _: synced.append(recorder.path.stat().st_size))
    for batch in batches(noise(1200)):
        recorder.write(batch)
        assert synced[-1] == recorder.path.stat().st_size
    recorder.close()
    assert len(set(synced)) == 5


class Fillable(DurableFile):
    full = False

    def append(self, data):
        if Fillable.full:
            raise OSError(errno.ENOSPC, "No space left on device")
        super().append(data)


def record_with_full_disk(path, data, full, told, **options):
    recorder = Recorder(path, told.append, create=Fillable, **options)
    for number, batch in enumerate(batches(data, events=[Event(2.1, "marker", "kept")])):
        Fillable.full = number in full
        recorder.write(batch)
    return recorder


@pytest.mark.parametrize("full", [range(6), range(5, 15)])
def test_a_disk_that_is_full_for_a_while_loses_nothing(tmp_path, full):
    data, told = noise(8000), []
    record_with_full_disk(tmp_path / "a.xdf", data, full, told).close()
    np.testing.assert_array_equal(streams_of(tmp_path / "a.xdf")["raw"]["time_series"], data)
    assert len(told) == 2
    assert "No space left" in told[0]
    assert "Nothing was lost" in told[1]


def test_what_memory_cannot_hold_becomes_a_gap_and_markers_stay(tmp_path):
    data, told = noise(8000), []
    recorder = record_with_full_disk(tmp_path / "a.xdf", data, range(5, 15), told, hold_bytes=40_000)
    with pytest.raises(EmgStreamError, match="marked as a gap"):
        recorder.close()
    streams = streams_of(recorder.path)
    (gap,) = records_of(streams, "gap")
    assert gap["t"] == 1.6
    assert 2000 < gap["samples"] < 4000
    data[1600 : 1600 + gap["samples"]] = np.nan
    np.testing.assert_array_equal(streams["raw"]["time_series"], data)
    assert records_of(streams, "marker")[0]["t"] == 2.1
    assert "losing data" in told[1]


def test_what_still_waits_at_the_end_is_saved_to_another_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    data = noise(8000)
    recorder = record_with_full_disk(tmp_path / "a.xdf", data, range(5, 99), [])
    with pytest.raises(EmgStreamError, match=r"first 1\.6 s.*No space.*last 6\.4 s") as failure:
        recorder.close()
    rest = Path(str(failure.value).partition("saved to ")[2].partition(";")[0])
    parts = [read_recording(path) for path in (recorder.path, rest)]
    np.testing.assert_array_equal(np.concatenate([part.signals()[0].data for part in parts]), data)
    assert [event.t for event in parts[1].events] == pytest.approx([0.5])

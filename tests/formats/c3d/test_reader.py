import numpy as np
import pytest

from emg_stream.formats import read_recording
from tests.formats.c3d.files import DEC, INTEL, MIPS, c3d
from tests.formats.samples import warned
from tests.support import shared_recording


def counts(rows=520, channels=2):
    return np.random.default_rng(0).normal(0, 900, (rows, channels)).astype(int)


def values(recording):
    return np.column_stack([channel.values for channel in recording.channels])


@pytest.mark.parametrize("processor", [INTEL, DEC, MIPS])
@pytest.mark.parametrize("kind", [int, float])
def test_each_processor_and_storage(read, processor, kind):
    scaling = {"ANALOG_SCALE": [0.5, -2.0], "ANALOG_OFFSET": [-7, 2048], "ANALOG_GEN_SCALE": [0.25]}
    recording = read(c3d(counts().astype(kind), processor=processor, **scaling))
    np.testing.assert_array_equal(values(recording), (counts() - [-7, 2048]) * [0.125, -0.5])
    assert (recording.channels[0].rate_hz, recording.warnings) == (1000, ())


@pytest.mark.parametrize("source", ["real", "Intel", "DEC"])
def test_ezc3d_agrees_where_it_is_right(tmp_path, source):
    ezc3d = pytest.importorskip("ezc3d")
    path = shared_recording("formats/cometa.c3d") if source == "real" else tmp_path / "a.c3d"
    if source != "real":
        path.write_bytes(
            c3d(counts() / 8, processor=DEC if source == "DEC" else INTEL, POINT_LABELS=["knee"])
        )
    theirs = ezc3d.c3d(str(path))["data"]["analogs"][0]
    channels = read_recording(path).channels
    np.testing.assert_allclose([c.values for c in channels], theirs[[c.column for c in channels]], rtol=1e-6)


@pytest.mark.parametrize(
    ("frame_hz", "samples", "stated", "words"),
    [
        (74.0741, 26, 1925.926, {}),
        (74.0, 26, 1925.926, {}),
        (59.94, 20, 1198.8, {}),
        (148.148, 13, 1925.926, {10: 0}),
        (148.148, 13, None, {}),
    ],
)
def test_rounded_rates(read, frame_hz, samples, stated, words):
    rates = {"POINT_RATE": [frame_hz], "ANALOG_RATE": stated and [stated]}
    recording = read(c3d(counts(), samples, words=words, **rates))
    np.testing.assert_array_equal(values(recording), counts())
    assert recording.channels[0].rate_hz == pytest.approx(stated or frame_hz * samples, rel=1e-6)


def test_a_rate_that_the_frames_contradict_is_told(read):
    recording = read(c3d(counts(), ANALOG_RATE=[2000.0]))
    assert recording.channels[0].rate_hz == 1000
    assert warned(recording, "2000 Hz", "--rate")


@pytest.mark.parametrize("stated", [["UNSIGNED"], ["unsigned "], None])
@pytest.mark.parametrize("offset", [32767, 32768, 33000])
@pytest.mark.parametrize("kind", [int, float])
def test_unsigned_samples(read, stated, offset, kind):
    content = c3d((counts() + offset).astype(kind), ANALOG_FORMAT=stated, ANALOG_OFFSET=[offset] * 2)
    np.testing.assert_array_equal(values(read(content)), counts())


@pytest.mark.parametrize(
    "counting",
    [
        {},
        {"words": {5: 70_001}, "POINT_FRAMES": [70_001]},
        {"POINT_LONG_FRAMES": [70_001.0]},
        {"POINT_FRAMES": [70_001.0]},
        {"TRIAL_ACTUAL_START_FIELD": [1, 0], "TRIAL_ACTUAL_END_FIELD": [70_001, 1]},
        {"words": {5: 0}, "POINT_FRAMES": [0]},
    ],
)
def test_more_frames_than_the_header_can_count(read, counting):
    stored = counts(70_001) | 1
    np.testing.assert_array_equal(values(read(c3d(stored, 1, points=0, **counting))), stored)


@pytest.mark.parametrize(
    ("rows", "channels", "samples"), [(40_000, 1, 1), (80_000, 2, 40_000), (60, 300, 10)]
)
def test_other_counts_that_overflow(read, rows, channels, samples):
    stored, more = counts(rows, channels), channels - 255
    second = {"ANALOG_LABELS2": ["EMG x"] * more, "ANALOG_SCALE2": [1.0] * more} if more > 0 else {}
    np.testing.assert_array_equal(values(read(c3d(stored, samples, **second))), stored)


@pytest.mark.parametrize(
    ("used", "types", "table", "left"),
    [
        (1, [2], [[3, 4, 5, 6, 7, 8]], [0, 1, 8, 9, 10, 11, 12, 13, 14, 15]),
        (2, [3, 2], [[1, 2, 3, 4, 5, 6, 7, 8], [9, 10, 11, 12, 13, 14, 15, 16]], [14, 15]),
        (1, [2, 2], [[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]], list(range(6, 16))),
        (0, [2], [[1, 2, 3, 4, 5, 6]], list(range(16))),
    ],
)
def test_force_plates(read, used, types, table, left):
    plates = {"FORCE_PLATFORM_USED": [used], "FORCE_PLATFORM_TYPE": types, "FORCE_PLATFORM_CHANNEL": table}
    recording = read(c3d(counts(channels=16), ANALOG_LABELS=[f"Channel_{n:02}" for n in range(16)], **plates))
    assert [channel.column for channel in recording.channels] == left


def test_events_of_a_cropped_trial_and_latin_1(read):
    events = {"EVENT_USED": [2], "EVENT_TIMES": [[0, 0.5], [1, 0.25], [1, 0.3]]}
    texts = {"EVENT_LABELS": [b"early", b"D\xe9but", b"unused"], "ANALOG_UNITS": [b"\xb5V"] * 2}
    recording = read(c3d(counts(), first=6001, **events, **texts))
    assert [(event.t, event.message) for event in recording.events] == [(0.25, "Début")]
    assert recording.channels[0].unit == "uV"
    assert warned(recording, "1 marker", "early")


def test_events_in_the_header(read):
    recording = read(
        c3d(counts(), words={150: 12345, 151: 1, 153: 0.25, 199: int.from_bytes(b"HS", "little")})
    )
    assert [(event.t, event.message) for event in recording.events] == [(0.25, "HS")]


def test_a_damaged_parameter_keeps_the_samples(read):
    content = c3d(counts(), EVENT_LABELS=["go"]).replace(b"\xff\x02\x02\x01go", b"\x09\x02\x02\x01go")
    np.testing.assert_array_equal(values(read(content)), counts())
    assert warned(read(content), "parameters are damaged")

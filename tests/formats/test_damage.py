"""Cut, corrupt and oversized files give a result or one clear line."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_stream.formats import limits, read_recording
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.samples import text
from tests.formats.text.test_layouts import LAYOUTS

PIECES = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"-",
    b".",
    b"e9",
    b"e999",
    b":",
    b"\xff\xfe",
    b" ",
]
PLACES = st.one_of(st.floats(0, 1), st.floats(0, 0.05))
EDITS = st.lists(
    st.tuples(PLACES, st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=8)), max_size=5
)


def damage(content, edits, keep):
    for place, length, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    return content[: int(keep * len(content))]


def check(path, content):
    path.write_bytes(content)
    try:
        recording = read_recording(path)
    except InputError as error:
        problem = str(error)
    else:
        for channel in recording.channels:
            assert not np.isinf(channel.values).any()
            assert channel.rate_hz is None or 0 < channel.rate_hz < np.inf
        return
    assert path.name in problem
    assert problem.endswith(".")
    assert "\n" not in problem


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.fixture(scope="module")
def originals():
    texts = [
        samples.plain(),
        samples.discover(),
        samples.emgworks(),
        *(text(*lines) for lines, _ in LAYOUTS.values()),
    ]
    return [*map(str.encode, texts), texts[0].encode("utf-16"), gzip.compress(texts[1].encode())]


def test_damaged_text_gives_a_result_or_a_clear_error(folder, originals):
    @settings(max_examples=400)
    @given(st.integers(0, len(originals) - 1), EDITS, st.just(1.0) | PLACES)
    def run(number, edits, keep):
        check(folder / "damaged", damage(originals[number], edits, keep))

    run()


@pytest.mark.parametrize("make", [samples.plain, samples.discover, samples.emgworks])
def test_a_cut_file_gives_the_start_of_the_whole(read, make):
    content = make()
    whole = read(content).channels[0]
    for end in range(len(content) // 4, len(content), 397):
        channel = read(content[:end]).channels[0]
        assert channel.rate_hz == whole.rate_hz
        np.testing.assert_array_equal(channel.values[:-1], whole.values[: len(channel.values) - 1])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"", "empty"),
        (lambda: b"time,emg\n", "no rows of numbers"),
        (lambda: text(*samples.discover().splitlines()[:7]), "no rows of numbers"),
        (lambda: b"1," * limits.LINE_BYTES, "bytes in one line"),
        (lambda: (b"0.5," * limits.COLUMNS + b"1\n") * 3, "4,096 columns"),
        (lambda: b"note\n" * 6000 + b"1,2\n" * 9, "first 5,000 lines"),
        (lambda: gzip.compress(b"0.00000\n" * (limits.PACKING_GRACE_BYTES // 7), 6), "500 times its size"),
        (lambda: gzip.compress(samples.plain().encode())[:-200], "cut short"),
        (lambda: b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        (lambda: np.random.default_rng(0).bytes(5000), "not text"),
    ],
)
def test_refusals_name_the_cause(read, make, words):
    with pytest.raises(InputError, match=words):
        read(make())


@pytest.mark.parametrize(("limit", "words"), [("FILE_BYTES", "500 bytes"), ("SAMPLES", "500 samples")])
def test_size_limits(read, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 500)
    with pytest.raises(InputError, match=words):
        read(samples.plain())


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)
    with pytest.raises(InputError, match="Check the path"):
        read_recording(tmp_path / "absent.csv")

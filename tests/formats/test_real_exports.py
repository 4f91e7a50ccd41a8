"""Other people's files, against the reading that comes with them."""

import json

import pytest

from emg_stream.formats import read_recording
from emg_stream.formats.description import describe
from tests.formats.samples import warned
from tests.support import shared_recording


def expectations(folder):
    return json.loads(shared_recording(f"{folder}/expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("number", range(27))
def test_every_field_is_as_expected(number):
    expected = expectations("formats")[number]
    facts = describe(read_recording(shared_recording(f"formats/{expected['file']}")))
    assert facts["format"] == expected["dialect"].replace("semicolon", "plain")
    assert len(facts["channels"]) == len(expected["emg_channels"]), expected["file"]
    for channel, right in zip(facts["channels"], expected["emg_channels"], strict=True):
        for key in ("name", "column", "unit", "samples"):
            assert channel[key] == right[key], expected["file"]
        rate = pytest.approx(right["rate_hz"], rel=1e-5) if expected["rate_in_file"] else None
        assert channel["rate_hz"] == rate
        assert channel["rms"] == pytest.approx(right["rms"], rel=1e-7)
        assert channel["first"] == pytest.approx(right["first"], rel=1e-7)
    assert any("--rate HZ" in warning for warning in facts["warnings"]) != expected["rate_in_file"]


def test_no_file_is_left_untested():
    assert len(expectations("formats")) == 27


def test_fatigue_recordings_have_their_rate_and_no_warning():
    for expected in expectations("fatigue"):
        recording = read_recording(shared_recording(f"fatigue/{expected['file']}"))
        assert [s.info.rate_hz for s in recording.signals()] == [pytest.approx(expected["rate_hz"], rel=1e-6)]
        assert recording.warnings == (), expected["file"]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("noraxon_record_japanese_envelope.csv", "rectified or smoothed"),
        ("openbci_gui_v6.txt", "too low for fatigue spectra"),
        ("plain_time_ms_irregular.txt", "read as milliseconds"),
        ("clock_time_damaged_by_spreadsheet.csv", "about 1000 Hz"),
    ],
)
def test_doubts_are_told(file, words):
    assert warned(read_recording(shared_recording(f"formats/{file}")), words)

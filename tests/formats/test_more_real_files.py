"""Other people's binary files, against the reading that comes with them."""

import gzip
import json
from datetime import datetime

import pytest

from emg_stream.formats import read_recording
from emg_stream.formats.description import describe
from tests.support import assert_refused, cli, shared_recording

FORMATS = {
    "mat_v5_bare_vector.mat": "matlab",
    "mat_v5_delsys_export.mat": "delsys-mat",
    "mat_v5_noraxon_mr3.mat": "noraxon-mat",
    "mat_v73_struct_with_rate.mat": "matlab",
    "delsys_emgworks.hpf": "delsys-hpf",
    "opensignals.h5": "opensignals-h5",
    "biopac.acq": "biopac-acq",
    "emg_healthy.hea": "wfdb",
    "tmsi.Poly5": "tmsi-poly5",
    "spike2.smr": "spike2",
    "backyard_brains.wav": "wav",
    "channels_first.npy": "npy",
}
REFUSED = "delsys_discover.shpf"


def real(name):
    return shared_recording(f"more_formats/{name}")


def expectations():
    return {each["file"]: each for each in json.loads(real("expected.json").read_text(encoding="utf-8"))}


def assert_as_expected(recording, name):
    expected, facts = expectations()[name], describe(recording)
    assert facts["format"] == FORMATS[name]
    for channel, right in zip(facts["channels"], expected["emg_channels"], strict=True):
        assert [channel[key] for key in ("name", "column", "unit", "samples")] == [
            right[key] for key in ("name", "column", "unit", "samples")
        ]
        assert channel["rate_hz"] == (right["rate_hz"] and pytest.approx(right["rate_hz"], rel=1e-6))
        assert [channel["rms"], *channel["first"]] == pytest.approx([right["rms"], *right["first"]], 1e-6, 0)
    assert [[round(event.t, 6), event.message] for event in recording.events] == expected.get("markers", [])
    assert any("--rate HZ" in warning for warning in facts["warnings"]) != expected["rate_in_file"]


@pytest.mark.parametrize("name", FORMATS)
def test_every_field_is_as_expected(name):
    assert_as_expected(read_recording(real(name)), name)


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"emg_healthy.hea"}))
def test_a_packed_copy_under_another_name_reads_the_same(read, name):
    assert_as_expected(read(gzip.compress(real(name).read_bytes(), 1)), name)


def test_no_file_is_left_untested():
    assert set(expectations()) == {*FORMATS, REFUSED}


@pytest.mark.parametrize(
    ("name", "started"),
    [("delsys_emgworks.hpf", (2017, 9, 28, 13, 16, 42)), ("opensignals.h5", (2017, 1, 23, 10, 28, 51))],
)
def test_the_date_is_read(name, started):
    assert read_recording(real(name)).started == datetime(*started)


@pytest.mark.slow
def test_the_file_that_cannot_be_read_is_refused_with_its_export_steps():
    assert_refused(cli("info", real(REFUSED)), 2, ".shpf", "Trigno Discover", "Export", "CSV")

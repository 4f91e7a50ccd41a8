"""Telling formats apart, refusing some by name, and unpacking."""

import bz2
import pickle
import sys

import pytest

from emg_stream.formats import limits, read_recording
from emg_stream.formats.refusals import REFUSALS
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.damage.originals import ORIGINALS


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_of_any_level(read, level):
    assert len(read(bz2.compress(samples.plain().encode(), level)).channels) == 2


@pytest.mark.parametrize("header", ["BZh9", "trial 1\nemg 2", "S64", "1 2\n3 4"])
def test_text_that_begins_like_another_format_is_text(read, header):
    assert (
        read(samples.text(header, *samples.rows_of(samples.emg(), samples.emg(1), separator=" "))).format
        == "plain"
    )


@pytest.mark.parametrize("refusal", REFUSALS, ids=lambda refusal: refusal.suffixes[0])
def test_a_known_format_is_refused_with_its_steps_unless_it_is_really_a_table(tmp_path, refusal):
    path = tmp_path / f"trial{refusal.suffixes[0].upper()}"
    path.write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError) as caught:
        read_recording(path)
    assert refusal.name in str(caught.value)
    assert refusal.steps in str(caught.value)
    path.write_text(samples.plain(), encoding="utf-8")
    assert read_recording(path).format == "plain"


def test_a_pickle_is_known_by_its_content(read):
    with pytest.raises(InputError, match="pickle"):
        read(pickle.dumps(samples.emg()))


@pytest.mark.parametrize(
    ("name", "package"),
    [("v73.mat", "h5py"), ("old.acq", "bioread"), ("a.smr", "neo"), ("header.hea", "wfdb")],
)
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, name, package):
    ORIGINALS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"{package}.*\[formats\]"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("name", ORIGINALS)
def test_the_limit_on_samples_holds_for_every_reader(tmp_path, monkeypatch, name):
    ORIGINALS[name](tmp_path / name)
    monkeypatch.setattr(limits, "SAMPLES", 300)
    with pytest.raises(InputError, match="more than"):
        read_recording(tmp_path / name)

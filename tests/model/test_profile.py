import json

import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.profile import load_profile, save_profile
from emg_stream.model.stream import StreamInfo
from tests.support import ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "profile_v1.json"
CONTENT = json.loads(VERSION_1.read_text(encoding="utf-8"))
BICEPS = CONTENT["channels"][0]


def test_version_1_is_read_and_written_as_it_always_was(tmp_path):
    profile = load_profile(VERSION_1)
    assert profile.unit == "mV"
    found = [(each.name, each.noise_rms, each.mvc_rms) for each in profile.channels]
    assert found == [("biceps", 0.004, 0.8), ("triceps", 0.005, 0.5)]
    save_profile(profile, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == CONTENT
    assert [path.name for path in tmp_path.iterdir()] == ["again.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_by_a_windows_editor_is_read(tmp_path, encoding):
    (tmp_path / "p.json").write_text(json.dumps(CONTENT), encoding=encoding)
    assert load_profile(tmp_path / "p.json") == load_profile(VERSION_1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not an emg-stream profile"),
        ("[]", "not an emg-stream profile"),
        ("[" * 100_000, "not an emg-stream profile"),
        (json.dumps(CONTENT)[:-20], "cut short"),
        (json.dumps(CONTENT | {"version": 2}), "version 2.*Update"),
        (json.dumps(CONTENT | {"channels": []}), "damaged"),
        (json.dumps(CONTENT | {"channels": [BICEPS, BICEPS]}), "same name"),
        (json.dumps(CONTENT | {"channels": [BICEPS | {"mvc_rms": 0}]}), "mvc_rms"),
        (json.dumps(CONTENT | {"channels": [BICEPS | {"mvc_rms": float("nan")}]}), "mvc_rms"),
    ],
    ids=range(9),
)
def test_a_bad_profile_is_refused(tmp_path, text, words):
    (tmp_path / "p.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_profile(tmp_path / "p.json")


def test_a_missing_profile_or_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read the profile .*none\.json"):
        load_profile(tmp_path / "none.json")
    with pytest.raises(InputError, match=r"Cannot write .*p\.json"):
        save_profile(load_profile(VERSION_1), tmp_path / "none" / "p.json")


def test_a_failed_save_leaves_the_earlier_profile_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.json").write_text("earlier", encoding="utf-8")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_profile(load_profile(VERSION_1), tmp_path / "p.json")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["earlier"]


def test_a_profile_fits_by_name_in_any_order_and_refuses_by_name():
    profile = load_profile(VERSION_1)
    fitted = profile.fit(StreamInfo(2000.0, ("triceps", "biceps"), "mV"))
    assert [each.mvc_rms for each in fitted] == [0.5, 0.8]
    with pytest.raises(InputError, match="no calibration for soleus"):
        profile.fit(StreamInfo(2000.0, ("biceps", "soleus"), "mV"))
    with pytest.raises(InputError, match="counts"):
        profile.fit(StreamInfo(2000.0, ("biceps",), "counts"))

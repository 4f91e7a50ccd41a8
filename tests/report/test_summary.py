"""Results that the first release stored."""

import shutil

import pytest

from emg_stream.report import folders
from emg_stream.report.summary import write_summary
from tests.report.helpers import analyze, rows_of, write_recording
from tests.support import ROOT

FIRST = ROOT / "tests" / "fixtures" / "results_v1"


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(FIRST, tmp_path / "out")


@pytest.mark.slow
def test_they_join_a_new_summary_with_every_column_in_its_place(out, tmp_path):
    analyze(write_recording(tmp_path / "new.csv"), out)
    before, after = rows_of(FIRST / "summary.csv"), rows_of(out / "summary.csv")
    assert [row["result"] for row in after] == ["arm"] * 3 + ["new"]
    for old, new in zip(before, after, strict=False):
        assert list(new.items())[: len(old)] == list(old.items())
        assert (new["slowing_pct"], "earlier version" in new["fatigue_reason"]) == ("", True)
    assert not (out / "summary-2.csv").exists()


def test_they_make_a_summary_on_their_own(out):
    assert write_summary(out, overwrite=False) == (out / "summary.csv", [])
    assert "fatigued" in (out / "summary.html").read_text(encoding="utf-8")


def test_a_users_file_survives_although_we_now_write_one_of_its_name(out):
    (out / "arm" / "sets.csv").write_text("mine", encoding="utf-8")
    (out / "arm" / "features.csv").write_text("old", encoding="utf-8")
    (out / "draft").mkdir()
    (out / "draft" / "sets.csv").write_text("ours", encoding="utf-8")
    folders.publish(out / "draft", out / "arm")
    assert {each.name: each.read_text(encoding="utf-8") for each in (out / "arm").iterdir()} == {
        "sets.csv": "ours",
        "sets-2.csv": "mine",
    }

"""The scores on real recordings, which docs/fatigue.md reports."""

import subprocess
import sys

import pytest

from tests.support import ROOT, shared_recording
from tools.scoring import recordings


@pytest.fixture(scope="module")
def scores():
    return [recordings.score(case) for case in recordings.read_cases(shared_recording("fatigue"))]


@pytest.mark.slow
def test_fatigue_with_a_strong_basis_reaches_level_2_but_not_in_the_first_fifth(scores):
    shares = {
        each.case.name: each.onset_share
        for each in scores
        if each.case.kind == "fatiguing" and each.case.strong
    }
    assert len(shares) == 7
    assert all(share is not None and share > 0.2 for share in shares.values()), shares


def test_no_control_reaches_level_2(scores):
    assert [len(each.course.alarms) for each in scores if each.case.kind == "control"] == [0] * 4


def test_the_level_is_steady_where_the_textbook_rule_flickers(scores):
    assert recordings.changes_per_minute(scores) <= 6
    assert recordings.changes_per_minute(scores, "fatigue_level_raw") > 30


def test_counts_agree_with_the_authors(scores):
    judged = {each.case.name: each.count_holds for each in scores if each.count_holds is not None}
    assert len(judged) == 8
    assert all(judged.values()), judged


def test_the_faults_that_the_recordings_are_known_for_are_flagged(scores):
    faults = {each.case.name: each.course.faults for each in scores}
    assert "spikes" in faults["curls_a321_10_5"]
    assert "clipping" in faults["reps_borg_clipped"] & faults["legpress_dropouts"]
    assert "hum" in faults["hold_biceps_20lb"] & faults["hold_notched_hum_start"] & faults["trunk_ecg_hum"]
    assert not faults["curls_a321_15_3"] | faults["bursts_biceps"] | faults["grid64_vastus_lateralis"]


@pytest.mark.slow
def test_the_tool_says_what_to_do_without_recordings(tmp_path):
    command = [sys.executable, ROOT / "tools" / "score_fatigue.py", "--folder", tmp_path]
    process = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert process.returncode == 2
    assert "has no expected.json" in process.stderr

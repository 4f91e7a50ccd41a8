"""A seeded part of the scores on real recordings that docs/fatigue.md reports."""

import json
import subprocess
import sys

import numpy as np
import pytest

from emg_stream.analysis.constants import Rule
from emg_stream.formats import read_recording
from tests.support import ROOT, shared_recording
from tools.scoring import fitting, studies
from tools.scoring.live import follow

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scored():
    cases = studies.read_cases(shared_recording("studies"), share=0.3, seed=1)
    return cases, *zip(*map(fitting.run_and_keep_blocks, cases), strict=True)


@pytest.fixture(scope="module")
def faulty():
    folder, courses = shared_recording("fatigue"), {}
    for entry in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        signal = read_recording(folder / entry["file"], channels=[entry["primary_channel"]]).signals()[0]
        (course,) = follow([signal.data[:, 0]], signal.info.rate_hz, signal.info.unit)
        courses[entry["file"].partition(".")[0]] = entry, course
    return courses


def test_a_part_of_the_studies_is_within_chance_of_every_target(scored):
    outcomes = studies.tally(zip(*scored[:2], strict=True))
    for key, (_, target) in studies.TARGETS.items():
        count = len(outcomes[key])
        assert count >= 5
        chance = 1.5 * np.sqrt(target * (1 - target) / count)
        miss = (target - np.mean(outcomes[key])) * (1 if target > 0.5 else -1)
        assert miss <= chance, key


def test_the_plain_rule_raises_far_more_false_alarms(scored):
    ours, plain = (
        studies.tally(zip(*scored[:2], strict=True), alarm)["control"]
        for alarm in (studies.first_alarm, studies.plain_alarm)
    )
    assert sum(plain) > 5 * max(sum(ours), 1)


def test_a_rule_is_chosen_without_the_person_that_it_is_scored_on(scored):
    cases, _, blocks = scored
    case, rule = next(fitting.Fit(cases, blocks).leaving_out("person"))
    others = [place for place, each in enumerate(cases) if each.person != case.person]
    assert rule == fitting.Fit([cases[at] for at in others], [blocks[at] for at in others]).best()
    assert Rule() in fitting.CANDIDATES


def test_the_level_is_steady_where_the_textbook_rule_flickers(scored):
    runs = [courses[0] for case, courses in zip(*scored[:2], strict=True) if case.kind == "fatiguing"]
    assert np.median([run.changes() / run.t[-1] * 60 for run in runs]) <= 6
    assert np.median([run.changes("fatigue_level_raw") / run.t[-1] * 60 for run in runs]) > 30


def test_recordings_of_other_studies_are_counted_and_no_control_alarms(faulty):
    for name, (entry, course) in faulty.items():
        if entry["class"] == "control":
            assert not len(course.alarms), name
        if entry["repetitions"] and entry["class"] == "fatiguing":
            assert abs(len(course.repetitions) - entry["repetitions"]) <= max(
                1, 0.05 * entry["repetitions"]
            ), name


def test_the_faults_that_the_recordings_are_known_for_are_flagged(faulty):
    faults = {name: course.faults for name, (_, course) in faulty.items()}
    assert "spikes" in faults["curls_a321_10_5"]
    assert "clipping" in faults["reps_borg_clipped"] & faults["legpress_dropouts"]
    assert "hum" in faults["hold_biceps_20lb"] & faults["hold_notched_hum_start"] & faults["trunk_ecg_hum"]
    assert not faults["curls_a321_15_3"] | faults["bursts_biceps"] | faults["grid64_vastus_lateralis"]


def test_the_tool_says_what_to_do_without_recordings(tmp_path):
    command = [sys.executable, ROOT / "tools" / "score_fatigue.py", "--folder", tmp_path]
    process = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert process.returncode == 2
    assert "has no index.json" in process.stderr

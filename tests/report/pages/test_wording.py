from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream.model.results import BASELINE_RESET, Event
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.repetitions import Detection
from emg_stream.report.pages.wording import headline, story
from tests.report.helpers import windows_of


def channel(*stretches, name="biceps", grid=False, events=()):
    times, values = windows_of(*stretches)
    run = SimpleNamespace(
        plan=SimpleNamespace(
            grids=(), settings=SimpleNamespace(grid=grid), info=SimpleNamespace(channels=[name])
        ),
        windows=SimpleNamespace(events=events, values={key: each[:, None] for key, each in values.items()}),
        times=times,
        hop_s=1.0,
    )
    found = Findings(run, 0, Detection([], 0, 1.0, np.nan))
    found.__dict__["row"] = {
        "usable_pct": 100 * np.mean(~found.lost),
        "good_pct": 100 * np.mean(found.faults == 0),
    }
    return found


REASON_OF_LEVEL = {0: "fresh", 1: "early", 2: "fatigued", 3: "very_fatigued", None: "brief"}


@pytest.mark.parametrize(
    ("peaks", "grid", "expected"),
    [
        ([0, 0], False, "No fatigue was found."),
        (
            [1, 0, None],
            False,
            "No clear fatigue was found, only early signs in e0. There is no verdict for e2.",
        ),
        ([2, 1, 3, 2], False, "Fatigue was found in e0, e2 and e3."),
        ([None], False, "There was too little good signal from a working muscle for a verdict."),
        ([2] + [0] * 63, False, "Fatigue was found in 1 of 64 channels."),
        ([2] + [0] * 63, True, "The grid as a whole shows no clear fatigue, though 1 of 64 channels did."),
        ([2] * 40 + [0] * 24, True, "Fatigue was found in 40 of 64 channels."),
    ],
)
def test_headline(peaks, grid, expected):
    channels = [channel((9, REASON_OF_LEVEL[peak]), name=f"e{k}", grid=grid) for k, peak in enumerate(peaks)]
    assert headline(channels) == expected


def test_fresh_is_not_said_of_the_time_after_the_sensor_fell_off():
    found = channel((20, "fresh"), (60, "flat"))
    assert headline([found]) == "No fatigue was found. The signal of biceps was lost before the end."
    assert "says nothing of the time after 20 s. 75% of the signal was not usable" in story(found)


@pytest.mark.parametrize(
    ("found", "said", "unsaid"),
    [
        (
            channel((29, "fresh"), (9, "fatigued")),
            "slowed during this work. Fatigue set in at 30 s.",
            "ended",
        ),
        (channel((9, "very_fatigued"), (9, "fresh")), "Later the level ended at 0, fresh", "reset"),
        (channel((9, "fatigued"), (9, "fresh"), events=[Event(9, BASELINE_RESET, "")]), "was reset", "Later"),
        (channel((20, "fresh"), (30, "varied")), "30 s of work after 20 s could not be judged", "lost"),
        (channel((20, "no_work")), "No contraction was found.", "usable"),
    ],
)
def test_a_story_says_no_more_than_the_numbers_do(found, said, unsaid):
    assert said in story(found)
    assert unsaid not in story(found)

from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream.model.results import BASELINE_RESET, Event
from emg_stream.report.pages.wording import headline, story


def channel(name="biceps", peak=2, grid=False, events=(), hum=0.0, **row):
    row = {
        "fatigue_level_peak": peak,
        "fatigue_level_end": peak,
        "fatigue_onset": 30.0,
        "mdf_start": 80.0,
        "mdf_end": 60.0,
        "mdf_change_pct": -25.0,
        "rms_change_pct": 20.0,
        "jasa": "fatigue",
        "good_pct": 100 * (1 - hum),
        "active_s": 40.0,
    } | row
    run = SimpleNamespace(
        plan=SimpleNamespace(settings=SimpleNamespace(grid=grid)), windows=SimpleNamespace(events=events)
    )
    index = np.array([np.nan, 12.0, 3.0])
    return SimpleNamespace(name=name, row=row, run=run, fault_shares={"hum": hum}, series=lambda key: index)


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
    assert headline([channel(f"e{k}", peak, grid) for k, peak in enumerate(peaks)]) == expected


@pytest.mark.parametrize(
    ("found", "said", "unsaid"),
    [
        (channel(), "fell by 25%, from 80 to 60 Hz. The amplitude rose", "care"),
        (channel(rms_change_pct=-6.0), "ended fatigued", "amplitude rose"),
        (channel(peak=3, fatigue_level_end=0), "peaked at level 3 and later eased to level 0", "ended"),
        (channel(fatigue_level_end=0, events=[Event(40, BASELINE_RESET, "")]), "was reset", "eased"),
        (channel(mdf_change_pct=0.0), "12% under its baseline; look at the trend", "usual pattern"),
        (channel(hum=0.6), "60% of the signal had a fault, mostly “hum”", "No verdict"),
        (channel(peak=None, active_s=0.0), "no contraction was found", "Hz"),
        (channel(peak=None), "needs 6 s", "Hz"),
    ],
)
def test_a_story_says_no_more_than_the_numbers_do(found, said, unsaid):
    assert said in story(found)
    assert unsaid not in story(found)

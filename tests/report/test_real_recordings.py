"""MDF at the start and the end, against figures computed with plain scipy from the same recordings."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import signal

from emg_stream import analyze, extract_features, read_recording
from emg_stream.model.settings import AnalysisSettings
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.collect import collect
from tests.support import shared_recording

CLEAN = [
    "bursts_biceps",
    "curls_a321_15_3",
    "curls_a321_5_2",
    "curls_g998_10_1",
    "grid64_vastus_lateralis",
    "shoulder_selfrated_left",
    "shoulder_selfrated_right",
    "twitches_thumb_mostly_rest",
]
DEPENDS_ON_THE_FIRST_WINDOW = ["curls_g998_10_1"]


@cache
def load(name):
    """Return the primary channel, and the reference's MDF at its start and end."""
    entries = json.loads(shared_recording("fatigue/expected.json").read_text(encoding="utf-8"))
    assert sorted(entry["file"] for entry in entries if not entry["faults"]) == [
        f"{each}.csv.gz" for each in CLEAN
    ]
    (entry,) = (entry for entry in entries if entry["file"] == f"{name}.csv.gz")
    (found,) = read_recording(
        shared_recording(f"fatigue/{name}.csv.gz"), channels=[entry["primary_channel"]]
    ).signals()
    reference = entry["reference"][entry["primary_channel"]]
    return found, (reference["mdf_start_hz"], reference["mdf_end_hz"])


def by_the_reference_method(found, delay_s=0.0):
    rate_hz, window = found.info.rate_hz, round(found.info.rate_hz)
    x = signal.sosfiltfilt(
        signal.butter(4, (20, 450), "bandpass", fs=rate_hz, output="sos"), found.data[:, 0]
    )
    windows = np.lib.stride_tricks.sliding_window_view(x[round(delay_s * rate_hz) :], window)[:: window // 2]
    values = extract_features(windows.T, rate_hz, ["rms", "mdf"])
    mdf = values["mdf"][values["rms"] > 0.25 * np.percentile(values["rms"], 95)]
    tenth = round(len(mdf) / 10)
    return np.median(mdf[:tenth]), np.median(mdf[-tenth:])


@pytest.mark.parametrize("name", CLEAN)
def test_on_the_references_own_windows_mdf_equals_it(name):
    found, expected = load(name)
    assert by_the_reference_method(found) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("name", CLEAN)
def test_start_and_end_are_within_five_percent(name):
    (found, (start, end)), tolerance = load(name), 0.05
    if name in DEPENDS_ON_THE_FIRST_WINDOW:
        starts = [by_the_reference_method(found, delay_s)[0] for delay_s in np.arange(0, 0.5, 0.05)]
        assert np.ptp(starts) > 0.15 * start
        # Its first lift is flagged for spikes too, and is left out, so the start is only this good.
        start, tolerance = np.median(starts), 0.12
    run = collect(found, AnalysisSettings(), None, [], False, lambda share: None)
    first, last = Findings(run, 0, None).start_and_end("mdf")
    assert (first, last) == (pytest.approx(start, rel=tolerance), pytest.approx(end, rel=0.05))


@pytest.mark.parametrize(
    ("name", "count"), [("bursts_biceps", 9), ("reps_biceps_fatigue", 30), ("hold_notched_hum_start", 0)]
)
def test_each_contraction_has_one_onset_and_a_hold_without_rest_has_none(name, count):
    assert len(analyze(shared_recording(f"fatigue/{name}.csv.gz")).onsets) == count

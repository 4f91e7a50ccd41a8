"""Made-up files with faults that users of other programs have met, against their right readings."""

import json

import numpy as np
import pytest
from scipy.signal import welch

from emg_stream.formats import read_recording
from emg_stream.formats.description import describe
from tests.formats.samples import warned
from tests.support import shared_recording

CASES = 11


@pytest.mark.parametrize("number", range(CASES))
def test_each_gives_its_expected_values(number):
    cases = json.loads(shared_recording("reported/expected.json").read_text(encoding="utf-8"))
    assert len(cases) == CASES
    case = cases[number]
    recording = read_recording(shared_recording(f"reported/{case['file']}"))
    facts = describe(recording)["channels"]
    for channel, own, right in zip(recording.channels, facts, case["emg_channels"], strict=True):
        for key in ("name", "column", "unit", "samples"):
            assert own[key] == right[key]
        assert (own["rate_hz"], own["rms"]) == pytest.approx((right["rate_hz"], right["rms"]), rel=1e-6)
        hertz, power = welch(channel.values[~np.isnan(channel.values)], channel.rate_hz, nperseg=1024)
        total = np.cumsum(power * (hertz >= 20) * (hertz <= 450))
        assert hertz[np.searchsorted(total, total[-1] / 2)] == pytest.approx(right["median_hz"], rel=0.05)
    (signal,) = recording.signals()
    gaps = [
        [s.start / signal.info.rate_hz, s.stop / signal.info.rate_hz]
        for s in signal.stretches()
        if s.data is None
    ]
    assert gaps == case.get("gap_spans_s", [])
    placed = [[pytest.approx(event.t, abs=0.01), event.message] for event in recording.events]
    assert placed == case.get("markers", [])
    assert warned(recording, "cannot be placed") == ("markers_unplaceable" in case)
    assert "sheet" not in case or warned(recording, f'"{case["sheet"]}"')

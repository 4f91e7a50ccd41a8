"""A gap of any length, live, in the file, on reading and in replay."""

import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.analysis.analyzer import Analyzer, analyze_signal
from emg_stream.model.records import to_records
from emg_stream.model.results import Fast, Slow
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Gap, StreamInfo
from tests.engine.scripted import RATE, Scripted, curls, only, run
from tests.outputs.recordings import streams_of

HOUR, YEAR = 3_600_123, 31_536_000_777
BEFORE, AFTER = curls(7), curls(10, 1)


def through_gap(path, pieces, **more):
    note = lambda session: session.note("task_end", "after")  # noqa: E731
    return run(
        Scripted([BEFORE, *(Gap(each, "asleep") for each in pieces), AFTER, note], **more), record=path
    )


@pytest.mark.slow
@pytest.mark.parametrize("gap", [60_400, 200_000, HOUR, YEAR])
def test_a_gap_leaves_later_times_true_everywhere(tmp_path, gap):
    live = through_gap(path := tmp_path / "a.xdf", [gap])
    end_s = (17_000 + gap) / RATE
    assert not only(live, "warning")
    assert [(each["t"], each["samples"]) for each in only(live, "gap")] == [(7.0, gap)]
    assert live[-1] == {"type": "end", "samples": 17_000, "lost_samples": gap}
    assert end_s - 0.3 < only(live, "slow")[-1]["t"] <= end_s
    assert len(only(live, "slow")) < (17 + 61) / 0.256
    assert path.stat().st_size < 3e6

    recording = read_recording(path)
    (signal,) = recording.signals()
    stretches = signal.stretches()
    assert [each.stop for each in stretches] == [7000, 7000 + gap, 17_000 + gap]
    np.testing.assert_array_equal(stretches[2].data, AFTER)
    assert len(signal.data) == 17_000 + (gap if gap < 300_000 else 60_000)
    assert recording.events[-1].t == end_s
    assert recording.shown().t.tolist() == [each["t"] for each in only(live, "slow")]
    stamps = streams_of(path)["raw"]["time_stamps"]
    assert stamps[-1] - stamps[0] == pytest.approx(end_s - 0.001, abs=1e-4)

    start, *offline = analyze_signal(signal, AnalysisSettings(), events=recording.events)
    offline = [record for result in offline for record in to_records(result, start)]
    replay = run(path)
    for kind in ("slow", "repetition", "set", "task_end", "end"):
        assert only(live, kind) == only(replay, kind) == only(offline, kind)


@pytest.mark.slow
def test_an_outage_that_is_told_bit_by_bit_gives_the_same_and_takes_no_more_space(tmp_path):
    whole = through_gap(tmp_path / "a.xdf", [HOUR])
    assert only(through_gap(tmp_path / "b.xdf", [123, *[900] * 4000]), "slow") == only(whole, "slow")
    assert (tmp_path / "b.xdf").stat().st_size < 1.01 * (tmp_path / "a.xdf").stat().st_size


@pytest.mark.slow
def test_the_stamps_in_the_file_count_a_sleep_that_the_clock_missed(tmp_path):
    through_gap(tmp_path / "a.xdf", [HOUR], clock_counts_gaps=False)
    stamps = streams_of(tmp_path / "a.xdf", dejitter_timestamps=False)["raw"]["time_stamps"]
    assert stamps[-1] - stamps[0] == pytest.approx((16_999 + HOUR) / RATE, abs=1e-4)


@pytest.mark.slow
def test_a_run_that_ends_in_a_long_gap_keeps_its_length_and_markers(tmp_path):
    steps = [BEFORE, Gap(HOUR, "off"), lambda session: session.note("task_end", "x"), Gap(YEAR, "off")]
    live = run(Scripted(steps), record=tmp_path / "a.xdf")
    replay = run(tmp_path / "a.xdf", speed=1000)
    assert replay[-1] == live[-1] == {"type": "end", "samples": 7000, "lost_samples": HOUR + YEAR}
    assert [each["t"] for each in only(replay, "task_end")] == [(7000 + HOUR) / RATE]


@pytest.mark.slow
@pytest.mark.parametrize("rest", [1, 13, 255, 1024, 7777])
def test_skipping_gives_the_features_that_pushing_every_missing_sample_gives(rest):
    hum = 0.05 * np.sin(2 * np.pi * 50 * np.arange(10_000) / RATE)[:, None]

    def features_after(skip):
        analyzer = Analyzer(StreamInfo(RATE, ("a", "b"), "mV"), AnalysisSettings())
        analyzer.push(np.vstack([BEFORE + hum[:7000], np.full((analyzer.settling, 2), np.nan)]))
        analyzer.skip(rest) if skip else analyzer.push(np.full((rest, 2), np.nan))
        results = analyzer.push(AFTER + hum)
        fast = np.concatenate([each.values for each in results if isinstance(each, Fast)])
        return fast, [[each.t, *each.values["mdf"]] for each in results if isinstance(each, Slow)]

    for skipped, pushed in zip(features_after(True), features_after(False), strict=True):
        np.testing.assert_allclose(skipped, pushed, rtol=1e-12)


@pytest.mark.slow
def test_repetitions_after_a_year_have_their_true_times(tmp_path):
    ends = [
        each["end"] for each in only(through_gap(None, [YEAR]), "repetition") if each["channel"] == "left"
    ]
    assert np.array(ends[-3:]) - (7000 + YEAR) / RATE == pytest.approx([3, 6, 9], abs=0.3)

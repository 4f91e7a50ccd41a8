"""The outlets, read by real inlets."""

import json
import subprocess

import numpy as np
import pylsl
import pytest

from emg_stream.sources.synthetic import demo_signal
from tests.support import COMMAND, json_lines


def channel_metadata(inlet):
    channel, found = inlet.info(10).desc().child("channels").child("channel"), []
    while not channel.empty():
        found.append({key: channel.child_value(key) for key in ("label", "unit", "type")})
        channel = channel.next_sibling()
    return found


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    flags = "--headless --jsonl --lsl-out --lsl-prefix lab --lsl-wait 120 --duration 4 --channels 1,2"
    path = tmp_path_factory.mktemp("lsl") / "lines.jsonl"
    with path.open("w") as out, subprocess.Popen([*COMMAND, "run", *flags.split()], stdout=out) as process:
        inlets = {}
        for name in ("health", "events", "slow", "fast", "raw"):
            (found,) = pylsl.resolve_byprop("name", f"lab-{name}", timeout=200)
            inlets[name] = pylsl.StreamInlet(found, recover=False)
        streams = {name: (inlet.info(10), channel_metadata(inlet), [], []) for name, inlet in inlets.items()}
        for inlet in inlets.values():
            inlet.open_stream(10)
        ages = []
        while not any('"end"' in text and "samples" in text for (text,) in streams["events"][2]):
            for name, inlet in inlets.items():
                rows, stamps = inlet.pull_chunk(timeout=0.01, max_samples=20_000)
                streams[name][2].extend(rows)
                streams[name][3].extend(stamps)
                ages += [pylsl.local_clock() - stamps[-1]] if stamps and name == "raw" else []
        for name, inlet in inlets.items():
            rows, stamps = inlet.pull_chunk(timeout=0.02, max_samples=20_000)
            streams[name][2].extend(rows)
            streams[name][3].extend(stamps)
        assert process.wait(60) == 0
    return streams, json_lines(path.read_text()), ages


@pytest.mark.slow
def test_streams_describe_themselves(run):
    streams = run[0]
    assert (streams["raw"][0].type(), streams["events"][0].type()) == ("EMG", "Markers")
    assert streams["raw"][0].nominal_srate() == pytest.approx(26 / 0.0135)
    assert streams["fast"][0].nominal_srate() == pytest.approx(1 / 0.0135)
    assert streams["raw"][1][0] == {"label": "biceps", "unit": "millivolts", "type": "EMG"}
    assert streams["fast"][1][0] == {"label": "biceps.rms", "unit": "mV", "type": "rms"}
    for info, channels, _, _ in streams.values():
        assert len(channels) == info.channel_count()
        assert all(all(channel.values()) for channel in channels)
    assert len({info.source_id() for info, *_ in streams.values()}) == len(streams)


def test_raw_samples_arrive_whole_and_stamped_by_the_clock(run):
    (_, _, rows, stamps), ages = run[0]["raw"], run[2]
    np.testing.assert_array_equal(rows, demo_signal().data[:7704, :2])
    np.testing.assert_allclose(np.diff(stamps), 0.0135 / 26, atol=2e-5)
    assert -0.001 < min(ages) < 1


@pytest.mark.parametrize(("lane", "key"), [("fast", "wl"), ("slow", "mdf")])
def test_features_equal_the_json_lines_and_are_stamped_at_their_windows_end(run, lane, key):
    streams, lines, _ = run
    _, channels, rows, stamps = streams[lane]
    lines = [line for line in lines if line["type"] == lane]
    column = [channel["label"] for channel in channels].index(f"deltoid.{key}")
    assert [row[column] for row in rows] == [line[key][1] for line in lines]
    last_samples = [round(line["t"] * 26 / 0.0135) - 1 for line in lines]
    np.testing.assert_allclose(stamps, np.take(streams["raw"][3], last_samples), atol=1e-4, rtol=0)


def test_events_are_json_and_health_arrives(run):
    streams = run[0]
    assert json.loads(streams["events"][2][-1][0]) == {"type": "end", "samples": 7704, "lost_samples": 0}
    assert (
        streams["health"][2][-1][[channel["label"] for channel in streams["health"][1]].index("connected")]
        == 1
    )

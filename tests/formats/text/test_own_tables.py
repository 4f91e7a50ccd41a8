"""The tables that emg-stream itself writes, given back to it."""

import json

import numpy as np
import pytest

from emg_stream.formats import read_recording
from emg_stream.formats.text.writer import write_csv
from emg_stream.model.recording import Signal
from emg_stream.model.stream import StreamInfo
from emg_stream.model.time_axis import TimeAxis
from tests.formats.samples import emg, warned
from tests.support import ROOT, cli


@pytest.mark.slow
def test_no_table_of_results_passes_for_a_signal(tmp_path):
    done = cli("analyze", ROOT / "replay_data" / "control.csv.gz", "--out", tmp_path)
    tables = list(tmp_path.rglob("*.csv"))
    assert {"features.csv", "repetitions.csv", "summary.csv"} <= {path.name for path in tables}, done.stderr
    for path in tables:
        recording = read_recording(path)
        assert (recording.format, recording.channels) == ("emg-stream-results", ()), path.name
    facts = json.loads(cli("info", next(tmp_path.rglob("features.csv")), "--json").stdout)
    assert facts["warnings"] == [recording.warnings[0]]


@pytest.mark.parametrize(
    "content",
    [
        "t,global_rms,global_mdf\n1.0,0.2,80\n1.25,0.3,81\n",
        "\ufeffchannel;number;set;start;end;rms\n",
        "first,second,segment,start,end,cocontraction_pct\na,b,1,0,9.5,31.2\n",
    ],
)
def test_results_are_told_by_their_titles(read, content):
    assert warned(read(content), "table of emg-stream's results")


def test_an_export_s_gaps_come_back_as_events(tmp_path):
    data = np.column_stack([emg(0), emg(1)])
    data[10:30] = data[100:110] = data[200:205, 0] = np.nan
    signal = Signal(StreamInfo(1000, ("a", "b"), "mV"), data, TimeAxis(((110, 900_000),)))
    write_csv(tmp_path / "a.csv", signal, [])
    events = read_recording(tmp_path / "a.csv").events
    assert [(e.kind, e.t, e.details["samples"]) for e in events] == [("gap", 0.01, 20), ("gap", 0.1, 900_010)]

"""EMG-BIDS export, against the official validator and mne-bids."""

import json
import os
import shutil
import subprocess
import warnings
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import bids_validator_deno
import deno
import numpy as np
import pytest
from numpy.testing import assert_allclose

from emg_stream import read_recording
from emg_stream.cli.commands.export import export
from emg_stream.formats.bids import sidecars
from emg_stream.formats.bids.place import find_place
from emg_stream.formats.bids.writer import Stated, add_recording
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Channel, Recording
from emg_stream.model.results import Event
from emg_stream.report.folders import find_recordings
from tests.formats import binary_samples as made
from tests.formats import samples
from tests.support import assert_refused, cli

RATE = 26 / 0.0135
NAMES = ("=1+1", '"RMS"\tleft', "Gastrocnémius medialis links", "Gastrocnémius medialis rechts")
DATA = made.noise(4, 6001)
DATA[:, 2000:2800] = DATA[1, 5000:5010] = np.nan
EVENTS = (
    Event(0.5, "marker", "=SUM(A1)"),
    Event(0.7, "marker", '"Übung" 2'),
    Event(2.0, "baseline_reset", ""),
)
STARTED = datetime(2024, 2, 29, 13, 14, 15)
TRIAL = Recording(
    Path("trial.xdf"),
    "made up",
    tuple(Channel(name, at, RATE, "mV", DATA[at]) for at, name in enumerate(NAMES)),
    events=EVENTS,
    started=STARTED,
)


def add(root, recording=TRIAL, person="01", task="hold", session=None, **stated):
    return list(add_recording(recording, find_place(root, person, task, session), Stated(task, **stated))[0])


def contents(root):
    return {path.relative_to(root): path.is_file() and path.read_bytes() for path in root.rglob("*")}


def errors_in(root):
    """Run the validator as its own command does, but with the network denied."""
    validator = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    rights = "--allow-read", "--allow-env", "--allow-write", "--allow-run=git", "--allow-sys=osRelease"
    command = [deno.find_deno_bin(), "run", *rights, "--deny-net", "--no-remote", validator, root]
    quiet = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(root.parent / "deno")}
    process = subprocess.run(
        [*command, "--format", "json"], capture_output=True, env=os.environ | quiet, timeout=200
    )
    assert process.stdout, process.stderr
    issues = json.loads(process.stdout)["issues"]["issues"]
    errors = [(issue["code"], issue.get("subCode")) for issue in issues if issue["severity"] == "error"]
    assert bool(process.returncode) == bool(errors)
    return errors


def in_mne(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import mne_bids

        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error").load_data(
            verbose="error"
        )


@pytest.fixture
def root(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def hpf(tmp_path):
    channels = [
        ("a: EMG 1", "Volts", 1259.25926, DATA[0, :1900]),
        ("b: EMG 2", "Volts", 2148.14815, DATA[2, :1900]),
    ]
    return made.write_hpf(tmp_path / "a.hpf", channels)


@pytest.mark.slow
def test_a_growing_dataset_passes_the_validator(root, hpf):
    arguments = (
        "--bids",
        root,
        "--person",
        "P7",
        "--task",
        "hold 50%",
        "--mains",
        "60",
        "--placement",
        "SENIAM",
    )
    assert cli("export", hpf, *arguments).returncode == 0
    add(root)
    add(root, keep_date=True, reference="Bipolar")
    add(root, person="02", session="pre")
    add(root, person="02")
    for unit in None, "counts":
        add(
            root,
            replace(TRIAL, channels=(Channel("筋", 0, 1000.0, unit, DATA[0, :2000]),), events=()),
            task="curl",
        )
    assert len(list(root.rglob("*_emg.bdf"))) == 8
    assert errors_in(root) == []
    for path, row, rate in zip(
        sorted(root.glob("sub-P7/emg/*.bdf")), (0, 2), (1259.25926, 2148.14815), strict=True
    ):
        raw = in_mne(path)
        assert (raw.info["sfreq"], raw.info["line_freq"]) == (pytest.approx(rate, rel=1e-6), 60)
        assert_allclose(raw.get_data()[0, :1900], DATA[row, :1900], atol=1e-7)
    (root / "report.html").write_text("stray")
    assert errors_in(root) == [("NOT_INCLUDED", None)]


@pytest.mark.slow
def test_it_reads_back_equal_in_mne_bids(root):
    (path,) = add(root, mains_hz=50, keep_date=True)
    raw = in_mne(path)
    assert raw.get_channel_types() == ["emg"] * 4
    assert raw.ch_names == ["1+1", "RMS' left", "Gastrocnemius me", "Gastrocnemius ~4"]
    assert (raw.info["sfreq"], raw.info["line_freq"]) == (pytest.approx(RATE, rel=1e-12), 50)
    assert raw.info["meas_date"] in (STARTED.replace(tzinfo=UTC), STARTED.astimezone(UTC))
    assert_allclose(raw.get_data()[:, :6001], np.nan_to_num(DATA) / 1000, rtol=0, atol=1e-10)
    notes = [
        (each["description"], round(each["onset"] * RATE), round(each["duration"] * RATE))
        for each in raw.annotations
    ]
    assert notes == [
        ("'=SUM(A1)", 963, 0),
        ('\'"Übung" 2', 1348, 0),
        ("BAD_gap", 2000, 800),
        ("baseline_reset", 3852, 0),
        ("BAD_gap", 5000, 10),
        ("BAD_padding", 6001, raw.n_times - 6001),
    ]


def test_it_reads_back_here_with_whole_names_and_without_the_date(root):
    (path,) = add(root)
    again = read_recording(path)
    assert [channel.name for channel in again.channels] == [name.replace("\t", " ") for name in NAMES]
    assert_allclose([channel.values for channel in again.channels], DATA, rtol=0, atol=1e-7)
    assert [(e.t, e.kind) for e in again.events] == [(e.t, e.kind) for e in EVENTS]
    assert [e.message for e in again.events[:2]] == [e.message for e in EVENTS[:2]]
    assert again.started is None
    assert not any(b"2024" in (content or b"")[:256] for content in contents(root).values())


def test_an_existing_dataset_only_gains_files_and_rows(root):
    emg = root / "sub-01" / "ses-01" / "emg"
    emg.mkdir(parents=True)
    (root / "dataset_description.json").write_text('{"Name": "theirs"}')
    (root / "participants.tsv").write_bytes(b"participant_id\tage\r\nsub-01\t40")
    (root / "sub-01" / "sub-01_sessions.tsv").write_bytes(b"session_id\nses-01\n")
    (emg / "sub-01_ses-01_task-hold_run-03_emg.edf").write_text("precious")
    before = contents(root)
    paths = [*add(root, session="01"), *add(root), *add(root, person="sub-02")]
    assert [path.name for path in paths] == [
        "sub-01_ses-01_task-hold_run-4_emg.bdf",
        "sub-01_ses-02_task-hold_run-1_emg.bdf",
        "sub-02_ses-01_task-hold_run-1_emg.bdf",
    ]
    after = contents(root)
    assert {
        name.name: after[name].removeprefix(old) for name, old in before.items() if after[name] != old
    } == {
        "participants.tsv": b"\r\nsub-02\tn/a\r\n",
        "sub-01_sessions.tsv": b"ses-02\n",
    }


@pytest.mark.parametrize("fresh", [True, False])
def test_a_failure_leaves_the_folder_as_it_was(root, monkeypatch, fresh):
    if not fresh:
        add(root)
    before, calls = contents(root.parent), []

    def full_disk(layout):
        calls.append(layout)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")
        return "name\n"

    monkeypatch.setattr(sidecars, "channels", full_disk)
    two_rates = replace(TRIAL, channels=(*TRIAL.channels, Channel("slow", 4, 1000.0, "mV", DATA[0])))
    with pytest.raises(InputError, match="No space"):
        add(root, two_rates, person="02")
    assert contents(root.parent) == before


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"person": "../P-7"}, "--person P7"),
        ({"person": "ab"}, "only in case"),
        ({"person": None}, "needs --person"),
        ({"task": "%"}, "--task needs"),
        ({"session": "a_b"}, "--session ab"),
        ({"session": "1"}, "outside any session"),
        ({"overwrite": True}, "new run"),
        ({"out": Path("a.csv")}, "either"),
        ({"mains": "55"}, "mains"),
    ],
)
def test_bad_arguments_change_nothing(root, hpf, changes, words):
    add(root, person="AB")
    before = contents(root.parent)
    with pytest.raises(InputError, match=words):
        export(hpf, **{"bids": root, "person": "AB", "task": "hold"} | changes)
    assert contents(root.parent) == before


@pytest.mark.slow
def test_a_folder_of_other_things_is_refused(tmp_path, hpf):
    assert_refused(cli("export", hpf, "--bids", tmp_path, "--person", "1", "--task", "a"), 2, "other files")


def test_only_the_recordings_of_a_dataset_are_found(root):
    paths = [*add(root), *add(root, person="02", session="1")]
    for folder in root / "derivatives" / "sub-01", root / "sourcedata":
        folder.mkdir(parents=True)
        shutil.copy(paths[0], folder)
    assert find_recordings([root]) == find_recordings([root.parent]) == (paths, [])
    assert find_recordings([paths[1].parent]) == (paths[1:], [])


def test_another_programs_tables_decide_what_is_emg(root):
    (emg := root / "sub-01" / "emg").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")
    path = samples.write_edf(emg / "sub-01_task-a_emg.edf")
    rows = [
        "name\ttype\tunits\tstatus",
        "EMG chin\tECG\tmV\tgood",
        "C3-A2\tEMG\tuV\tgood",
        "left\tEMG\tuV\tbad",
    ]
    (root / "task-a_channels.tsv").write_text("\n".join(rows))
    (emg / "sub-01_task-b_channels.tsv").write_text("name\ttype\nC3-A2\tMISC")
    (emg / "sub-01_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n1.5\t0\tlift\nn/a\t0\tlost\n")
    recording = read_recording(path)
    assert [channel.name for channel in recording.channels] == ["C3-A2"]
    assert [(event.t, event.message) for event in recording.events] == [(1.5, "lift")]
    assert samples.warned(recording, '"left"', "bad")

"""`emg-stream info`, the picker and the progress bar."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest

from emg_stream.cli.terminal import reading
from emg_stream.model.settings import Settings
from tests.formats import samples
from tests.formats.samples import emg, rows_of, seconds, text
from tests.support import assert_refused, cli


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        return tmp_path / "a.csv"

    return file


def test_json(file):
    facts = json.loads(cli("info", file(samples.discover()), "--json", "--channels", "tri*").stdout)
    (channel,) = facts["channels"]
    expected = {
        "name": "triceps (102): EMG 1",
        "column": 2,
        "rate_hz": 2148.1481,
        "unit": "mV",
        "samples": 400,
    }
    assert channel.items() >= expected.items()
    assert channel["rms"] == pytest.approx(np.sqrt(np.mean(emg(1) ** 2)))
    assert [column["reason"] for column in facts["left_out"]] == ["not chosen", "a motion sensor"]


def test_without_a_rate_it_lists_the_channels_and_asks(file):
    process = cli("info", file(text("\x1b[31m[bold]arm,force", *rows_of(emg(0), emg(1)))))
    assert process.returncode == 0
    assert "[bold]arm" in process.stdout
    assert "\x1b" not in process.stdout + process.stderr
    assert "Left out, a mechanical signal" in process.stdout
    assert "--rate HZ" in process.stderr


def test_a_bad_file_is_one_line(file):
    assert_refused(cli("info", file("hello\n")), 2, "a.csv", "no rows of numbers")


def test_importing_the_package_is_light():
    code = "import sys, emg_stream.formats, emg_stream.cli.commands.info; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stdin", "header", "chosen", "asked"),
    [
        (Terminal("nothing\n2\n"), "time,a,b", ["b"], 2),
        (Terminal("\n"), "time,a,b", ["a", "b"], 1),
        (Terminal(""), "time,a,b", ["a", "b"], 1),
        (Terminal("1-2\n"), "time,emg,b", ["emg", "b"], 1),
        (Terminal("2\n"), "time,emg 1,emg 2", ["emg 1", "emg 2"], 0),
        (io.StringIO("2\n"), "time,a,b", ["a", "b"], 0),
    ],
)
def test_the_picker_asks_only_at_a_terminal_and_in_doubt(file, monkeypatch, stdin, header, chosen, asked):
    path = file(text(header, *rows_of(seconds(1000), emg(0), emg(1))))
    monkeypatch.setattr(sys, "stdin", stdin)
    monkeypatch.setattr(sys, "stderr", stderr := Terminal())
    assert [c.name for c in reading.read_interactively(path, Settings()).channels] == chosen
    assert stderr.getvalue().count("press Enter") == asked


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_a_long_read_shows_progress_at_a_terminal(file, monkeypatch, stream):
    path = file(text("emg", *rows_of(emg(0, 200_000))))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(reading, "_LONG_READ_S", -1)
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    reading.read_with_progress(path, Settings(), ())
    assert ("Reading" in stderr.getvalue()) == (stream is Terminal)

"""Cut and corrupted copies of every binary format give a result or one clear line."""

import json
import subprocess
import sys

import pytest

from emg_stream.formats.table import FORMATS
from tests.formats.damage import harness
from tests.formats.damage.originals import ORIGINALS
from tests.support import ROOT

COPIES = 80


@pytest.mark.slow
def test_damaged_copies_give_a_result_or_a_clear_error():
    command = [sys.executable, "-m", harness.__name__, "--copies", str(COPIES)]
    process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    lines = [json.loads(line) for line in process.stdout.splitlines()]
    assert [line for line in lines if "fault" in line] == [], lines[-2:]
    assert (process.returncode, process.stderr) == (0, ""), lines[-1:]
    assert len(lines) == COPIES * len(ORIGINALS) + 1


@pytest.mark.slow
def test_every_binary_reader_has_an_original(tmp_path):
    reached = {"text.own_reader"}
    for name, write in ORIGINALS.items():
        write(tmp_path / name)
        start = (tmp_path / name).read_bytes()[:512]
        reached.add(next((each.module for each in FORMATS if each.matches(start)), None))
    assert reached >= {each.module for each in FORMATS}


def test_the_harness_tells_a_traceback_from_a_clear_error(tmp_path, monkeypatch):
    (path := tmp_path / "empty.mat").touch()
    assert harness.fault_of(path) is None
    monkeypatch.setattr(harness, "read_recording", lambda path: [][0])
    assert "IndexError" in harness.fault_of(path)

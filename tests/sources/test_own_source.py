"""The package of docs/own-source.md, installed by pip and run by the command."""

import os
import re
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from emg_stream import read_recording
from emg_stream.model.errors import EmgStreamError
from emg_stream.sources import schemes
from emg_stream.sources.diagnosis import source_support
from tests.sources.live import connect
from tests.support import ROOT, cli, json_lines


@pytest.mark.slow
def test_the_documented_package_installs_and_runs(tmp_path):
    page, package, site = (
        (ROOT / "docs" / "own-source.md").read_text("utf-8"),
        tmp_path / "src",
        tmp_path / "site",
    )
    package.mkdir()
    for name, text in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (package / name).write_text(text, "utf-8")
    install = ["install", "-q", "--no-index", "--no-build-isolation", "--target", site, package]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    rows, heard = np.random.default_rng(0).integers(-500, 500, (500, 2)).astype("<i2"), []

    def ticker():
        with suppress(OSError):
            word, caller = link.recvfrom(99)
            for first in (0, 100, 300, 400):
                link.sendto(first.to_bytes(4, "little") + rows[first : first + 100].tobytes(), caller)
            heard.extend([word, link.recv(99)])

    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.settimeout(120)
        (thread := threading.Thread(target=ticker)).start()
        paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        process = cli(
            *("run", f"ticker://127.0.0.1:{link.getsockname()[1]}", "--headless", "--jsonl"),
            *("--channels", "right", "--duration", 0.5, "--record", tmp_path / "a.xdf"),
            env=os.environ | {"PYTHONPATH": paths},
        )
        assert process.returncode == 0, process.stderr
        thread.join()
    assert heard == [b"start", b"stop"]
    (end,) = json_lines(process.stdout, "end")
    assert (end["samples"], end["lost_samples"]) == (400, 100)
    (signal,) = read_recording(tmp_path / "a.xdf").signals()
    assert (signal.info.channels, signal.info.unit) == (("right",), "mV")
    np.testing.assert_allclose(
        signal.data[:, 0] * 1000, np.r_[rows[:200, 1], [np.nan] * 100, rows[300:, 1]], 1e-6
    )


def test_a_broken_package_harms_no_other_scheme_and_none_replaces_ours(monkeypatch, request):
    targets = {"gone": "no_such_module:X", "odd": "os:sep", "trigno": "os:sep"}
    found = [EntryPoint(name, target, schemes.ENTRY_POINTS) for name, target in targets.items()]
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: found)
    schemes.all_schemes.cache_clear()
    request.addfinalizer(schemes.all_schemes.cache_clear)
    ready, *lacking = source_support()
    assert ready.startswith("trigno:// lsl://")
    assert "gone:// is broken (ModuleNotFoundError" in lacking[-2]
    with pytest.raises(EmgStreamError, match=r"odd:// is broken \(its entry point is no emg_stream\.Scheme"):
        connect("odd://x")

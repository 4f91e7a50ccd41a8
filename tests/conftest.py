"""Keeps every test on this computer and away from the user's own settings."""

import os
import signal
import tempfile
from pathlib import Path

from hypothesis import settings

from tests.support import LSL_LOOPBACK

_WITH_RUNS = {"cli", "dashboard", "engine", "outputs", "sources"}
_scratch = tempfile.TemporaryDirectory(prefix="emg-stream-tests-", ignore_cleanup_errors=True)
_lsl_config = Path(_scratch.name, "lsl_api.cfg")
_lsl_config.write_text(LSL_LOOPBACK.format(session=f"tests-{os.getpid()}"))
# liblsl falls back to site-wide multicast when the file is missing.
assert _lsl_config.is_file()
os.environ["LSLAPICFG"] = str(_lsl_config)
os.environ["EMG_STREAM_HOME"] = _scratch.name
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
# A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def _compile_kernels():
    """A run that begins before its kernels are compiled takes another course, which has tests of its own."""
    from emg_stream.engine.first_start.kernels import prepare_kernels
    from emg_stream.model.settings import AnalysisSettings

    prepare_kernels(AnalysisSettings(grid=True, features="all", layout="6x1:5mm"), window=True).wait()


def pytest_sessionstart(session):
    """This comes before the workers start, each of which would compile the same kernels."""
    if session.config.getoption("numprocesses", None):
        _compile_kernels()


def pytest_collection_finish(session):
    folders = {folder.name for item in session.items for folder in item.path.parents[:3]}
    if folders & _WITH_RUNS and not hasattr(session.config, "workerinput"):
        _compile_kernels()


def pytest_unconfigure():
    _scratch.cleanup()

"""Keeps every test on this computer and away from the user's own settings."""

import os
import signal
import tempfile
from pathlib import Path

from hypothesis import settings

from tests.support import LSL_LOOPBACK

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


def pytest_unconfigure():
    _scratch.cleanup()

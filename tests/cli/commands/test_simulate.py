"""`simulate --device`, read by `live()` as a second program would."""

import re
import subprocess
from contextlib import contextmanager

import pytest

from emg_stream import live
from tests.support import COMMAND, assert_refused, cli

pytestmark = pytest.mark.slow


@contextmanager
def simulating(*arguments):
    """Yields the address that the simulator prints."""
    command = [*COMMAND, "simulate", "--port", "0", "--sensors", "1", *arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r" on (\S+) until", process.stderr.readline())[1]
        finally:
            process.kill()


def test_a_device_that_calls_is_served_with_its_quirk_and_fault():
    with simulating("--device", "muovi", "--quirk", "plus", "--fault", "drop@0.2+0.05") as address:
        start, *_, end = live(address, duration=0.5)
    assert (len(start["channels"]), end["samples"], end["lost_samples"]) == (64, 900, 100)


def test_a_fault_that_the_device_cannot_have_is_refused():
    assert_refused(cli("simulate", "--device", "serial", "--fault", "zeros@1"), 2, "no --fault zeros", "drop")


@pytest.mark.parametrize(
    ("rate", "query", "reason"),
    [
        (20, "", "envelope"),
        (1000, "", "envelope"),
        (200, "?signal=raw", "too low"),
    ],
)
def test_an_envelope_or_a_low_rate_gives_amplitude_and_says_why_there_is_no_verdict(
    rate, query, reason, tmp_path
):
    quirks = [] if query else ["--quirk", "envelope"]
    with simulating("--device", "serial", "--rate", str(rate), *quirks) as address:
        ran = list(live(address + query, rate=rate, duration=3, record=tmp_path / "a.xdf"))
    for records in (ran, list(live(tmp_path / "a.xdf", speed="max"))):
        fast, slow = ([each for each in records if each["type"] == kind] for kind in ("fast", "slow"))
        # The muscle rests for the first 1.5 s.
        assert fast[-1]["rms"][0] > 2 * fast[0]["rms"][0]
        assert slow[-1]["fatigue_level"] == [None]
        assert reason in slow[-1]["fatigue_reason"][0]

"""What every live source promises. Each byte stream is cut at random places."""

from contextlib import closing

import numpy as np
import pytest

from emg_stream import live, read_recording
from emg_stream.sources.diagnosis import describe_source
from emg_stream.sources.schemes import BUILT_IN
from emg_stream.sources.simulation.options import Fault
from tests.sources.live import Ledger, at_least, connect
from tests.sources.rigs import RIGS
from tests.support import wait_for

LOSS_S = 0.324
"""Whole Trigno frames, and many rounds of a BITalino's sequence number."""


def numbers_of(rig, signal, rows):
    """Which sample of the signal each row is. An invented or scrambled row fails."""
    counts = (rows - rig.offset_mv) / rig.step_mv
    np.testing.assert_allclose(counts, np.rint(counts), atol=0.03)
    sent, numbers = np.rint(signal.data / rig.step_mv), []
    for row in np.rint(counts):
        start = numbers[-1] + 1 if numbers else 0
        numbers.append(start if (sent[start] == row).all() else start + (sent[start:] == row).all(1).argmax())
        assert (sent[numbers[-1]] == row).all()
    return np.array(numbers)


def test_every_scheme_is_held_to_the_contract():
    assert {name.split()[0] for name in RIGS} == set(BUILT_IN)


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_values_a_loss_a_restart_and_a_clean_stop(name, monkeypatch, tmp_path):
    rig = RIGS[name]
    signal, rate_hz = rig.signal(), rig.rate_hz
    # Where only the clock shows a loss, it needs a steady second before it and after it.
    loss_at, restart_at = (1.08, 2.7) if rig.loss_error else (0.54, 1.08)
    faults = [Fault("drop", loss_at, LOSS_S), Fault("restart", restart_at, 0.2)]
    with rig.serve(signal, faults, monkeypatch, tmp_path) as (address, stopped):
        with closing(connect(address, **rig.settings)) as source:
            ledger = Ledger(info := source.open())
            ledger.read(source, lambda ledger: ledger.messages("disconnected"))
            before, gaps = len(ledger.data), list(ledger.gaps)
            ledger.read(source, lambda ledger: ledger.messages("reconnected"))
            ledger.read(source, at_least(ledger.length + 50))
        wait_for(stopped)
        source.close()

    assert (info.channels, info.unit, info.envelope) == (rig.names, "mV", False)
    assert info.rate_hz == pytest.approx(rate_hz)
    first, lost = round(loss_at * rate_hz), round(LOSS_S * rate_hz)
    numbers = numbers_of(rig, signal, ledger.data[:before])
    np.testing.assert_array_equal(numbers, np.r_[:first, first + lost : before + lost])
    assert before + lost > 0.97 * restart_at * rate_hz
    if rig.loss_error:
        assert sum(size for _, size in gaps) == pytest.approx(lost, abs=rig.loss_error)
        assert max(gaps, key=lambda gap: gap[1])[0] == pytest.approx(first, abs=0.1 * rate_hz)
    else:
        assert gaps == [(first, lost)]
    assert ledger.places[before] > ledger.places[before - 1] + 1, "the outage is a gap"
    assert set(np.diff(numbers_of(rig, signal, ledger.data[before : before + 50]))) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in RIGS if name in BUILT_IN and name != "lsl"])
def test_it_records_replays_and_is_described(name, monkeypatch, tmp_path):
    rig = RIGS[name]
    signal, path = rig.signal(), tmp_path / "run.xdf"
    with rig.serve(signal, [], monkeypatch, tmp_path) as (address, _):
        ran = list(live(address, duration=0.4, record=path, **rig.settings))
        if name != "serial":
            assert rig.names[0] in " ".join(describe_source(address))
    (recorded,) = read_recording(path).signals()
    assert recorded.info.channels == rig.names
    np.testing.assert_array_equal(numbers_of(rig, signal, recorded.data), np.arange(round(0.4 * rig.rate_hz)))
    fast = [[each["rms"] for each in run if each["type"] == "fast"] for run in (ran, live(path, speed="max"))]
    assert fast[0]
    np.testing.assert_allclose(*fast, rtol=1e-5)

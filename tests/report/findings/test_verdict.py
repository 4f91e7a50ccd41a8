import numpy as np
import pytest

from emg_stream.model.verdict import CLIPPING, HUM, REASONS
from emg_stream.report.findings.verdict import NO_CONTRACTION, NO_GOOD_SIGNAL, NO_REASON, verdict_of
from tests.report.helpers import windows_of


def verdict(*stretches, **replaced):
    times, values = windows_of(*stretches)
    values |= {key: np.broadcast_to(np.asarray(each, float), times.shape) for key, each in replaced.items()}
    return verdict_of(times, values.__getitem__)


def test_level_number_and_reason_are_of_one_window():
    stretches = (2, "fresh"), (3, "fatigued"), (2, "fresh")
    found = verdict(*stretches, slowing_pct=[30, 2, 20, 14, 9, 1, 0], slowing_pct_ci=[40, 5, 11, 2, 2, 1, 1])
    assert (found.level, found.t, found.slowing_pct, found.slowing_pct_ci) == (2, 4, 14, 2)
    assert (found.reason, found.onset, found.last_level) == (REASONS["fatigued"], 3, 0)


def test_a_fresh_muscle_is_described_by_its_last_level():
    found = verdict((3, "fresh"), (2, "no_work"), slowing_pct=[5, 3, 1, np.nan, np.nan])
    assert (found.level, found.t, found.slowing_pct) == (0, 3, 1)


@pytest.mark.parametrize(
    ("stretches", "reason"),
    [
        ([(1, "no_work"), (20, "flat")], REASONS["flat"]),
        ([(20, "no_work"), (2, "dropout")], NO_CONTRACTION),
        ([(2, "wait_9"), (2, "wait_7"), (30, "no_work")], REASONS["wait_7"]),
        ([(9, "clipping"), (2, "wait_7"), (30, "no_work")], REASONS["clipping"]),
    ],
)
def test_a_missing_verdict_has_the_reason_that_held_during_the_work(stretches, reason):
    found = verdict(*stretches)
    assert (found.level, found.word, found.reason) == (None, "unknown", reason)


def test_old_levels_without_any_good_signal_are_no_verdict_unless_the_fault_was_hum():
    found = verdict((30, "fresh"), quality=CLIPPING, fatigue_reason=np.nan)
    assert (found.level, found.reason) == (None, NO_GOOD_SIGNAL)
    assert verdict((30, "fatigued"), quality=HUM, fatigue_reason=np.nan).level == 2


def test_levels_that_an_earlier_version_stored_stand_without_a_slowing():
    found = verdict((3, "fresh"), (3, "fatigued"), slowing_pct=np.nan, fatigue_reason=np.nan)
    assert (found.level, found.onset, found.reason) == (2, 4, NO_REASON)

"""Chooses the fitted constants of the verdict on some people, so that it can be scored on the others."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from unittest.mock import patch

import numpy as np

from emg_stream.analysis.constants import QUARANTINE_S, Rule
from emg_stream.analysis.fatigue import verdict
from emg_stream.analysis.fatigue.blocks import BLOCK
from emg_stream.analysis.fatigue.slowing import Slowing
from emg_stream.model.verdict import FATIGUED_LEVEL
from tools.scoring.live import Course
from tools.scoring.studies import TARGETS, Case, verdict_outcomes

_CHOICES = {
    "least_pct": (6.0, 7.0),
    "intervals": (1.45, 1.6, 1.75, 1.9, 2.05),
    "settling_s": (0.7, 1.0, 1.4),
    "per_weakening": (0.2, 0.4),
    "step": (1.8, 2.0, 2.2),
}
CANDIDATES = [Rule(**dict(zip(_CHOICES, values, strict=True))) for values in product(*_CHOICES.values())]
_KEYS = ("found", "early", "control", "hard_effort", "backwards", "shuffled")


def run_with(case: Case, rule: Rule) -> list[Course]:
    with patch.object(verdict, "Rule", lambda: rule):
        return case.run()


def run_and_keep_blocks(case: Case) -> tuple[list[Course], np.ndarray]:
    """Run the live analysis, and also return the blocks that it judged. They do not depend on the rule."""
    blocks, update = [np.zeros(0, BLOCK)], Slowing.update

    def keeping(slowing: Slowing, rows: np.ndarray) -> np.ndarray:
        blocks.append(rows.copy())
        return update(slowing, rows)

    with patch.object(Slowing, "update", keeping):
        return case.run(), np.concatenate(blocks)


class Fit:
    """What every candidate would have said of every case."""

    def __init__(self, cases: Sequence[Case], blocks: Sequence[np.ndarray]) -> None:
        self._cases = cases
        firsts = np.cumsum([0, *(len(case.channels) for case in cases)])
        rows = np.concatenate(blocks)
        rows["channel"] += np.repeat(firsts[:-1], list(map(len, blocks)))
        self._errors, self._counts = np.zeros((2, len(CANDIDATES), len(cases), len(_KEYS)))
        for number, rule in enumerate(CANDIDATES):
            judged, alarms = Slowing(firsts[-1], rule).update(rows), np.full(firsts[-1], np.inf)
            found = rows[judged["level"] >= FATIGUED_LEVEL]
            np.minimum.at(alarms, found["channel"], found["t"] + found["seconds"] / 2 + QUARANTINE_S)
            for place, case in enumerate(cases):
                for key, outcome in verdict_outcomes(case, alarms[firsts[place] : firsts[place + 1]]):
                    self._errors[number, place, _KEYS.index(key)] += outcome != (key == "found")
                    self._counts[number, place, _KEYS.index(key)] += 1

    def best(self, chosen: Callable[[Case], bool] = lambda case: True) -> Rule:
        """Return the candidate that finds the most fatigue while its false alarms stay within their targets.

        They may use three quarters of each, since a rule at the very edge would miss on half of new samples.
        Among equals it is the one with the fewest false alarms.
        """
        which = np.array([chosen(case) for case in self._cases])
        rates = self._errors[:, which].sum(axis=1) / np.maximum(self._counts[:, which].sum(axis=1), 1)
        missed, false = rates[:, 0], rates[:, 1:]
        excess = np.maximum(false - [0.75 * TARGETS[key][1] for key in _KEYS[1:]], 0).sum(axis=1)
        return CANDIDATES[int(np.lexsort((false.sum(axis=1), missed, excess))[0])]

    def leaving_out(self, unit: str) -> Iterator[tuple[Case, Rule]]:
        """Yield each case with the rule that was chosen without its "person" or its "study"."""
        rules = {
            left: self.best(lambda case, left=left: getattr(case, unit) != left)
            for left in {getattr(case, unit) for case in self._cases}
        }
        return ((case, rules[getattr(case, unit)]) for case in self._cases)

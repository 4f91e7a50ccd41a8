"""The rate, names and units that a file of arrays keeps somewhere near a signal."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emg_stream.formats.arrays.tree import Place, texts, written
from emg_stream.formats.channels import usable_rate
from emg_stream.formats.columns.names import describe, plain_unit, spaced
from emg_stream.formats.columns.vocabulary import TICKS


def _key(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


RATE = _key(
    r"(?:samp\w* ?(?:rates?|freq\w*)|samples per sec\w*|f ?s|sf|sr"
    r"|s ?rate|s ?freq|f ?samp\w*|abtastrate)(?: hz)?"
)
_ANY_RATE = _key(r"(?:rate|freq|frequency)(?: hz)?|hz")
"""These may as well belong to a filter or a stimulus, so they count only in want of a `RATE`."""
_LOWEST_ANY_RATE_HZ = 100
_INTERVAL = _key(r"(?:samp\w* ?)?interval|samp\w* ?period|dt|isi")
_NAMES = _key(
    r"(?:(?:ch|chan|channel|signal|muscle|column|col)s? ?)?(?:names?|labels?|titles?)"
    r"|channels|muscles|columns|descriptions?"
)
_UNITS = _key(r"(?:(?:amplitude|signal|channel|data|value|y) ?)?units?")
_OTHER_THINGS = re.compile(r"filt|notch|mains|video|camera|subject|patient|participant|person|event|marker")


@dataclass(frozen=True)
class Fact:
    place: Place
    value: Any


class Facts:
    """What is said around one signal."""

    def __init__(self, place: Place, scopes: Sequence[Sequence[Fact]], channels: int) -> None:
        """`scopes` holds the facts of each struct around the signal, the nearest first."""
        self._scopes, self._channels = scopes, channels
        self._words = {"emg", *spaced(" ".join(place)).split()}

    def rates(self) -> tuple[list[float], str | None]:
        """Return each channel's rate, or none and a note where the file offers several."""
        for scope in self._scopes:
            for key, convert in (
                (RATE, self._hertz),
                (_INTERVAL, self._from_interval),
                (_ANY_RATE, self._high),
            ):
                if found := self._find(scope, key, convert):
                    if all(np.allclose(rates, found[0][1], rtol=1e-4) for _, rates in found):
                        return found[0][1], None
                    listed = ", ".join(f"{written(f.place)[:40]} = {rates[0]:g}" for f, rates in found[:6])
                    return [], f"the file has several rates ({listed}). Pick one with --rate HZ."
        return [], None

    def names(self, alone: bool) -> list[str]:
        """Return the channels' names. A single text names only a vector that is `alone` in its struct."""
        if self._channels == 1 and not alone:
            return []

        def convert(fact: Fact, scope: Sequence[Fact]) -> list[str]:
            names = texts(fact.value)
            if len(names) == 1 and self._channels == 1 and len(fact.place) > 1:
                return []
            return names if len(names) == self._channels and any(names) else []

        return self._first(self._scopes[: 1 if self._channels == 1 else None], _NAMES, convert)

    def units(self) -> list[str]:
        return self._first(self._scopes, _UNITS, lambda fact, scope: self._each(texts(fact.value)))

    def tick_s(self) -> float | None:
        """Return the unit of a time vector, where the file states it."""
        stated = (_beside(scope, "time") for scope in self._scopes)
        return next((TICKS[unit] for unit in stated if unit in TICKS), None)

    def _first(self, scopes: Sequence[Sequence[Fact]], key: re.Pattern[str], convert: Callable) -> list:
        return next((found[0][1] for scope in scopes if (found := self._find(scope, key, convert))), [])

    def _find(
        self, scope: Sequence[Fact], key: re.Pattern[str], convert: Callable
    ) -> list[tuple[Fact, list]]:
        """Return the facts that fit best: "fs_emg" before "fs" before "info.fs", but never "fs_force"."""
        ranked: dict[tuple[int, int], list[tuple[Fact, list]]] = {}
        for fact in scope:
            rest, count = key.subn("", spaced(fact.place[-1]), count=1)
            if not count or not self._words.issuperset(rest.split()):
                continue
            holder = spaced(" ".join(fact.place[:-1]))
            if holder and (_OTHER_THINGS.search(holder) or describe(holder, 0).left_out):
                continue
            if value := convert(fact, scope):
                fitting = len(self._words.intersection([*rest.split(), *holder.split()]))
                ranked.setdefault((-fitting, len(fact.place)), []).append((fact, value))
        return ranked[min(ranked)] if ranked else []

    def _each(self, values: list) -> list:
        return (
            values * self._channels if len(values) == 1 else values if len(values) == self._channels else []
        )

    def _hertz(self, fact: Fact, scope: Sequence[Fact]) -> list[float]:
        factor = 1000 if "khz" in (_beside(scope, "frequency"), _beside(scope, fact.place[-1])) else 1
        return _usable(factor * value for value in self._each(_numbers(fact.value)))

    def _high(self, fact: Fact, scope: Sequence[Fact]) -> list[float]:
        rates = self._hertz(fact, scope)
        return rates if rates and max(rates) >= _LOWEST_ANY_RATE_HZ else []

    def _from_interval(self, fact: Fact, scope: Sequence[Fact]) -> list[float]:
        tick_s = TICKS.get(_beside(scope, fact.place[-1]) or _beside(scope, "time"), 1.0)
        rates = _usable(
            1 / (value * tick_s) if value > 1e-9 else 0 for value in self._each(_numbers(fact.value))
        )
        # A longer interval is one between stimuli, or in a unit that the file does not state.
        return rates if rates and max(rates) >= _LOWEST_ANY_RATE_HZ else []


def _usable(rates: Iterator[float]) -> list[float]:
    found = [usable_rate(rate) or 0.0 for rate in rates]
    return found if all(found) else []


def _numbers(value: Any) -> list[float]:
    if isinstance(value, str):
        number = re.fullmatch(r"(?i)(\d{1,9}(?:\.\d+)?) ?(?:hz)?", value)
        return [float(number[1])] if number else []
    if isinstance(value, np.ndarray):
        return value.astype(float).tolist() if value.ndim == 1 else []
    items = value if isinstance(value, list) else [value]
    return items if all(isinstance(item, float) for item in items) else []


def _beside(scope: Sequence[Fact], name: str) -> str:
    """Return the unit that a field such as "isi_units" gives for "isi"."""
    keys = (f"{spaced(name)} unit", f"{spaced(name)} units")
    found = (fact.value for fact in scope if isinstance(fact.value, str) and spaced(fact.place[-1]) in keys)
    return plain_unit(next(found, ""))

"""The events that a person or a program puts into a run, as against those that the run finds itself."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from emg_stream.model.results import BASELINE_RESET, MARKER, Event

NOTED = "noted"
"""The detail that sets a caller's own event apart, whatever its kind is called."""
EVENT_KEYS = ("type", "t", "kind", "message")
"""The keys of an event's JSON object that are not details."""


def is_given(event: Event) -> bool:
    """Return whether no analysis can find this event again, so that a replay must take it from the file."""
    return event.kind in (MARKER, BASELINE_RESET) or event.details.get(NOTED) is True


def noted_details(details: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy as it will come back from a recording: lists for tuples and arrays, and None for NaN."""
    if taken := [key for key in EVENT_KEYS if key in details]:
        raise ValueError(f"An event has its own {taken[0]!r}, so a detail needs another name.")
    text = json.dumps({**details, NOTED: True}, default=_plain)
    copy: dict[str, Any] = json.loads(text, parse_constant=lambda _: None)
    return copy


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

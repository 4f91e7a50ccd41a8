"""Events as lines for a person to read."""

from collections.abc import Callable, Sequence

from emg_stream.model.results import ERROR, GAP, WARNING, Event, Result

TROUBLE = (ERROR, WARNING, GAP, "disconnected", "reconnected")


class EventLog:
    def __init__(self, tell: Callable[[str], None], *, trouble_only: bool) -> None:
        self._tell, self._trouble_only = tell, trouble_only
        self.told_errors: list[str] = []

    def write(self, results: Sequence[Result]) -> None:
        for event in results:
            if not isinstance(event, Event) or (self._trouble_only and event.kind not in TROUBLE):
                continue
            if event.kind == ERROR:
                self._tell(f"Error: {event.message}")
                self.told_errors.append(event.message)
            else:
                self._tell(f"[{event.t:7.1f} s] {event.kind.replace('_', ' ')}: {event.message}")

    def close(self) -> None:
        """Nothing is held."""

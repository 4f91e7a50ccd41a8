"""What the pattern of silent columns says about a Trigno stream."""

from collections.abc import Sequence

from emg_stream.model.errors import SourceError
from emg_stream.sources.trigno.protocol import COLUMNS
from emg_stream.sources.trigno.sensors import Channel, Sensor

_SILENT_S = 1.0


class ColumnWatch:
    """Explains channels of exact zeros, and notices rows that are no longer laid out as announced.

    `seen` is `RowParser.seen`. Rows whose `seen` equals `usual` need not be checked.
    """

    def __init__(self, channels: Sequence[Channel], sensors: Sequence[Sensor], rate_hz: float) -> None:
        self.usual = -1
        self._channels = channels
        self._owned = sum(((1 << s.width) - 1) << s.column for s in sensors if s.active)
        self._ever = self._previous = 0
        self._patience = _SILENT_S * rate_hz
        self._zeros: dict[str, int] = {}
        self._told: set[str] = set()

    def check(self, seen: int, rows: int) -> str | None:
        """Return a warning if one is due, or raise `SourceError` if the rows cannot be trusted."""
        strangers = seen & ~self._owned & ~self._ever
        if seen >> COLUMNS or (strangers and self._previous & ~seen):
            raise SourceError(
                "The Trigno data no longer fits the sensors' columns: bytes were lost, or the sensors "
                "changed. Connecting again restores it."
            )
        self._ever |= seen
        self._previous = seen
        silent = [channel.name for channel in self._channels if not seen >> channel.column & 1]
        self._zeros = {name: self._zeros.get(name, 0) + rows for name in silent}
        self._told.intersection_update(silent)
        due = [name for name in silent if self._zeros[name] >= self._patience and name not in self._told]
        self._told.update(due)
        self.usual = seen if len(self._told) == len(silent) else -1
        return self._explain(due, seen) if due else None

    def _explain(self, names: list[str], seen: int) -> str:
        if len(names) == len(self._channels) > 1:
            subject = "The Trigno stream is all zeros"
        else:
            subject = f"{', '.join(names)} {'sends' if len(names) == 1 else 'send'} only zeros"
        if seen & ~self._owned:
            return (
                f"{subject}, while a column without a sensor holds data. Pair the sensors again in the "
                "Trigno Control Utility, and check which muscle each channel shows."
            )
        return (
            f"{subject}: the base station hears nothing. Check that each sensor is switched on, charged, "
            "out of the base and in range, and that the server's ports follow one another."
        )

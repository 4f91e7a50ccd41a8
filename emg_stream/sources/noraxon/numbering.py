"""What a channel's `sampleindex` means. No specification says, so it is believed only once it adds up."""


class Numbering:
    """Follows one channel's replies. The index may number a list's first sample, or its end."""

    def __init__(self) -> None:
        self.trusted = False
        self._shares = [0, 1]
        """How much of its own list an index may include, by the readings that still fit."""
        self._last: tuple[int, int] | None = None

    def start_of(self, index: int, length: int) -> int:
        return index - self._shares[0] * length

    def missing_before(self, index: int | None, length: int) -> int | None:
        """Return the samples missing before this list, negative for a step back, or None if unknown."""
        last, self._last = self._last, None if index is None else (index, length)
        if last is None or index is None:
            return None
        jumps = {share: index - last[0] - (length if share else last[1]) for share in self._shares}
        # An index that counts replies would fit lists of one sample too.
        if 0 in jumps.values() and (self.trusted or min(length, last[1]) > 1):
            self._shares, self.trusted = [share for share, jump in jumps.items() if not jump], True
        return jumps[self._shares[0]] if self.trusted else None

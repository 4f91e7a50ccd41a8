"""Choosing channels by name, number or pattern, alike for files and live sources."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from emg_stream.model.errors import InputError

_MOST_LISTED = 24


def select_channels(names: Sequence[str], numbers: Sequence[int], wanted: Sequence[str]) -> list[int]:
    """Return positions in `names`, in the order asked for and without repeats.

    An item of `wanted` is tried as a name, as one of `numbers` or a range of them ("2-5"), and as a
    pattern with * and ?. An item that is none of these is read as a comma-separated list.
    """
    chosen: list[int] = []
    for item in wanted:
        whole = _match(names, numbers, item)
        for part in [] if whole else item.split(","):
            found = _match(names, numbers, part)
            if not found:
                listed = ", ".join(
                    f"{n} {name}" for n, name in zip(numbers[:_MOST_LISTED], names, strict=False)
                )
                more = ", ..." if len(names) > _MOST_LISTED else ""
                raise InputError(f'No channel matches "{part.strip()}". Choose from: {listed}{more}.')
            chosen += found
        chosen += whole
    return list(dict.fromkeys(chosen))


def unique_names(names: Sequence[str]) -> tuple[str, ...]:
    """Number the repeats of a name, so that every output can be keyed by channel."""
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        unique = name
        while seen[name] > 1 and unique in taken:
            unique = f"{name} ({seen[name]})"
            seen[name] += unique in taken
        taken.add(unique)
        result.append(unique)
    return tuple(result)


def _match(names: Sequence[str], numbers: Sequence[int], item: str) -> list[int]:
    item = item.strip()
    folded = [name.casefold() for name in names]
    first, dash, last = item.partition("-")
    last = last if dash else first
    span = range(int(first), int(last) + 1) if first.isdecimal() and last.isdecimal() else range(0)
    # Brackets are common in channel names ("EMG [V]"), so they are not a character class here.
    pattern = item.casefold().replace("[", "[[]")
    return (
        [i for i, name in enumerate(names) if name == item]
        or [i for i, name in enumerate(folded) if name == item.casefold()]
        or [i for i, number in enumerate(numbers) if number in span]
        or [i for i, name in enumerate(folded) if fnmatchcase(name, pattern)]
    )

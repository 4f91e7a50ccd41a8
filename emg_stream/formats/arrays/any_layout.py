"""Reading a tree of arrays in a layout of its author's own: which arrays are the EMG, and at what rate."""

from collections.abc import Sequence

from emg_stream.formats import limits
from emg_stream.formats.arrays import tree
from emg_stream.formats.arrays.selection import ArraySurvey, with_arrays_named
from emg_stream.formats.arrays.signals import Array, find_arrays
from emg_stream.formats.channels import fill
from emg_stream.formats.survey import UNMARKED, Column, Evidence, Request
from emg_stream.formats.text.table.clocks import apply_clocks
from emg_stream.model.errors import InputError

_MOST_LISTED = 12
_Group = list[Array]
"""A matrix, or vectors of one length, which are like the columns of one table."""


def survey_of(content: tree.Tree, kind: str, request: Request) -> ArraySurvey:
    arrays, unreadable = find_arrays(content)
    survey = ArraySurvey(kind, [column for array in arrays for column in array.columns.values()])
    told = [
        f"{tree.written(place)[:60] or 'it'} is {what.kind}, which is not read. {what.steps}."
        for place, what in list(unreadable.items())[:3]
    ]
    if not survey.columns:
        raise InputError(told[0] if told else "it holds no array of samples. Save the raw signal in it.")
    survey.warnings += told
    _name_arrays(survey, arrays)
    _settle(arrays, survey, asked=bool(request.channels))
    _load(arrays, with_arrays_named(request, survey).worth_reading(survey.columns))
    return survey


def _name_arrays(survey: ArraySurvey, arrays: Sequence[Array]) -> None:
    """Let each array be chosen by its whole place, by its last name, or by that of a struct above it."""
    for array in arrays:
        if numbers := [column.index for column in array.columns.values()]:
            for end in range(1, len(array.place) + 1):
                key = tree.written(array.place[:end]).casefold()
                survey.arrays[key] = range(survey.arrays.get(key, numbers)[0], numbers[-1] + 1)
    last_names = [array.place[-1].casefold() for array in arrays]
    for array, name in zip(arrays, last_names, strict=True):
        if array.columns and last_names.count(name) == 1:
            survey.arrays.setdefault(name, survey.arrays[tree.written(array.place).casefold()])


def _possible(group: _Group) -> list[Column]:
    return [column for array in group for column in array.columns.values() if not column.left_out]


def _is_marked(group: _Group) -> bool:
    return any(column.evidence >= Evidence.MUSCLE for column in _possible(group))


def _groups(arrays: Sequence[Array]) -> list[_Group]:
    groups: list[_Group] = []
    for array in (array for array in arrays if _possible([array])):
        # Channels that are sampled in turn can differ by a sample.
        alike = (g for g in groups if g[0].width == array.width == 1 and abs(g[0].length - array.length) <= 2)
        if group := next(alike, None):
            group.append(array)
        else:
            groups.append([array])
    return groups


def _settle(arrays: Sequence[Array], survey: ArraySurvey, asked: bool) -> None:
    """Leave out the arrays that are less likely than others, and refuse to guess between recordings."""
    groups = _groups(arrays)
    if marked := [group for group in groups if _is_marked(group)]:
        others = [array for group in groups if group not in marked for array in group]
        if others and not asked:
            survey.warnings.append(f"Left out, as nothing marks it as EMG: {_listed(others)}.")
        for column in _possible(others):
            column.left_out = UNMARKED
        groups = marked
    if asked:
        return
    candidates = [array for group in groups for array in group]
    if len(groups) > 1:
        seconds = [group[0].length / (_possible(group)[0].rate_hz or 1) for group in groups]
        repeated = len({group[0].place[-1] for group in groups}) < len(groups) and any(
            group[0].width > 1 for group in groups
        )
        if not marked or repeated or min(seconds) < 0.98 * max(seconds):
            raise InputError(f"several arrays could be the EMG. Pick one: {_listed(candidates)}.")
    if len(groups) > 1 or (len(candidates) > 1 and not marked):
        survey.warnings.append(
            f"Several arrays were read as channels of one recording. To pick one: {_listed(candidates)}."
        )


def _listed(arrays: Sequence[Array]) -> str:
    entries = []
    for array in arrays[:_MOST_LISTED]:
        first, *rest = (column.index for column in array.columns.values())
        size = f"{array.length:,} samples" + (f" × {array.width}" if array.width > 1 else "")
        span = f"{first}-{rest[-1]}" if rest else first
        entries.append(f"{tree.written(array.place)[-60:]} ({size}) with --channels {span}")
    more = len(arrays) - _MOST_LISTED
    return "; ".join(entries) + (f"; and {more} more, by name" if more > 0 else "")


def _load(arrays: Sequence[Array], wanted: Sequence[Column]) -> None:
    chosen = set(wanted)
    rows = {array: [row for row, column in array.columns.items() if column in chosen] for array in arrays}
    limits.check(sum(array.length * len(own) for array, own in rows.items()), limits.SAMPLES, "samples")
    timed: dict[Array | None, list[Column]] = {}
    for array in (array for array in arrays if rows[array]):
        own = dict(zip(rows[array], map(array.columns.__getitem__, rows[array]), strict=True))
        timed.setdefault(_clock_for(array, arrays), []).extend(own.values())
        own |= dict([array.clock] if array.clock else [])
        fill(own, tree.by_channel(array.node))
    for source, columns in timed.items():
        if source and source.clock:
            row, clock = source.clock
            if clock.values is None:
                fill({row: clock}, tree.by_channel(source.node))
            columns = [clock, *columns]
        apply_clocks(columns)


def _clock_for(array: Array, arrays: Sequence[Array]) -> Array | None:
    """Return the array itself if it has a time column, or else the nearest time vector of its length."""
    if array.clock:
        return array

    def nearness(other: Array) -> int:
        return sum(a == b for a, b in zip(array.place, other.place, strict=False))

    clocks = [other for other in arrays if other.clock and not other.columns and other.length == array.length]
    return max(clocks, key=nearness, default=None)

"""Letting --channels name a whole array."""

from dataclasses import dataclass, field, replace

from emg_stream.formats.survey import Request, Survey


@dataclass
class ArraySurvey(Survey):
    arrays: dict[str, range] = field(default_factory=dict)
    """The columns of each array, under its name in lower case."""


def with_arrays_named(request: Request, survey: Survey) -> Request:
    """Return the request with each name of an array replaced by the numbers of its columns."""
    if not isinstance(survey, ArraySurvey):
        return request
    names, wanted = {column.name.casefold() for column in survey.columns}, []
    for item in request.channels:
        for part in [item] if item.strip().casefold() in names else item.split(","):
            key = part.strip().casefold()
            span = None if key in names else survey.arrays.get(key)
            wanted.append(f"{span[0]}-{span[-1]}" if span else part)
    return replace(request, channels=wanted)

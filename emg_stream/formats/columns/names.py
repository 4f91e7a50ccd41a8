"""What a column's title, unit and description say about it."""

import re
import unicodedata

from emg_stream.formats.columns import vocabulary as words
from emg_stream.formats.survey import Axis, Column, Evidence
from emg_stream.model.units import MILLIVOLTS_PER, parse_unit

ENVELOPE_REASON = "an envelope, which has no EMG spectrum"
_BRACKET = re.compile(r"[(\[]([^()\[\]]{0,24})[)\]]$")
_UNIT_SUFFIX = re.compile(r"(?:[_/ ,](mV|[uµμ]V|(?i:(?:milli|micro)?volts?|counts))|[_/](V|[mu]v))$")


def spaced(text: str) -> str:
    """Split "rightBiceps_EMG1" into "right biceps emg 1". Markup such as <b> holds no words."""
    text = re.sub(r"</?[a-z]{1,6}>|(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:300]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text)).casefold()


def plain_unit(text: str) -> str:
    """Normalise the spelling of a unit.

    This also repairs "Âµ", which is what "µ" becomes when UTF-8 is read as Latin-1 and saved again.
    """
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).casefold().strip("()[] \0")
    return text.removeprefix("in ").replace(" ", "")


def is_unit(text: str) -> bool:
    unit = plain_unit(text)
    known = unit in words.TICKS or unit in words.SAMPLE_UNITS or unit in words.UNKNOWN_UNITS
    return known or bool(parse_unit(unit) or words.OTHER_UNIT.fullmatch(unit))


def split_unit(title: str) -> tuple[str, str]:
    """Split "biceps (mV)" into name and unit. A bracket that holds no unit is part of the name."""
    title = title.strip()
    bracket = _BRACKET.search(title)
    # In a muscle's name, "(M)" means medial and not metres.
    if bracket and bracket.start() and is_unit(bracket[1]) and bracket[1] != "M":
        return title[: bracket.start()].strip(), bracket[1]
    suffix = _UNIT_SUFFIX.search(title)
    if not suffix and "emg" in title.casefold():
        suffix = re.search(r"(?i)[_/ ]([muµμ]?v)$", title)
    return title, suffix[suffix.lastindex or 0] if suffix else ""


def describe(title: str, index: int, unit: str = "", about: str = "", owner: str = "") -> Column:
    """Judge a column by its header.

    `about` is any further description in the file, such as a sensor type. `owner` is the name of the sensor.
    It is put before the column's name but is not judged, because people call a sensor "EMG 3", and its
    accelerometer columns would then pass for EMG.
    """
    name, own_unit = split_unit(title)
    unit = (unit or own_unit).strip()
    full_name = f"{owner}: {name}" if owner else name
    column = Column(full_name or f"column {index}", index, parse_unit(plain_unit(unit)), named=bool(name))
    said = f"{spaced(name)} {spaced(about)}".strip()
    column.evidence = _evidence(said, column.unit)
    if not _mark_axis(column, name, plain_unit(unit)):
        column.left_out = _objection(said, unit, column)
    return column


def mark_time(column: Column, tick_s: float | None = None) -> None:
    column.axis, column.tick_s, column.left_out = Axis.TIME, tick_s, "time"


def mark_counter(column: Column) -> None:
    column.axis, column.left_out = Axis.COUNTER, "a counter"


def _mark_axis(column: Column, name: str, unit: str) -> bool:
    said = spaced(name)
    # Pandas and R add a number to a repeated title, so "X[s]" may appear as "X[s].1".
    is_x = re.fullmatch(r"x s(?: \d+)?", said) or (said == "x" and unit in words.TICKS)
    timed = words.TIME.search(said) or words.BARE_TIME.fullmatch(said) or is_x
    if column.unit in MILLIVOLTS_PER:
        return False
    in_samples = timed and words.SAMPLE_UNITS & {unit, *said.split()[1:]}
    if in_samples or (words.COUNTER.fullmatch(said) and unit not in words.TICKS):
        mark_counter(column)
    elif timed or unit in words.TICKS:
        stated = [words.TICKS[word] for word in (unit, *reversed(said.split())) if word in words.TICKS]
        mark_time(column, stated[0] if stated else None)
    return column.axis is not None


def _evidence(said: str, unit: str | None) -> Evidence:
    if words.EMG.search(said):
        return Evidence.STATED
    if words.MUSCLE.search(said):
        return Evidence.MUSCLE
    if unit in MILLIVOLTS_PER:
        return Evidence.VOLTAGE
    return Evidence.NUMBERED if words.NUMBERED.fullmatch(said) else Evidence.NONE


def _objection(said: str, unit: str, column: Column) -> str | None:
    if reason := next((why for why, pattern in words.NEVER_EMG.items() if pattern.search(said)), None):
        return reason
    if words.ENVELOPE.search(said):
        return ENVELOPE_REASON
    if not column.unit and words.OTHER_UNIT.fullmatch(plain_unit(unit)):
        return f"measured in {unit}, which is no voltage"
    if column.evidence is Evidence.STATED:
        return None
    reason = next((why for why, pattern in words.NOT_EMG.items() if pattern.search(said)), None)
    # A column in microvolts comes from electrodes, so it is kept unless its name suggests EEG or EOG.
    scalp = re.search(r"\b(?:eeg|eog|fp|[cfp]z)\b", said)
    return None if column.unit == "uV" and not scalp else reason

"""What the channels of an LSL stream hold, from its description. Live streams and XDF files share this."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring

from emg_stream.formats.columns import vocabulary as words
from emg_stream.formats.columns.names import describe, spaced
from emg_stream.formats.header_fields import field_number, field_text
from emg_stream.formats.survey import Column, Evidence
from emg_stream.model.catalog import FEATURES
from emg_stream.model.units import COUNTS

OF_TYPE = "of type "
_OPEN_TYPE = re.compile(
    r"(?i)|signals?|data|raw|custom.*|analog|misc|bio(?:signals?)?|unknown|[\da-f]{2}(?:[:-][\da-f]{2}){5}"
)
"""Types that say nothing. OpenSignals gives its device's address as the stream's type."""
_TRIGGER_TYPE = re.compile(r"(?i)stim\w*|marker\w*|trig\w*|digital|event\w*")
_POWERS_OF_TEN = {0: "V", -3: "mV", -6: "uV", -9: "nV"}
"""mne-lsl writes a unit as its power of ten, and 0 also for a channel that has none."""
_VOLTAGE_TYPE = re.compile(r"(?i)emg|eeg|ecg|eog|seeg|ecog|dbs|bio")


@dataclass(eq=False)
class StreamChannel:
    label: str
    """As the sender wrote it, or empty."""
    column: Column
    factor: float = 1.0
    """Turns a value into the column's unit."""


def stream_channels(info: Element, count: int, first: int = 0) -> list[StreamChannel]:
    """Judge each channel of a stream's `info`. A sender may describe fewer than it has, or more."""
    entries = info.findall("desc/channels/channel") or info.findall("desc/channel")
    if text_of(info, "name") == "OpenSignals" and len(entries) < count:
        entries = entries if entries and _label(entries[0]) == "nSeq" else [_entry("nSeq"), *entries]
    entries = [*entries, *[_entry("")] * count][:count]
    own = text_of(info, "desc/acquisition/software").startswith("emg-stream")
    channels = [_channel(entry, info, first + at, at, own) for at, entry in enumerate(entries)]
    # Our own outlets of features label each channel "muscle.feature".
    features = sum("." in c.label and c.label.rpartition(".")[2] in FEATURES for c in channels)
    if features > 1 or (own and text_of(info, "type") != "EMG"):
        for channel in channels:
            channel.column.left_out = words.RESULT
    if any(_kind(entry).casefold().startswith("emg") for entry in entries):
        for channel, kind in zip(channels, map(_kind, entries), strict=True):
            if kind and channel.column.evidence < Evidence.STATED:
                channel.column.left_out = channel.column.left_out or f"{OF_TYPE}{kind}"
    return channels


def are_wireless(info: Element) -> bool:
    """True if the stream says that it comes from separate wireless sensors, each with its own clock."""
    places = (
        "name",
        "source_id",
        "desc/manufacturer",
        "desc/acquisition/manufacturer",
        "desc/acquisition/source",
    )
    return any(words.WIRELESS.search(text_of(info, place)) for place in (*places, "desc/acquisition/model"))


def parse_info(content: bytes) -> Element:
    """Parse XML. Where it is not well formed, as with a bare & in a name, pick out the simple elements."""
    text = field_text(content.replace(b"\0", b" "))
    try:
        if "<!" not in text.replace("<![CDATA[", "").replace("<!--", ""):
            return fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except (ParseError, ValueError):
        pass
    head, _, description = text.partition("<desc")
    info = _leaves(head + description.partition("</desc>")[2], Element("info"))
    channels = SubElement(SubElement(info, "desc"), "channels")
    for entry in description.split("<channel>")[1:]:
        _leaves(entry.partition("</channel>")[0], SubElement(channels, "channel"))
    return info


def _leaves(text: str, parent: Element) -> Element:
    for tag, value in re.findall(r"<(\w{1,40})>([^<]*)</", text):
        SubElement(parent, tag).text = value
    return parent


def text_of(element: Element, *paths: str) -> str:
    return next(filter(None, ((element.findtext(path) or "").strip() for path in paths)), "")


def _entry(label: str) -> Element:
    entry = Element("channel")
    SubElement(entry, "label").text = label
    return entry


def _label(entry: Element) -> str:
    return text_of(entry, "label", "name")


def _kind(entry: Element) -> str:
    return text_of(entry, "sensor", "type")


def _channel(entry: Element, info: Element, index: int, at: int, own: bool) -> StreamChannel:
    label, kind, title = _label(entry), _kind(entry), text_of(info, "name")
    unit, factor = _unit(entry, kind or text_of(info, "type"))
    # A single letter, such as T or N, is more likely a muscle's initial than a time or a counter.
    column = describe(label if len(label) > 1 else "", index, unit, about=kind if _is_emg(kind) else "")
    column.name, column.named = column.name if len(label) > 1 else label or f"{title} {at + 1}", True
    if own and _is_emg(kind):
        # The user named these channels, and may well have called one "trigger finger".
        column.left_out = column.axis = None
        return StreamChannel(label, column, factor)
    named = describe(label, index).evidence >= Evidence.MUSCLE
    column.presumed = not named
    if _TRIGGER_TYPE.fullmatch(kind) or unit.casefold() == "code":
        column.left_out = words.TRIGGER
    elif _is_emg(kind):
        column.evidence = Evidence.STATED
    elif not _OPEN_TYPE.fullmatch(kind):
        _judge_type(column, kind, named)
    elif _is_emg(text_of(info, "type")) or (_OPEN_TYPE.fullmatch(text_of(info, "type")) and _is_emg(title)):
        column.evidence = Evidence.STATED
        column.left_out = None if named and column.left_out in words.NOT_EMG else column.left_out
    elif not _OPEN_TYPE.fullmatch(text_of(info, "type")):
        _judge_type(column, text_of(info, "type"), named)
    elif not named:
        column.left_out = column.left_out or _objection(title)
    return StreamChannel(label, column, factor)


def _is_emg(text: str) -> bool:
    return bool(words.EMG.search(spaced(text))) and text.casefold() != "exg"


def _judge_type(column: Column, kind: str, named: bool) -> None:
    """An EEG amplifier types all its inputs alike, so a label that names a muscle counts for more."""
    if kind.casefold() == "exg":
        return
    objection = describe(kind, 0).left_out
    if objection and objection not in (words.BODY_SIGNAL, words.LABEL):
        column.left_out = column.left_out or (None if column.evidence is Evidence.STATED else objection)
    elif not named and column.left_out in (None, words.BODY_SIGNAL):
        column.left_out = f"{OF_TYPE}{kind}"


def _objection(text: str) -> str | None:
    column = describe(text, 0)
    return None if column.axis or column.left_out == words.LABEL else column.left_out


def _unit(entry: Element, kind: str) -> tuple[str, float]:
    unit = text_of(entry, "unit", "units")
    if unit.upper() == "INT_16":
        # BrainAmp gives microvolts per count on every stream, also on those that it has scaled already.
        factor = field_number(text_of(entry, "scalingfactor", "scaling_factor"))
        return ("uV", factor) if factor else (COUNTS, 1.0)
    power = field_number(unit)
    if power is not None and power.is_integer() and (power or _VOLTAGE_TYPE.fullmatch(kind)):
        return _POWERS_OF_TEN.get(int(power), ""), 1.0
    return unit, 1.0

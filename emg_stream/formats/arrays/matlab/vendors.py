"""The MATLAB exports of Delsys, Noraxon and LabChart. Each layout returns None for another's file."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.arrays.any_layout import survey_of
from emg_stream.formats.arrays.tree import Tree, by_channel, is_array, numbers, texts, walk
from emg_stream.formats.channels import channel, delsys_channel, fill, without_padding
from emg_stream.formats.survey import Evidence, Request, Survey
from emg_stream.formats.text.dialects.header import assume_unit
from emg_stream.model.results import MARKER, Event

_MATLAB_DAY_OF_1970 = 719529


def delsys(content: Tree, request: Request) -> Survey | None:
    """`Data` has a row for each of `Channels`, filled with zeros to one length, and `Fs` a rate for each."""
    names, data = texts(content.get("Channels")), content.get("Data", [])
    if not (names and is_array(data) and "Fs" in content):
        return None
    if not any(":" in name or "EMG" in name for name in names):
        return None
    rates = np.ravel(numbers(content["Fs"]))
    if len(rates) != len(names) or len(data.shape) > 2 or len(by_channel(data, 1)) != len(names):
        return None
    limits.check(len(names), limits.COLUMNS, "channels")
    # The rates were float32, whose further digits are noise.
    columns = [delsys_channel(name, at, "", float(f"{rates[at]:.7g}")) for at, name in enumerate(names)]
    wanted = request.worth_reading(columns)
    fill({column.index: column for column in wanted}, by_channel(data))
    for column in wanted:
        column.values = without_padding(np.asarray(column.values))
        if column.evidence is Evidence.STATED and not column.left_out and not column.unit:
            assume_unit(column, "V", "EMGworks")
    return Survey("delsys-mat", columns, sampled_together=False)


def noraxon(content: Tree, request: Request) -> Survey | None:
    """Each signal is a struct with its name, rate and unit, which the common rules find."""
    records = [
        node for node in content.values() if isinstance(node, dict) and {"info", "movements"} <= set(node)
    ]
    if not records:
        return None
    survey = survey_of(content, "noraxon-mat", request)
    survey.many_devices, survey.sampled_together = True, False
    info, movement = records[0]["info"], records[0]["movements"]
    if len(records) > 1 or not isinstance(movement, dict):
        survey.warnings.append("The file holds several records or activities, so its markers were left out.")
        return survey
    with suppress(ValueError, TypeError, LookupError, OverflowError, OSError):
        survey.started = datetime.fromisoformat(info["measurement_date"]).astimezone()
    begin = movement.get("time_begin")
    for _, node, _ in walk(movement.get("markers")):
        if isinstance(node, dict):
            survey.events += _markers(node, begin if isinstance(begin, float) else 0.0)
    return survey


def _markers(fields: dict[str, Any], begin: float) -> list[Event]:
    times = next((value for key, value in fields.items() if "time" in key and "unit" not in key), None)
    if not isinstance(times, float | np.ndarray):
        return []
    names = texts(fields.get("name", fields.get("label")))
    return [
        Event(t, MARKER, (names[at] if at < len(names) else "") or MARKER)
        for at, t in enumerate((np.ravel(times) - begin).tolist())
        if 0 <= t < 1e9
    ]


def labchart(content: Tree, request: Request) -> Survey | None:
    """One vector holds every block of every channel. The other variables are channels × blocks."""
    if not {"data", "datastart", "dataend", "titles", "samplerate"} <= set(content):
        return None
    names, units = texts(content["titles"]), texts(content.get("unittext"))
    limits.check(len(names), limits.COLUMNS, "channels")

    def table(name: str, default: float = 0) -> np.ndarray:
        blocks = numbers(content["datastart"]).size // len(names)
        stated = (
            numbers(content[name]).astype(float) if name in content else np.full(len(names) * blocks, default)
        )
        return stated.reshape(len(names), blocks)

    starts, ends, unit_numbers = (
        table(name).astype(np.int64) for name in ("datastart", "dataend", "unittextmap")
    )
    rates, scales, offsets = table("samplerate"), table("scaleunits", 1), table("scaleoffset")
    data = np.ravel(numbers(content["data"]))
    # An empty channel starts at -1.
    filled = starts > 0
    lengths = np.where(filled, ends - starts + 1, 0)
    if lengths.min() < 0 or lengths.sum() > len(data) or ends.max() > len(data):
        raise ValueError("its blocks do not fit its data")
    survey = Survey("labchart-mat", [], many_devices=True)
    firsts = filled.argmax(axis=1)
    for at, (name, block) in enumerate(zip(names, firsts, strict=True)):
        unit = units[unit_numbers[at, block] - 1] if 0 < unit_numbers[at, block] <= len(units) else ""
        survey.columns.append(channel(name, at, unit, rates[at, block]))
    seconds = np.where(filled & (rates > 0), lengths / rates, 0).max(axis=0)
    total = 0
    for column in request.worth_reading(survey.columns):
        at, first, parts = column.index, firsts[column.index], []
        alike = filled[at] & (rates[at] == rates[at, first]) & (unit_numbers[at] == unit_numbers[at, first])
        sizes = np.where(alike, lengths[at], np.round(seconds * (column.rate_hz or 0)) * filled[at].any())
        total += sizes.sum()
        limits.check(total, limits.SAMPLES, "samples with its gaps")
        limits.check_unpacked(8 * total, len(data))
        for block, size in enumerate(sizes.astype(int)):
            stored = data[starts[at, block] - 1 : ends[at, block]]
            parts.append(
                (stored + offsets[at, block]) * scales[at, block] if alike[block] else np.full(size, np.nan)
            )
        column.values, column.absent = np.concatenate(parts), int(sizes[~alike].sum())
        if (filled[at] & ~alike).any():
            column.notes.append("blocks with another rate or unit than the first are kept as gaps.")
    _add_labchart_events(content, np.cumsum(seconds) - seconds, survey)
    return survey


def _add_labchart_events(content: Tree, begins: np.ndarray, survey: Survey) -> None:
    if len(begins) > 1:
        survey.warnings.append(
            f"The {len(begins)} blocks were put end to end. A marker shows where each begins."
        )
        survey.events += [Event(t, MARKER, f"Block {at}") for at, t in enumerate(begins.tolist(), 1)]
    with suppress(LookupError, ValueError, OverflowError, TypeError):
        days = float(np.ravel(numbers(content["blocktimes"]))[0]) - _MATLAB_DAY_OF_1970
        survey.started = datetime(1970, 1, 1) + timedelta(seconds=round(days * 86400))
    if not is_array(content.get("com")):
        return
    try:
        comments, ticks_hz = texts(content["comtext"]), np.ravel(numbers(content["tickrate"]))
        for _, block, tick, _, text in numbers(content["com"]).reshape(-1, 5).astype(np.int64).tolist():
            if 0 <= (t := float(begins[block - 1] + tick / ticks_hz[block - 1])) < 1e9:
                survey.events.append(Event(t, MARKER, comments[text - 1]))
    except (LookupError, ValueError):
        survey.warnings.append("Some comments are damaged, and were left out.")


LAYOUTS = (delsys, noraxon, labchart)

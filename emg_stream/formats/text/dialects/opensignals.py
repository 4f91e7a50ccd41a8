"""OpenSignals (BITalino, biosignalsplux): a line of JSON describes each device's columns."""

import json
from typing import Any

from emg_stream.formats.columns.names import describe, mark_counter
from emg_stream.formats.survey import Column, Evidence, Survey
from emg_stream.formats.text.dialects.header import date_and_time, positive
from emg_stream.formats.text.table.cells import Kind, kind_of
from emg_stream.formats.text.table.layout import Layout
from emg_stream.model.errors import InputError
from emg_stream.model.units import COUNTS


def recognise(layout: Layout) -> Survey | None:
    line = next((line for line in layout.lines if "{" in line and "sampling rate" in line), None)
    if line is None:
        return None
    # A spreadsheet doubles the quotes when it saves the line.
    text = line[line.index("{") : line.rfind("}") + 1]
    text = text.replace('""', '"') if text.startswith('{""') else text
    columns: list[Column] = []
    started = None
    try:
        for device in sorted(json.loads(text).values(), key=lambda device: device.get("position", 0)):
            columns += _columns(device, len(columns), layout)
            started = started or date_and_time(f"{device.get('date')} {device.get('time')}")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("its OpenSignals header is damaged. Export it again.") from None
    return Survey("opensignals", columns[: layout.width], started=started)


def _columns(device: dict[str, Any], first: int, layout: Layout) -> list[Column]:
    titles, sensors = device["column"], [str(sensor) for sensor in device["sensor"]]
    sensors = [""] * (len(titles) - len(sensors)) + sensors
    columns = []
    for at, (title, sensor) in enumerate(zip(titles, sensors, strict=True), first):
        column = describe(str(title), at, about=sensor)
        column.rate_hz = positive(device["sampling rate"])
        cells = [row[at] for row in layout.sample if at < len(row) and kind_of(row[at]) is Kind.NUMBER]
        # Whole numbers are raw counts. Other values were converted, to a unit that is not stated.
        column.unit = COUNTS if all(cell.removesuffix(".0").isdigit() for cell in cells) else None
        if title == "nSeq":
            mark_counter(column)
        elif not sensor:
            column.left_out = "a digital input or output"
        elif sensor.upper().startswith(("RAW", "CUSTOM")):
            column.evidence = Evidence.NUMBERED
        elif column.evidence is not Evidence.STATED:
            column.left_out = f"a sensor of type {sensor}"
        columns.append(column)
    return columns

"""Comma-separated tables: plain, EMGworks and Trigno Discover."""

import csv
import gzip
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emg_stream.errors import InputError
from emg_stream.recording import Channel, Recording
from emg_stream.selection import select_channels
from emg_stream.units import parse_unit, require_unit


def read_simple(path: Path, wanted: Sequence[str], rate_hz: float | None, unit: str | None) -> Recording:
    try:
        raw = path.read_bytes()
        raw = gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw
        lines = [line for line in raw.decode("utf-8-sig", "replace").splitlines() if line.strip()]
        rows = list(csv.reader(lines, skipinitialspace=True))
        start = next(i for i, row in enumerate(rows) if re.fullmatch(r"[-+.\deE]+", row[0]))
        data = np.array([[float(cell or "nan") for cell in row] for row in rows[start:]])
        discover = rows[0][0] == "Application:"
        names = rows[5 if discover else start - 1][: data.shape[1]]
    except (OSError, ValueError, StopIteration, IndexError, csv.Error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check the file.") from None
    delsys, found, rate, sensor = discover or names[0].startswith("X"), [], None, ""
    for column, title in enumerate(names):
        values = data[: np.flatnonzero(~np.isnan(data[:, column])).max(initial=-1) + 1, column].copy()
        name, _, bracket = re.sub(r" [(\[](.*)[)\]]$", r"\0\1".replace(r"\0", "\t"), title).partition("\t")
        if discover:
            sensor = (rows[3][column] if column < len(rows[3]) else "") or sensor
            name, rate = f"{sensor}: {name}", len(values) / float(rows[2][1])
        if re.match(r"(?i)time|x ?\[s", title):
            rate = float(f"{(len(values) - 1) / (values[-1] - values[0]):.7g}")
        elif name and (not delsys or ("EMG" in name and "RMS" not in name)):
            own = parse_unit(bracket) or (("mV" if discover else "V") if delsys else None)
            found.append(Channel(name, column, rate_hz or rate, require_unit(unit) if unit else own, values))
    if wanted:
        found = [
            found[i] for i in select_channels([c.name for c in found], [c.column for c in found], wanted)
        ]
    return Recording(path, "table", tuple(found))

"""A labelled feature table: a CSV file with a row per window, such as features.csv with one more column."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from charset_normalizer import from_bytes

from emg_stream.model.catalog import FEATURES, moment_order
from emg_stream.model.errors import InputError
from emg_stream.model.selection import unique_names


def read_labelled(path: Path, label: str, wanted: Sequence[str]) -> tuple[dict[str, list[float]], list[str]]:
    """Return the feature columns and the labels.

    Without `wanted`, the features are the columns named after a feature in the catalogue. If there are none,
    every column of numbers is used.
    """
    columns = _read_columns(path)
    if unknown := [name for name in (label, *wanted) if name not in columns]:
        raise InputError(
            f'{path.name} has no column "{unknown[0]}". Choose from: {", ".join(list(columns)[:40])}.'
        )
    labels = columns.pop(label)
    names = [name for name in wanted or columns if name != label]
    known = [name for name in names if wanted or name in FEATURES or moment_order(name) is not None]
    table = {}
    for name in known or names:
        with suppress(ValueError):
            table[name] = [float(cell.replace(",", ".") or "nan") for cell in columns[name]]
    if spoiled := [name for name in known if name not in table]:
        raise InputError(f'The column "{spoiled[0]}" of {path.name} holds text. Leave a missing value empty.')
    return table, labels


def _read_columns(path: Path) -> dict[str, list[str]]:
    try:
        content = path.read_bytes()
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = str(from_bytes(content).best() or "")
        lines = text.lstrip("\ufeff\r\n").splitlines(keepends=True) or [""]
        separator = max(",;\t", key=lines[0].count)
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator) if any(row)]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except csv.Error:
        rows = []
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError(f"{path.name} is no table with a header and rows of one length. Save it as CSV.")
    return {name: [row[k] for row in rows[1:]] for k, name in enumerate(unique_names(rows[0]))}

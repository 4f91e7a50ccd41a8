"""Any table: a row of names, perhaps units and rates below it, perhaps a rate or a unit above it."""

import re
from collections.abc import Sequence

from emg_stream.formats.columns.names import describe, is_unit, plain_unit, spaced
from emg_stream.formats.header_fields import rounding
from emg_stream.formats.survey import Column, Survey
from emg_stream.formats.text.dialects.header import DECIMAL, GROUPED, carried, hertz, padded, positive, search
from emg_stream.formats.text.table.cells import Kind, kind_of, split
from emg_stream.formats.text.table.layout import Layout
from emg_stream.formats.text.table.start import SAMPLE_ROWS
from emg_stream.model.errors import InputError
from emg_stream.model.units import parse_unit

_SIGNATURES = {
    "bts-emt": r"^BTS ASCII",
    "bioradio": r"BioRadio Event",
    "shimmer-consensys": r"Timestamp\w*_(?:UN)?CAL\b",
    "labview": r"^LabVIEW Measurement",
}
"""Header patterns of vendors that need no dialect of their own. A match only names the format."""

_IS = r"[\s:=,;]*"
_RATE = (
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|abtast(?:rate|frequenz)|^\W*(?:frequency|rate|fs|srate)"
    r"|(?:fr[eé][cq]uen\w+|taux|ta[sx]a) d\w?.(?:[eé]chantillonnage|muestreo|campionamento|amostragem))"
    rf"[ _]?(?:[(\[]?(?P<before>k?hz)[)\]]?)?{_IS}(?P<rate>{GROUPED}|{DECIMAL})\s*(?P<after>k?hz|ks/s)?"
)
_PERIOD = rf"^\W*(?:delta_x|sampl\w* (?:interval|period)){_IS}({DECIMAL})\s*(ms)?"
_UNIT = r"^\W*(?:measure\w* |y_)?units?(?:_label)?[\s:=,;]+([^\s,;]+)[\s,;]*$"


def recognise(layout: Layout) -> Survey:
    name = next((name for name, pattern in _SIGNATURES.items() if search(layout, pattern)), "plain")
    survey = Survey(name, columns_of(layout))
    _refuse_other_shapes(survey.columns, layout)
    if layout.rows and not any(column.named for column in survey.columns):
        survey.warnings.append(
            "No line above the numbers has a name for each column, so columns go by number."
        )
    return survey


def _refuse_other_shapes(columns: list[Column], layout: Layout) -> None:
    """Read as they stand, these tables would give numbers that look like EMG and are not."""
    advice = "Rearrange it to one column per channel and one row per sample."
    if len(layout.sample) < min(SAMPLE_ROWS, layout.width / 8) and not any(c.named for c in columns[1:]):
        raise InputError(f"its channels seem to run along the rows. {advice}")
    for column in columns:
        if re.fullmatch(
            r"(?:channel|ch|sensor|muscle|electrode|variable)(?: id| name)?", spaced(column.name)
        ):
            cells = [row[column.index] for row in layout.sample if column.index < len(row)]
            count = len(set(cells))
            if 1 < count <= len(cells) / 3 and cells[count:] == cells[:-count]:
                raise InputError(f'its rows take turns between channels, by "{column.name}". {advice}')


def columns_of(layout: Layout) -> list[Column]:
    titles, units, rates = titles_of(layout)
    common_unit, (common_rate, doubt) = search(layout, _UNIT), _stated_rate(layout)
    columns = []
    for at, (title, unit, rate) in enumerate(zip(titles, units, rates, strict=True)):
        column = describe(title, at, unit)
        if common_unit and not column.unit and not column.left_out:
            column = describe(title, at, common_unit[1])
        column.rate_hz, column.rate_rounding = (rate, 0.0) if rate else (common_rate, doubt)
        columns.append(column)
    return columns


def titles_of(layout: Layout) -> tuple[list[str], list[str], list[float | None]]:
    """Return each column's title, and its unit and rate where a row below the titles gives them."""
    blank = [""] * layout.width
    units = blank
    rates: list[float | None] = [None] * layout.width
    for at in range(len(layout.rows) - 1, max(len(layout.rows) - 6, -1), -1):
        row = _aligned(layout, at)
        filled = [cell for cell in row if cell]
        stated = [re.fullmatch(rf"(?i)({GROUPED}|-?{DECIMAL}) ?hz", cell) for cell in row]
        if filled and sum(map(bool, stated)) == len(filled):
            rates = [hertz(rate[1]) if rate else None for rate in stated]
        elif at and _are_units(filled):
            units = ["" if plain_unit(cell) in ("-", "--") else cell for cell in row]
        elif _are_titles(row, layout):
            return _with_groups(row, layout, at), units, rates
    return blank, units, rates


def _aligned(layout: Layout, at: int) -> list[str]:
    row = layout.rows[at]
    if len(row) == 1 < layout.width:
        # A header typed by hand may have another separator than the numbers.
        line = layout.lines[at].strip().lstrip("#% ")
        ways = [*(split(line, mark) for mark in ",;\t"), line.split()]
        row = next((cells for cells in ways if len(cells) == layout.width and _may_be_names(cells)), row)
    row = [re.sub(r"^[#% ]*(?:Labels?:=? *)?", "", row[0]), *row[1:]]
    # R writes no title over its row numbers.
    numbered = [cells[0] for cells in layout.sample[:3]] == ["1", "2", "3"]
    if numbered and len(row) == layout.width - 1 and layout.kinds[-1] is not Kind.BLANK:
        row = ["", *row] if len(row) > 1 and describe(row[0], 0).left_out != "a counter" else row
    return padded(row, layout)


def _may_be_names(cells: Sequence[str]) -> bool:
    columns = [describe(cell, 0) for cell in cells]
    return any(column.axis for column in columns) or all(column.evidence for column in columns)


def _are_units(cells: Sequence[str]) -> bool:
    known = sum(map(is_unit, cells))
    return known == len(cells) or (2 * known >= len(cells) and any(parse_unit(plain_unit(c)) for c in cells))


def _are_titles(row: Sequence[str], layout: Layout) -> bool:
    if row[0].endswith((":", "=")) or re.search(_RATE, " ".join(row[:2]), re.IGNORECASE):
        return False
    used = [at for at, kind in enumerate(layout.kinds) if kind is not Kind.BLANK]
    named = [row[at] for at in used if row[at]]
    if len(named) == 2 < len(used) and kind_of(named[1]) is Kind.NUMBER:
        return False
    return len(named) >= min(2, len(used) - (not row[0])) and bool(named)


def _with_groups(titles: list[str], layout: Layout, at: int) -> list[str]:
    """If titles repeat, put before each the name of its group from the row above."""
    filled = [title for title in titles if title]
    if not at or len(set(filled)) == len(filled) or sum(map(bool, layout.rows[at - 1])) < 2:
        return titles
    if layout.rows[at - 1][0].endswith((":", "=")) or len(layout.rows[at - 1]) < len(filled) / 2:
        return titles
    groups = carried(layout.rows[at - 1], layout)
    return [
        f"{group}: {title}" if group and title and not describe(title, 0).axis else title
        for group, title in zip(groups, titles, strict=True)
    ]


def _stated_rate(layout: Layout) -> tuple[float | None, float]:
    """Return the header's rate, and the share by which it may have been rounded."""
    if stated := search(layout, _RATE):
        if "k" in f"{stated['before']}{stated['after']}".lower():
            kilohertz = positive(stated["rate"])
            return kilohertz and kilohertz * 1000, min(rounding(stated["rate"]), 0.01)
        return hertz(stated["rate"]), 0.0
    if stated := search(layout, rf"^({GROUPED}|{DECIMAL})[\s,;]*hz[\s,;]*$"):
        return hertz(stated[1]), 0.0
    if (stated := search(layout, _PERIOD)) and (period := positive(stated[1])) and period != 1:
        return float(f"{(1000 if stated[2] else 1) / period:.7g}"), min(rounding(stated[1]), 0.01)
    return None, 0.0

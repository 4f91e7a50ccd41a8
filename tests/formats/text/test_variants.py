"""A file that was saved or typed another way reads as the clean one, and a spoiled cell is a gap."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest

from tests.formats import samples
from tests.formats.samples import emg, found, rows_of, seconds, text, warned


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("trial.csv", content)
    return packed.getvalue()


def with_line(line):
    return lambda content: text(*content.splitlines()[:20], line, *content.splitlines()[20:])


def numbers(change):
    return lambda content: re.sub(r"(?m)(?:^|(?<=,)|(?<=, ))-?\d\.\d{7}\b", lambda m: change(m[0]), content)


VARIANTS = {
    **{
        name: lambda c, name=name: c.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": lambda c: c.replace("\n", "\r\n"),
    "cr": lambda c: c.replace("\n", "\r"),
    "cr cr lf": lambda c: c.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "upper case": lambda c: c.upper(),
    "lower case": str.lower,
    "blank row": with_line(""),
    "row of spaces": with_line("   "),
    "comment": with_line("# paused"),
    "rows of separators below": lambda c: c + ",,\n,,\n",
    "title": lambda c: "Trial 3, left arm\n\n" + c,
    "facts above": lambda c: "# Exported: 2024-01-01\nMass,70\n" + c,
    "sep line": lambda c: "sep=,\n" + c,
    "semicolons": lambda c: c.replace(",", ";"),
    "tabs": lambda c: c.replace(",", "\t"),
    "trailing separator": lambda c: c.replace("\n", ",\n"),
    "quoted numbers": numbers('"{}"'.format),
    "quoted decimal commas": numbers(lambda n: f'"{n}"'.replace(".", ",")),
    "exponents": numbers(lambda n: f"{float(n):.8E}"),
    "typographic minus": numbers(lambda n: n.replace("-", "−")),
    "padded with nul": lambda c: c + "\0" * 300,
    "gzip": lambda c: gzip.compress(c.encode()),
    "bzip2": lambda c: bz2.compress(c.encode()),
    "xz": lambda c: lzma.compress(c.encode()),
    "zip": zipped,
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("make", [samples.plain, samples.discover, samples.emgworks])
@pytest.mark.slow
def test_variant_reads_as_the_clean_file(read, make, variant):
    clean, changed = read(make()), read(VARIANTS[variant](make()))
    assert changed.format == clean.format
    assert [(n.casefold(), *rest) for n, *rest in found(changed)] == [
        (n.casefold(), *rest) for n, *rest in found(clean)
    ]
    for mine, right in zip(changed.channels, clean.channels, strict=True):
        np.testing.assert_array_equal(mine.values, right.values)


@pytest.mark.parametrize(
    ("name", "encoding"), [("上腕二頭筋 ひだり", "cp932"), ("Бицепс левый", "cp1251"), ("Größe", "cp1252")]
)
def test_legacy_code_pages(read, name, encoding):
    content = text(f"time,{name} (mV)", *rows_of(seconds(1000), emg()))
    assert read(content.encode(encoding)).channels[0].name == name


@pytest.mark.parametrize("row", [0, 1, 200])
@pytest.mark.parametrize("cell", ["", " ", "NaN", "n/a", "#DIV/0!", "inf", "9.9e37", "about 0.5", "1.2.3"])
def test_a_spoiled_cell_is_a_gap_and_shifts_nothing(read, row, cell):
    cells = [cell if at == row else x for at, x in enumerate(emg(1))]
    recording = read(text("time,a,b", *rows_of(seconds(1000), emg(0), cells)))
    np.testing.assert_array_equal(recording.channels[0].values, emg(0))
    np.testing.assert_array_equal(
        recording.channels[1].values, np.where(np.arange(400) == row, np.nan, emg(1))
    )
    assert warned(recording, '"b"', "1 missing")


def test_flaws_are_placed_rightly_in_a_file_of_many_blocks(read):
    rows = 120_000
    values = emg(0, rows)
    lines = rows_of(seconds(2000, rows), values, values)
    lines[70_000] = "35.0,oops,0.5"
    lines[90_000] += ",0.1,0.2"
    lines.insert(100_000, "time,a,b")
    shares = []
    recording = read(text("time,a,b", *lines), progress=shares.append)
    values[[70_000, 90_000]] = np.nan
    np.testing.assert_array_equal(recording.channels[0].values, values)
    assert warned(recording, '"oops" in data row 70,001')
    assert warned(recording, "too many", "90,000")
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (['"1,234.5"', "0.25", '"1,234"'], [1234.5, 0.25, 1234]),
        (['"1.234,5"', '"0,25"', '"1,234"'], [1234.5, 0.25, 1.234]),
        (['"1\xa0234,5"', '"(0,25)"', '"0,5-"'], [1234.5, -0.25, -0.5]),
    ],
)
def test_thousands_follow_the_column_s_decimal_mark(read, cells, values):
    content = text("time,emg", *rows_of(seconds(1000, 30), cells * 10))
    assert read(content).channels[0].values.tolist() == values * 10


def test_a_row_that_lost_a_cell_puts_nothing_under_the_wrong_title(read):
    lines = rows_of(seconds(1000), emg(0), 50 + emg(1))
    lines[200] = "0.2,50.0"
    recording = read(text("time,emg,force", *lines))
    np.testing.assert_array_equal(
        recording.channels[0].values, np.where(np.arange(400) == 200, np.nan, emg(0))
    )
    assert warned(recording, "too few cells")


def test_a_value_cut_in_its_exponent_is_no_spike(read):
    recording = read("emg\n" + "1.5e-05\n-2.5e-05\n" * 20 + "3.5e-0")
    assert np.abs(recording.channels[0].values).max() == 2.5e-05
    assert warned(recording, "cut short")

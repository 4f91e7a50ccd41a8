"""docs/measures.md says what the code does."""

import doctest
import re
from ast import literal_eval

from emg_stream.analysis.offline.extract import WindowOptions
from emg_stream.model.catalog import ENVELOPE_COLUMNS, FEATURES, GLOBAL_COLUMNS, PRESETS
from tests.support import ROOT

PAGE = ROOT / "docs" / "measures.md"


def table(header):
    """Return the rows of the table that starts with `header`, without their backticks."""
    lines = re.search(
        rf"^\| {re.escape(header)}.*\n.*\n((?:\|.*\n)+)", PAGE.read_text(encoding="utf-8"), re.M
    )[1]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines.replace("`", "").splitlines()]


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 20
    assert not outcome.failed
    assert (tmp_path / "spectrogram.png").is_file()


def test_the_feature_table_is_the_catalogue():
    expected = [[column.key, column.title, column.unit_for("U"), column.lane] for column in FEATURES.values()]
    assert [row[:4] for row in table("Key | Name")] == expected


def test_the_presets_are_those_of_the_catalogue():
    listed = {name: tuple(keys.split()) for name, keys in table("Preset")}
    assert listed | {"all": tuple(FEATURES)} == PRESETS


def test_every_grid_value_is_listed():
    listed = [(key, lane) for keys, lane, _ in table("Key | Lane") for key in keys.split()]
    assert listed == [(column.key, column.lane) for column in (*ENVELOPE_COLUMNS, *GLOBAL_COLUMNS)]


def test_every_option_is_listed_with_its_default():
    listed, defaults = {name: default for name, default, _ in table("Option")}, WindowOptions().model_dump()
    assert listed.keys() == defaults.keys()
    fixed = {name: value for name, value in defaults.items() if value is not None}
    assert {name: literal_eval(listed[name]) for name in fixed} == fixed

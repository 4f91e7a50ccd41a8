import json

import numpy as np
import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.grids import fit_layout
from emg_stream.model.layout import KNOWN_GRIDS
from emg_stream.model.settings import Settings
from tests.support import ROOT

FIXTURE = ROOT / "tests" / "fixtures" / "layout_v1.toml"
NAMES = tuple("b5" if n == 70 else f"e{n}" for n in range(1, 76))


def fitted(layout, count, **more):
    settings = Settings().changed(layout=layout, **more)
    return fit_layout(settings.layout, NAMES[:count], settings.velocity_channels)


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "layout.toml").write_text(text, encoding=encoding)
    return tmp_path / "layout.toml"


@pytest.mark.parametrize("kind", KNOWN_GRIDS)
@pytest.mark.parametrize("orientation", [0, 180])
def test_a_known_grid_holds_each_channel_once(kind, orientation):
    (grid,) = fitted({"version": 1, "grid": [{"type": kind, "orientation": orientation}]}, 64)
    assert grid.channels.tolist() == list(range(64))


def test_the_numbers_of_a_13_by_5_grid_snake():
    (grid,) = fitted("gr08mm1305", 64)
    assert (grid.places[0] + 1).tolist() == [0, 25, 26, 51, 52]
    assert (grid.places[-1] + 1).tolist() == [12, 13, 38, 39, 64]
    assert grid.positions_mm[[11, 12]].tolist() == [[96, 0], [96, 8]]


def test_a_shape_is_numbered_down_its_columns_and_can_be_named():
    (grid,) = fitted("left biceps = 3x2:2,5 mm", 6)
    assert (grid.name, grid.columns, grid.spacing_mm) == ("left biceps", ((0, 1, 2), (3, 4, 5)), 2.5)


def test_a_grid_that_lies_across_the_fibres_is_turned():
    (grid,) = fitted({"version": 1, "grid": [{"type": "3x2:5mm", "across_fibres": True}]}, 6)
    assert grid.columns == ((0, 3), (1, 4), (2, 5))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_version_1(tmp_path, encoding):
    vastus, biceps = fitted(written(tmp_path, FIXTURE.read_text(), encoding), 75)
    assert (vastus.places[0] + 1).tolist() == [65, 40, 39, 14, 13]
    assert (vastus.leave_out, vastus.velocity_channels) == ((19,), (34, 33, 32, 31, 30, 29))
    assert biceps.columns == ((65, 66, 67, 68, 69), (-1, 73, 72, 71, 70))
    assert (biceps.differences, biceps.column_spacing_mm, biceps.sampled_together) == (1, 10, False)


def test_stored_settings_hold_the_layout_and_not_its_path(tmp_path):
    path = written(tmp_path, FIXTURE.read_text())
    analysis = Settings().changed(layout=path).analysis()
    stored = json.loads(analysis.model_dump_json())
    path.unlink()
    assert Settings().analysis(stored).layout == analysis.layout
    assert Settings(layout="none").analysis(stored).layout is None
    assert Settings(channels="1-8").analysis(stored).layout is None
    assert Settings().analysis({"layout": str(FIXTURE)}).layout is None


@pytest.mark.parametrize(
    "wanted", ["e29-e34", "29-34", "e34,e29", ["e29", "e30", "e31", "e32", "e33", "e34"]]
)
def test_the_channels_for_velocity_can_be_given(wanted):
    (grid,) = fitted("GR08MM1305", 64, velocity_channels=wanted)
    np.testing.assert_array_equal(grid.velocity_channels, range(28, 34))


@pytest.mark.parametrize(
    ("layout", "count", "more", "words"),
    [
        ("GR08MM1305", 8, {}, "64 electrodes, but the signal has 8 channels"),
        ("8x1:5mm", 9, {}, "--channels"),
        ("8x1", 8, {}, "lacks the spacing"),
        ("8x1:5", 8, {}, "8x1:5mm"),
        ("8x1:0mm", 8, {}, "spacing_mm"),
        ("0x1:5mm", 8, {}, "from 2 to"),
        ("9999x9999:5mm", 8, {}, "from 2 to"),
        ("HD08MM1305", 64, {}, "no known grid"),
        ("GR08MM1305", 64, {"velocity_channels": "10-15"}, "one column"),
        ("GR08MM1305", 64, {"velocity_channels": "29-32"}, "at least 5"),
        (None, 64, {"velocity_channels": "29-34"}, "--layout"),
        ("e1=8x1:5mm", 8, {}, "both called"),
    ],
)
def test_a_layout_that_cannot_work_is_refused(layout, count, more, words):
    with pytest.raises(InputError, match=words):
        fitted(layout, count, **more)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("columns = [[1, 2, 2]]\nspacing_mm = 5", "channel 2 is there 2 times"),
        ('columns = [[1, 2, "e2"]]\nspacing_mm = 5', "e2 2 times"),
        ('type = "4x1:5mm"\n[[grid]]\ntype = "4x1:5mm"', "channel 1 is there 2 times"),
        ("columns = [[1, 2, 3]]", "spacing of the electrodes is missing"),
        ("columns = [[1, 2, 9]]\nspacing_mm = 5", "has channel 9"),
        ("columns = [[1, 2], [3]]\nspacing_mm = 5", "differ in length"),
        ("columns = [1, 2]\nspacing_mm = 5", "columns is wrong"),
        ('type = "4x1:5mm"\nspacing = 5', '"spacing" is unknown'),
        ('type = "4x1:5mm"\norientation = 90', "orientation is wrong"),
        ('type = "4x1:5mm"\nleave_out = [7]', "its own channels"),
        ("columns = [[1, 2", "not valid TOML"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        fitted(written(tmp_path, f"version = 1\n[[grid]]\n{text}"), 8)


@pytest.mark.parametrize(("line", "words"), [("version = 2", "Update emg-stream"), ("", "version = 1")])
def test_a_file_needs_a_version_that_is_known(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        fitted(written(tmp_path, f'{line}\n[[grid]]\ntype = "8x1:5mm"'), 8)

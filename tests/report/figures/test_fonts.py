import pytest
from matplotlib.figure import Figure

from emg_stream.report.figures import fonts
from emg_stream.report.figures.drawing import styled, to_png


@pytest.mark.parametrize("name", ["biceps", "肱二头肌 左", "이두근", "बाइसेप्स", "\U0010fff0"])
def test_no_name_is_drawn_with_a_missing_glyph(name):
    """matplotlib warns of each box that it draws, and a warning fails a test."""
    title, families = fonts.caption(name, 3, ": 1 repetition")
    assert title in (f"{name}: 1 repetition", "Channel 3: 1 repetition")
    with styled():
        figure = Figure((2, 1))
        figure.suptitle(title, fontfamily=families)
        to_png(figure)


def test_a_name_is_kept_where_a_font_has_it_and_numbered_where_none_has():
    assert fonts.caption("Bíceps δ", 1, "")[0] == "Bíceps δ"
    assert fonts.caption("\U0010fff0", 2, "")[0] == "Channel 2"

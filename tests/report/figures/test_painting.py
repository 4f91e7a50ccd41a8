"""The painted chart against matplotlib's own drawing of it."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation

from emg_stream.report.figures.chart import Axis, Band, Chart, Dots, Heat, Line, Panel, Spans
from emg_stream.report.figures.drawing import figure_of, styled, to_png
from emg_stream.report.figures.painting import paint

X = np.linspace(10, 30, 200)
Y = np.where(abs(X - 22) < 1, np.nan, 3 + np.sin(X) + X / 10)


def coloured(picture, channel):
    """Return where one of red, green and blue stands out. Text and frames are grey."""
    rgb = np.asarray(picture.convert("RGB"), dtype=int)
    return 2 * rgb[..., channel] - np.delete(rgb, channel, axis=2).sum(axis=2) > 200


@pytest.mark.slow
@pytest.mark.parametrize("log", [False, True])
def test_every_mark_lies_where_matplotlib_puts_it(log):
    marks = (
        Spans([(11, 13)], "lime"),
        Band(X, Y - 1, Y - 0.5, "lime"),
        Line(X, Y, "red"),
        Dots(X[::20], Y[::20] + 1, "red"),
    )
    heat = Heat(np.where(np.outer(X > 18, np.arange(5) > 2), 1.0, np.nan), 10, 30, 0, 1, "")
    chart = Chart([Panel(1.5, "a", marks, (1, 9), log), Panel(0.8, "b", [heat], (0, 5))], Axis(8, 32, "x"))
    with styled():
        pictures = paint(chart), Image.open(io.BytesIO(to_png(figure_of(chart)[0])))
    masks = [[coloured(each, channel)[:500, :1130] for each in pictures] for channel in (0, 1)]
    for ours, theirs in masks:
        assert theirs.sum() > 1000
        assert not (ours & ~binary_dilation(theirs, iterations=4)).any()
        assert not (theirs & ~binary_dilation(ours, iterations=4)).any()

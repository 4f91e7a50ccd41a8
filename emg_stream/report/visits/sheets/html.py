"""A sheet as one HTML file that needs no other."""

import base64
import io

from matplotlib.figure import Figure

from emg_stream.report.pages.templating import render
from emg_stream.report.visits.sheets.blocks import WIDTH_IN, Picture, Sheet
from emg_stream.report.visits.sheets.lettering import Lettering

_DPI = 170


def html_of(sheet: Sheet) -> str:
    with Lettering(sheet).in_use():
        return render("sheet.html", sheet=sheet, embedded=_embedded)


def _embedded(picture: Picture) -> str:
    figure, png = Figure((WIDTH_IN, picture.height_in), _DPI), io.BytesIO()
    picture.draw(figure, (0, 0, WIDTH_IN, picture.height_in))
    figure.savefig(png, format="png", dpi=_DPI)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()

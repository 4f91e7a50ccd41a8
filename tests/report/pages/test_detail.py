import base64
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from emg_stream.model.text import as_text
from tests.report.helpers import SPARSE, STEADY, TIRING, analyze, emg, manifest, rows_of, write_recording

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("page")
    channels = {"biceps": emg(TIRING, 39), "triceps": emg(STEADY, 39), "loose": np.zeros(39_000)}
    return analyze(write_recording(home / "arm.csv", channels), home / "out", "--channels", "1,2,3")


def test_the_report_opens_with_the_verdict_and_keeps_its_order(folder):
    page = Page(folder / "report.html")
    order = [
        "verdict",
        "trends",
        "spectra",
        "spectrogram",
        "repetitions",
        "amplitudes",
        "quality",
        "correlations",
        "methods",
    ]
    assert [each for each in page.values("id") if each != "sets"] == order
    assert "Fatigue was found in biceps. There is no verdict for loose." in page.text
    (row, *_) = rows_of(folder.parent / "summary.csv")
    number = f"{float(row['slowing_pct']):.1f}% ± {float(row['slowing_pct_ci']):.1f}"
    assert re.search(
        rf"biceps \d [a-z ]*fatigued {row['fatigue_reason']}\. Fatigue set in.* {number}", page.text
    )
    assert not re.search("moderate|more force|less force", page.text)
    assert "The signal is flat." in page.text
    assert not re.search(r"\b(nan|None|inf)\b", page.text)


def test_the_report_needs_no_other_file(folder):
    page = Page(folder / "report.html")
    assert page.values("href") == ["data:,"]
    assert len(page.values("src")) == len(page.values("alt")) == 3 * 4
    for source in page.values("src"):
        picture = Image.open(io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,"))))
        assert len(picture.getcolors()) > 10


def test_each_channel_has_its_picture_and_its_line_in_the_summary(folder):
    assert sorted(path.name for path in (folder / "channels").iterdir()) == [
        "01_biceps.png",
        "02_triceps.png",
        "03_loose.png",
    ]
    rows = rows_of(folder.parent / "summary.csv")
    assert [(row["channel"], row["repetitions"]) for row in rows] == [
        ("biceps", "12"),
        ("triceps", "12"),
        ("loose", "0"),
    ]
    assert (rows[2]["verdict"], rows[2]["mdf_start"], rows[2]["faults"]) == ("unknown", "", "flat")
    assert Page(folder.parent / "summary.html").values("href")[1:] == ["./arm/report.html"]


def test_names_stay_text_everywhere(tmp_path):
    names = ["=1+1", "<b>x</b>", '../$\\nonsense$ "上腕", {{7*7}}']
    path = write_recording(
        tmp_path / "=a&b'.csv", {name: emg(SPARSE, 4) * (k + 1) for k, name in enumerate(names)}
    )
    analyze(path, tmp_path / "out")
    folder = tmp_path / "out" / "_a_b_"
    for table in (folder / "features.csv", folder / "repetitions.csv", tmp_path / "out" / "summary.csv"):
        assert list(dict.fromkeys(row["channel"] for row in rows_of(table))) == ["'=1+1", *names[1:]]
        assert table.read_bytes().startswith(b"\xef\xbb\xbf")
    assert rows_of(tmp_path / "out" / "summary.csv")[0]["file"] == "'=a&b'.csv"
    for html in (folder / "report.html", tmp_path / "out" / "summary.html"):
        assert all(name in Page(html).text for name in names)
        assert "<b>x" not in html.read_text(encoding="utf-8")
    assert [channel["name"] for channel in manifest(folder)["channels"]] == names
    assert len(list((folder / "channels").iterdir())) == 3


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_every_start_of_a_formula_is_disarmed(text):
    assert as_text(text) == f"'{text}"


def test_many_channels_get_heat_maps_and_a_page_of_bounded_size(tmp_path):
    channels = {f"e{k}": np.roll(emg(STEADY, 8), k) for k in range(17)}
    folder = analyze(write_recording(tmp_path / "grid.csv", channels), tmp_path / "out", "--grid")
    page = Page(folder / "report.html")
    assert len(page.values("src")) == 2 + 3 * 4
    assert all(name in page.text for name in [*channels, "Global median frequency"])
    assert len(list((folder / "channels").iterdir())) == 17


def test_hopeless_channels_get_a_report_with_every_option(tmp_path):
    x = emg(SPARSE, 8)
    channels = {
        "gaps": np.where(np.arange(len(x)) % 700 == 0, np.nan, x),
        "huge": 1e25 * x,
        "stuck": 0 * x + 5,
    }
    flags = "--channels", "1,2,3", "--features", "all", "--grid", "--hht", "--zero-phase", "--detector", "mad"
    folder = analyze(write_recording(tmp_path / "bad.csv", channels), tmp_path / "out", *flags)
    assert not re.search(r"\b(nan|None|inf)\b", Page(folder / "report.html").text)
    assert [row["mdf_start"] for row in rows_of(tmp_path / "out" / "summary.csv")][::2] == ["", ""]

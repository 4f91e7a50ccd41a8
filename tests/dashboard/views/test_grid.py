import numpy as np
import pytest
from PyQt6.QtCore import Qt

from emg_stream.dashboard.views.operator.grid.shown import shown_grid
from tests.analysis.grid.arrays import travelling, waveform

pytestmark = pytest.mark.slow


@pytest.fixture
def array_file(tmp_path):
    """A sensor, and then eight electrodes 5 mm apart under potentials at 4 m/s."""
    data = np.hstack([waveform(6, 2000, 5), travelling(4.0, 5, 2000, 6, range(8))])
    header = ",".join(["time_s", "sensor (mV)", *(f"e{n} (mV)" for n in range(1, 9))])
    rows = np.column_stack([np.arange(len(data)) / 2000, data])
    np.savetxt(tmp_path / "array.csv", rows, "%.5f", ",", header=header, comments="")
    return tmp_path / "array.csv"


def test_the_demo_grid_is_one_card_under_its_maps(open_window):
    user = open_window(source="demo-grid", speed="max", duration=12)
    user.wait_for_end()
    view = user.window.operator
    view.catch_up()
    panel, shown = view.layout_panel, shown_grid(view.scene)
    assert user.history.names == ("vastus_lateralis",)
    assert float(panel.velocity.text().removesuffix(" m/s")) == pytest.approx(4.45, abs=0.1)
    assert "63 of 64 good" in panel.facts.text()
    # The numbers snake, so e12 and e13 lie side by side in the last row.
    places = [panel.maps.cell(shown, 1, *place).center() for place in ((12, 0), (12, 1), (6, 1), (0, 0))]
    said = [panel.maps.describe(place) for place in places]
    assert [words[:3] for words in said] == ["e12", "e13", "e19", ""]
    assert "left out" in said[2]
    user.qtbot.mouseClick(panel.maps, Qt.MouseButton.LeftButton, pos=places[1].toPoint())
    assert np.isnan(panel.potentials.sweep(shown)).all(axis=0).nonzero()[0].tolist() == [5, 6]
    user.press("D")
    view.catch_up()
    assert view.velocity.isVisible()
    assert len(view.velocity.dots.data) > 20


def test_a_layout_from_the_set_up_follows_ticks_and_names(open_window, array_file, tmp_path):
    layout = tmp_path / "layout.toml"
    layout.write_text('version = 1\n[[grid]]\ntype = "8x1:5mm"\nfirst_channel = 2\n')
    user = open_window()
    start = user.window.start
    user.click(start.source.kinds["file"])
    fields = start.source.layout_fields
    fields.layout.setEditText("8x1:5mm")
    user.connect("file", array_file)
    user.wait(lambda: "9 channels" in user.message)
    fields.layout.setEditText(str(layout))
    fields.muscle.setText("biceps")
    user.click(start.connect_button)
    user.wait_for_run()
    assert len(start.table.channels) == 9
    start.table.use(0, False)
    start.table.use(1, False)
    user.click(start.start_button)
    user.wait(lambda: user.control.run and not user.control.run.preview)
    user.control.run.session.feed.replay.speed = 20
    user.wait_for_end()
    state = user.history.grids.states[0]
    assert user.history.names == ("biceps",)
    assert state.left_out == (0,)
    assert state.values["conduction_velocity"] == pytest.approx(4.0, abs=0.05)

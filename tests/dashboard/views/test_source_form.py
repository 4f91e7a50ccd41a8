"""Choosing a device other than a Trigno under Set-up."""

import pytest

from emg_stream.dashboard.state.set_up import SourceChoice
from emg_stream.dashboard.views.start.source_form import choice_for, settings_for
from emg_stream.model.settings import Settings
from emg_stream.sources.otb.simulator import MuoviSimulator
from emg_stream.sources.schemes import BUILT_IN
from tests.sources.live import coded


def choose(user, scheme, place):
    form = user.window.start.source
    user.click(form.kinds["device"])
    form.device.setCurrentIndex(form.device.findData(scheme))
    user.qtbot.keyClicks(form.place, place)
    user.click(user.window.start.connect_button)


@pytest.mark.slow
def test_a_device_is_chosen_connected_and_remembered(open_window):
    user = open_window()
    form = user.window.start.source
    assert {form.device.itemData(n) for n in range(form.device.count())} | {"trigno", "lsl"} >= set(BUILT_IN)
    choose(user, "muovi", "")
    assert "address to listen on" in user.message
    with MuoviSimulator(coded(2000, 1e-3), loop=True) as sim:
        choose(user, "muovi", sim.address)
        user.wait_for_run()
        assert user.window.start.table.rowCount() == 32
        assert not form.unit.isVisible()
        user.close()
    assert open_window().window.start.source.chosen.address == sim.address


def test_a_key_in_the_address_is_neither_shown_nor_saved(open_window, home):
    user = open_window()
    choose(user, "delsys", "?key=SECRET")
    assert "does not know" in user.message
    assert "SECRET" not in user.message
    user.close()
    assert not any(b"SECRET" in path.read_bytes() for path in home.rglob("*") if path.is_file())


def test_the_command_line_s_device_fills_the_form():
    given = Settings(source="serial://socket://127.0.0.1:7000?baud=9600", rate=20.0, unit="mV")
    chosen = choice_for(given, SourceChoice())
    assert settings_for(chosen, Settings()).given() == given.given()
    assert choice_for(Settings(source="demo"), chosen).address == "127.0.0.1"

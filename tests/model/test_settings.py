import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.selection import select_channels, unique_names
from emg_stream.model.settings import Settings, load_settings
from emg_stream.model.units import common_scale, parse_unit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_the_file(tmp_path, encoding):
    path = tmp_path / "lab.toml"
    path.write_text('mains = 60\nspeed = "max"\nlsl-out = true\nchannels = ["Bücke", 3]\n', encoding)
    settings = load_settings(path, {"speed": "2", "mains": None})
    assert (settings.mains, settings.speed, settings.lsl_out) == ("60", 2.0, True)
    assert settings.channels == ("Bücke", "3")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("durration = 3", 'Unknown setting "durration" in .*lab.toml. Did you mean "duration"'),
        ("[run]\nloop = true", 'Unknown setting "run"'),
        ("duration = -1", "Bad duration in .*greater than 0"),
        ("duration = nan", "Bad duration"),
        ("speed = 0", 'above 0, or "max"'),
        ("mains = 55", "'50', '60', 'auto' or 'off'"),
        ("band = [450, 20]", "lower edge"),
        ('unit = "furlong"', "Use one of: V, mV"),
        ('features = ["rms", "mdff"]', 'Unknown feature "mdff"'),
        ("mains = ", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_by_key(tmp_path, text, words):
    path = tmp_path / "lab.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        load_settings(path, {})


def test_a_recordings_settings_apply_unless_given():
    analysis = Settings.parse({"mains": "off", "loop": True}).analysis({"mains": "50", "band": [30, 400]})
    assert (analysis.mains, analysis.band) == ("off", (30.0, 400.0))


@pytest.mark.parametrize(
    ("wanted", "positions"),
    [
        (["BICEPS"], [0]),
        (["7,biceps", "7"], [2, 0]),
        (["5-7"], [1, 2]),
        (["*[V]"], [2]),
        (["tri, long"], [1]),
        (["2"], [3]),
    ],
)
def test_channels_by_name_number_range_or_pattern(wanted, positions):
    assert select_channels(["biceps", "tri, long", "EMG [V]", "2"], [2, 5, 7, 9], wanted) == positions


def test_an_unknown_channel_lists_the_known():
    with pytest.raises(InputError, match=r'"calf".*1 biceps'):
        select_channels(["biceps"], [1], ["biceps,calf"])


def test_repeated_names_become_unique():
    assert unique_names(["a", "a", "a (2)", "a"]) == ("a", "a (3)", "a (2)", "a (4)")


def test_units():
    assert [parse_unit(text) for text in ("µV", "μV", " Volts", "g", None)] == ["uV", "uV", "V", None, None]
    assert common_scale(["V", "uV"]) == ("mV", [1000, 0.001])
    assert common_scale(["V", None])[0] is None

import pytest

from emg_stream.model.settings import load_settings
from emg_stream.model.toml_text import parse_toml

PATHS = [r"C:\Users\lab\a.xdf", r"C:\temp\new.xdf", r"\\server\data\b", r"..\runs", r"data\trial.csv"]


@pytest.mark.parametrize("path", PATHS)
def test_a_windows_path_is_read_as_it_was_meant_however_it_is_quoted(path, tmp_path):
    for written in (f'"{path}"', f"'{path}'", '"' + path.replace("\\", "\\\\") + '"'):
        (tmp_path / "a.toml").write_text(f"mains = 50\nsource = {written}  # a comment\n")
        assert load_settings(tmp_path / "a.toml", {}).source == path


def test_other_text_keeps_its_escapes():
    assert parse_toml(r'note = "Hold.\nThen rest \u00b5"') == {"note": "Hold.\nThen rest µ"}

import pytest
import typer

from emg_stream.cli import build_app
from emg_stream.cli.wildcards import expand_paths


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("analyze *.csv --out b*", "analyze biceps1.csv biceps2.csv --out b*"),
        ("analyze --overwrite biceps?.csv", "analyze --overwrite biceps1.csv biceps2.csv"),
        ("analyze --channels biceps* *1.csv", "analyze --channels biceps* biceps1.csv"),
        ("analyze --channels=biceps* -- *2.csv", "analyze --channels=biceps* -- biceps2.csv"),
        ("analyze t[1]*.xdf biceps[2].csv", "analyze t[1].xdf biceps2.csv"),
        ("analyze *.edf", "analyze *.edf"),
        ("run *1.csv --headless --names $PATH", "run biceps1.csv --headless --names $PATH"),
        ("run lsl://* --record ~/a.xdf --names ~", "run lsl://* --record HOME/a.xdf --names ~"),
        ("info ~/a.xdf", "info HOME/a.xdf"),
        ("doctor biceps*", "doctor biceps*"),
        ("biceps* --nothing", "biceps* --nothing"),
    ],
)
def test_only_files_are_expanded(tmp_path, monkeypatch, typed, meant):
    for name in ("biceps1.csv", "biceps2.csv", "t[1].xdf", "t1.xdf"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, "HOME")
    assert expand_paths(typer.main.get_command(build_app()), typed.split()) == meant.split()

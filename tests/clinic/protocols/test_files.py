from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from emg_stream.clinic.protocols.library import Library
from emg_stream.clinic.protocols.protocol import assign, load_protocol, save_protocol
from emg_stream.model.errors import InputError

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "protocol_v1.toml"
TEXT = VERSION_1.read_text("utf-8")


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("EMG_STREAM_HOME", str(tmp_path))
    return Library()


def renamed(name):
    return load_protocol(VERSION_1).model_copy(update={"name": name})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_whole(tmp_path, encoding):
    (path := tmp_path / "knee.toml").write_text(TEXT, encoding)
    protocol = load_protocol(path)
    assert (protocol.muscles, protocol.load) == (("Affected", "Sound"), "2 kg")
    assert [step.task.describe() for step in protocol.step] == [
        "reference contraction, 2 rounds of 4 s, 2 s apart",
        "endurance hold at 80 ± 15 % of other side, for up to 120 s",
        "2 repetitions",
    ]
    assert [(step.sets, step.rest_after_s, step.stop_level, step.below_s) for step in protocol.step] == [
        (1, 2, 0, 0),
        (1, 0, 3, 3),
        (2, 4, 0, 0),
    ]
    assert protocol.step[0].instruction == "Hold the sound leg straight."


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("version = 1", "version = 2", "version 2, newer than this program. Update"),
        ("version = 1", "", "is no protocol"),
        ("version = 1", "version = ", "not valid TOML"),
        ("target = 80", "taget = 80", "step 2 taget: no such key"),
        ("target = 80", "target = -3", "step 2 target: .* 1"),
        ('name = "Lifts"', "", "step 3 name: it is missing"),
        ('"repetitions"', '"jump"', "step 3 mode: .*'endurance'"),
        ('["Affected"]', '["Calf"]', 'step 3 has "Calf"'),
        ('mode = "reference"', 'mode = "hold"', 'step 2 needs an earlier reference contraction of "Sound"'),
        ('scale = "other"', 'scale = "rvc"', 'reference contraction of "Affected"'),
        ('scale = "other"', "", "step 2 is to end under its target"),
    ],
)
def test_a_bad_protocol_is_refused_by_file_and_place(tmp_path, old, new, told):
    (path := tmp_path / "knee.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"knee\.toml.*{told}"):
        load_protocol(path)


def test_five_ship_and_none_needs_a_maximal_effort(library, tmp_path):
    assert (len(library.protocols), library.problems) == (5, [])
    for protocol in library.protocols.values():
        assert all(step.aim != "mvc" for step in protocol.step)
        save_protocol(protocol, tmp_path / "shared.toml")
        assert load_protocol(tmp_path / "shared.toml") == protocol


@pytest.mark.parametrize("name", ["../../con", '膝 "A" \\ 🦵 <b>', "ركبة", "???"])
def test_any_name_is_kept_inside_the_folder(library, name):
    library.save(renamed(name))
    assert len(list(library.folder.iterdir())) == 1
    assert Library().protocols[name] == renamed(name)
    library.delete(name)
    assert not list(library.folder.iterdir())


def test_only_the_protocol_that_was_opened_is_replaced(library):
    library.save(renamed("Knee"))
    heavier = renamed("Knee").model_copy(update={"load": "5 kg"})
    for protocol, opened in ((heavier, ""), (renamed("relaxation"), "Relaxation")):
        with pytest.raises(InputError, match="a name of its own"):
            library.save(protocol, opened)
    library.save(heavier, "Knee")
    assert Library().protocols["Knee"].load == "5 kg"


def test_a_damaged_file_costs_no_other_protocol(library):
    library.save(renamed("Knee"))
    (library.folder / "broken.toml").write_bytes(b"\x80\x00")
    again = Library()
    assert len(again.protocols) == 6
    assert ["broken.toml" in each for each in again.problems] == [True]


@pytest.mark.parametrize(
    ("names", "earlier", "given"),
    [
        (["calf R", "calf L"], (), ["calf L", "calf R"]),
        (["calf R", "thigh R"], (), ["", "calf R"]),
        (["a", "b", "c"], ("c", "a"), ["c", "a"]),
    ],
)
def test_muscles_play_parts_of_their_own_side(library, names, earlier, given):
    assert assign(library.protocols["Left against right"], names, earlier) == given


def test_the_wheel_holds_the_five_shipped_protocols():
    files = WheelBuilder(str(Path(__file__).parents[3])).recurse_included_files()
    shipped = [each for each in files if Path(each.distribution_path).parent.name == "shipped"]
    assert len({load_protocol(Path(each.path)).name for each in shipped}) == 5

"""The parts of the bundle and of the lower bounds that need no network. .ci/windows tests the whole."""

import zipfile

import pytest

from tools.bundle import unpack_runtime
from tools.lower_bounds import pins

X64, X86 = b"MZ PE\0\0\x64\x86", b"MZ PE\0\0\x4c\x01"


def runtime(tmp_path, folder, program):
    with zipfile.ZipFile(tmp_path / "runtime.zip", "w") as archive:
        archive.writestr(f"{folder}python.exe", program)
        archive.writestr(f"{folder}python314._pth", "python314.zip\n.\n#import site\n")
    return str(tmp_path / "runtime.zip")


@pytest.mark.parametrize("folder", ["", "cp314/"])
def test_a_runtime_is_found_at_the_top_of_its_archive_or_in_a_folder(tmp_path, folder):
    assert unpack_runtime(runtime(tmp_path, folder, X64), tmp_path / "out") == "3.14"
    assert (tmp_path / "out" / "python314._pth").read_text().split() == [
        "python314.zip",
        ".",
        "site-packages",
    ]


def test_a_wrong_runtime_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="is not Python's"):
        unpack_runtime(runtime(tmp_path, "", X86), tmp_path / "out")
    with pytest.raises(SystemExit, match="Cannot read"):
        unpack_runtime(__file__, tmp_path / "out")


def test_every_library_that_users_get_is_pinned_to_its_bound():
    extras = {"rare": ["b>=2,<3; python_version >= '3.12'"], "test": ["c"]}
    project = {"dependencies": ["a>=1", "a<4; python_version >= '3.12'"], "optional-dependencies": extras}
    assert pins(project) == ["a==1", "a<4; python_version >= '3.12'", "b==2,<3; python_version >= '3.12'"]
    extras["rare"].append("d")
    with pytest.raises(SystemExit, match="Give d a lower bound"):
        pins(project)

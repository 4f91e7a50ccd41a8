"""Shows that emg-stream's libraries resolve to wheels for each system and Python version that it supports.

It needs nothing but Python 3.11 or later and a network, and fails if any of them does not resolve.
"""

import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.shipping.resolver import SOURCE_ONLY, SOURCE_ONLY_LIST, WHEELS_ONLY, uv
from tools.start import ROOT

PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")


class System(NamedTuple):
    name: str
    platform: str
    pythons: tuple[str, ...] = PYTHONS


SYSTEMS = (
    System("Windows, x64", "x86_64-pc-windows-msvc"),
    System("macOS 13, Apple silicon", "aarch64-apple-darwin"),
    System("macOS 13, Intel", "x86_64-apple-darwin", PYTHONS[:3]),
    System("Linux, x86-64, glibc 2.34", "x86_64-manylinux_2_34"),
    System("Linux, ARM, glibc 2.39", "aarch64-manylinux_2_39"),
)


def resolve(system: System, python: str, *arguments: object, text: str = "") -> tuple[bool, str]:
    """Return whether it resolves, and the versions or the reason."""
    target = ["--python-platform", system.platform, "--python-version", python, "--python", sys.executable]
    done = uv(
        *("pip", "compile", "--no-header", "--no-annotate", "--prerelease", "disallow", *target, *arguments),
        # uv would build these for every case, only to learn that they need nothing.
        *("--excludes", SOURCE_ONLY_LIST),
        text=text,
        MACOSX_DEPLOYMENT_TARGET="13.0",
    )
    return not done.returncode, done.stderr if done.returncode else done.stdout


def check(system: System, python: str, project: Path = ROOT / "pyproject.toml") -> tuple[bool, str]:
    """Return whether the project with its users' extras resolves to wheels, and a line that says so."""
    extras = set(tomllib.loads(project.read_text("utf-8"))["project"]["optional-dependencies"])
    wanted = [project, *(f"--extra={name}" for name in extras - {"test", "dev"})]
    solved, text = resolve(system, python, *wanted, *WHEELS_ONLY)
    if not solved:
        return False, f"FAILS: {' '.join(text.split())}"
    # Without --prefer-binary, pip takes the newest versions, even those that it has to compile.
    solved, newest = resolve(system, python, *wanted)
    plain = solved and resolve(system, python, "-", "--no-deps", *WHEELS_ONLY, text=newest)[0]
    return True, f"{len(text.splitlines())} libraries{'' if plain else ', only with --prefer-binary'}"


def main() -> None:
    uv("--version")
    cases = [(system, python) for system in SYSTEMS for python in system.pythons]
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(check, *zip(*cases, strict=True)))
    for (system, python), (_, line) in zip(cases, outcomes, strict=True):
        print(f"{system.name:<28}Python {python}  {line}")
    solved = sum(solved for solved, _ in outcomes)
    print(
        f"{solved} of {len(cases)} resolve to wheels, but for the plain Python of {', '.join(SOURCE_ONLY)}."
    )
    sys.exit(solved < len(cases))


if __name__ == "__main__":
    main()

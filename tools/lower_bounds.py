"""Makes a virtual environment with every library that users get at the oldest version that is allowed.

    python tools/lower_bounds.py FOLDER

The oldest versions have wheels only for the oldest Python, so Python 3.11 must be on this computer.
"""

import re
import sys
import tomllib
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.shipping.resolver import WHEELS_ONLY, uv
from tools.start import ROOT


def pins(project: dict) -> list[str]:
    """Return each requirement with its lower bound as its only version."""
    extras = (
        lines for name, lines in project["optional-dependencies"].items() if name not in ("test", "dev")
    )
    wanted = [*project["dependencies"], *(line for lines in extras for line in lines)]
    versions = [(re.split(r"[^\w.-]", line)[0], ">=" in line.partition(";")[0]) for line in wanted]
    if unbounded := {name for name, _ in versions} - {name for name, bounded in versions if bounded}:
        sys.exit(f"Give {', '.join(sorted(unbounded))} a lower bound in pyproject.toml.")
    return [
        line.replace(">=", "==", 1) if bounded else line
        for line, (_, bounded) in zip(wanted, versions, strict=True)
    ]


def main(folder: str) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = pins(project)
    for arguments in (
        ["venv", "--python", project["requires-python"].removeprefix(">="), folder],
        [
            "pip",
            "install",
            "--python",
            folder,
            *WHEELS_ONLY,
            "--no-binary=emg-stream",
            "--editable",
            f"{ROOT}[test]",
            *oldest,
        ],
    ):
        if (done := uv(*arguments)).returncode:
            sys.exit(done.stderr)
    print(*(line.partition(";")[0] for line in oldest if "==" in line.partition(";")[0]))


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)

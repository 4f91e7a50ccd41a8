"""Runs uv, which unlike pip can resolve and install for a system other than its own."""

import os
import subprocess

from tools.start import ROOT, environment

SOURCE_ONLY_LIST = ROOT / "tools" / "shipping" / "source_only.txt"
SOURCE_ONLY = [line for line in SOURCE_ONLY_LIST.read_text("utf-8").splitlines() if not line.startswith("#")]
WHEELS_ONLY = ["--only-binary", ":all:", *(f"--no-binary={name}" for name in SOURCE_ONLY)]


def uv(*arguments: object, text: str = "", **variables: str) -> subprocess.CompletedProcess[str]:
    """Run uv with `text` as its input. It is installed on first use."""
    program = environment(ROOT / "build" / "uv", ["uv>=0.13"]).with_name("uv")
    return subprocess.run(
        [str(program), "--quiet", "--system-certs", "--no-python-downloads", *map(str, arguments)],
        input=text,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | variables,
    )

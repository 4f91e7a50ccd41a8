"""The first release, which several parts of the benchmark are measured against."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "cb086e8"


def release() -> list[Path]:
    """Return `[folder]` with the release's package in it, or `[]` in a copy without git or its history.

    The folder is kept, so that the release compiles its kernels only once.
    """
    folder = ROOT / ".venv-peers" / RELEASE
    if (folder / "emg_stream" / "__init__.py").exists():
        return [folder]
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "emg_stream"], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        print(f"  git cannot unpack {RELEASE} here, so there is no ratio against it.", file=sys.stderr)
        return []
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return [folder]

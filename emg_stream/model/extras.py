"""What to tell a user who lacks one of the optional libraries."""

import sys
from pathlib import Path

BUNDLE_MARK = "emg-stream.bundle"
"""The Windows bundle has a file of this name beside its Python."""


def in_bundle() -> bool:
    return Path(sys.executable).with_name(BUNDLE_MARK).exists()


def install_advice(extra: str) -> str:
    """Return a sentence that says how to add an extra of pyproject.toml to this installation."""
    if in_bundle():
        return f"This bundle was built without it: ask for one built with `--extra {extra}`."
    # The project is on no package index, so the command names its folder. It names this very Python too,
    # because a bare `pip` often belongs to another one.
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'In the folder of emg-stream, run `{python} -m pip install --prefer-binary ".[{extra}]"`.'

"""TOML as people on Windows write it."""

import re
import tomllib
from typing import Any

_WINDOWS_PATH = re.compile(
    r"""
    ^(\s*[\w-]+\s*=\s*)
    "( (?:[A-Za-z]:|\.{1,2}|\\)\\[^"\n]*  |  [^"\n\\]*\\[^"\n]*\.[A-Za-z0-9]{2,5} )"
    """,
    re.MULTILINE | re.VERBOSE,
)


def parse_toml(text: str) -> dict[str, Any]:
    r"""Parse TOML, in which a path that was pasted between double quotes keeps its backslashes.

    TOML itself would refuse "C:\Users", and would silently put a tab and a line break into "C:\temp\new.xdf".
    """

    def escaped(match: re.Match[str]) -> str:
        # A path whose backslashes all come in pairs was escaped by its writer.
        if "\\" not in match[2].replace("\\\\", ""):
            return match[0]
        return match[1] + '"' + match[2].replace("\\", "\\\\") + '"'

    return tomllib.loads(_WINDOWS_PATH.sub(escaped, text))

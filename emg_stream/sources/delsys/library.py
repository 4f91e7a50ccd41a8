"""Finding and loading the Delsys API, and the key and licence that it asks for."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emg_stream.model.errors import InputError
from emg_stream.sources.device.base import cause
from emg_stream.sources.device.extras import import_extra

FOLDER, KEY, LICENCE = "EMG_STREAM_DELSYS", "EMG_STREAM_DELSYS_KEY", "EMG_STREAM_DELSYS_LICENSE"
"""Environment variables."""
_LIBRARY = "DelsysAPI"
_PIECE = 8


@dataclass(frozen=True)
class Credentials:
    key: str = field(repr=False)
    licence: str = field(repr=False)

    def is_quoted_in(self, text: str) -> bool:
        """Whether `text` holds either, or any piece of one. The library's errors may repeat their input."""
        pieces = (
            secret[start : start + _PIECE]
            for secret in (self.key, self.licence)
            for start in range(max(len(secret) - _PIECE, 0) + 1)
        )
        return any(piece and piece in text for piece in pieces)


def find_folder(target: str) -> Path:
    """Return the folder of the address, else that of the environment, else `delsys` among our settings."""
    import platformdirs

    home = os.environ.get("EMG_STREAM_HOME") or platformdirs.user_config_path("emg-stream", False)
    named = target.strip('"') or os.environ.get(FOLDER)
    folder = Path(named).expanduser().absolute() if named else Path(home, "delsys").absolute()
    folder = folder.parent if folder.suffix.lower() == ".dll" else folder
    # The address is not quoted, because someone may have pasted a key there.
    if target and not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"What follows delsys:// is no folder. Give the one that holds {_LIBRARY}.dll.")
    return folder


def read_credentials(folder: Path) -> Credentials:
    return Credentials(_secret(KEY, folder / "PublicKey.lic"), _secret(LICENCE, folder / "License.lic"))


def _secret(variable: str, path: Path) -> str:
    text = os.environ.get(variable, "")
    if not text:
        with suppress(OSError, UnicodeError), path.open("rb") as file:
            content = file.read(1 << 16)
            text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    if not text.strip():
        raise InputError(
            f"The Delsys API needs the key and licence that Delsys gave you, and {path} is missing or empty. "
            f"Put that file there, name its folder as in delsys://FOLDER, or set {variable} to its text."
        )
    return text.strip()


def import_pythonnet() -> Any:
    return import_extra("pythonnet", "delsys")


def load_api(folder: Path) -> Any:
    """Return a new `AeroPy` object."""
    pythonnet = import_pythonnet()
    try:
        pythonnet.load("coreclr")
        import clr
    except Exception as error:
        raise InputError(
            f"delsys:// cannot start .NET ({cause(error)}). Install Microsoft's .NET runtime, 8 or later."
        ) from None
    try:
        clr.AddReference(str(folder / _LIBRARY))
        clr.AddReference("System.Collections")
        from Aero import AeroPy

        return AeroPy()
    except Exception as error:
        if "BadImageFormat" in f"{type(error).__name__} {error}":
            advice = "The library and Python must both be 64-bit."
        elif not (folder / f"{_LIBRARY}.dll").is_file():
            advice = "Get it from Delsys, and name its folder as in delsys://FOLDER."
        else:
            advice = "Keep all the files that came with it in that folder."
        raise InputError(f"Cannot load {folder / _LIBRARY}.dll: {cause(error)}. {advice}") from None

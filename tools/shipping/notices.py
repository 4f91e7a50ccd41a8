"""Gathers the licence notices of installed libraries."""

import re
import shutil
from importlib.metadata import Distribution, distributions
from pathlib import Path

_NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice|authors", re.IGNORECASE)
_CODE = {".py", ".pyi", ".pyd", ".dll"}


def gather_notices(site: Path, out: Path) -> list[str]:
    """Copy each library's notices to a folder of its name in `out`. Return a line for each library."""
    lines = []
    for library in sorted(distributions(path=[str(site)]), key=lambda each: each.name.lower()):
        if library.name == "emg-stream":
            continue
        folder = out / library.name
        folder.mkdir(parents=True)
        for file in library.files or []:
            source = Path(str(file.locate()))
            named = _NOTICE.search(file.name) or "licenses" in file.parts
            if named and file.suffix not in _CODE and source.is_file():
                # Windows limits a path's length, so the folders are left out, and equal names are numbered.
                count = len(list(folder.iterdir()))
                taken = file.name.lower() in (each.name.lower() for each in folder.iterdir())
                shutil.copyfile(source, folder / (f"{count}-{file.name}" if taken else file.name))
        if not any(folder.iterdir()):
            # Such a library states its licence and its authors only in its description.
            (folder / "METADATA.txt").write_text(library.read_text("METADATA") or "", encoding="utf-8")
        lines.append(f"{library.name} {library.version}: {_licence_name(library)}")
    return lines


def _licence_name(library: Distribution) -> str:
    about = library.metadata
    classes = [c.rpartition(" :: ")[2] for c in about.get_all("Classifier", []) if c.startswith("License ::")]
    stated = [*about.get_all("License-Expression", []), ", ".join(classes), *about.get_all("License", [])]
    return next((name for name in stated if 0 < len(name) < 100 and "\n" not in name), "see its folder")

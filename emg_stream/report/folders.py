"""Which files to analyse, and where their results go. A result folder appears whole or not at all."""

import json
import os
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any

from emg_stream.formats.finding import folders_among, recordings_among
from emg_stream.formats.table import SUFFIXES
from emg_stream.model.errors import InputError
from emg_stream.model.saving import check_name

FORMAT, VERSION = "emg-stream analysis", 1
MANIFEST, REPORT = "analysis.json", "report.html"
_FIRST_CONTENTS = (
    REPORT,
    "features.csv",
    "repetitions.csv",
    "grid.csv",
    "grid_envelopes.csv",
    "channels",
    "hht",
)
"""What is ours in a result folder whose manifest lists no contents. Anything else in it is the user's."""
_LONGEST_NAME = 60
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def find_recordings(arguments: Sequence[Path]) -> tuple[list[Path], list[InputError]]:
    """Return the recordings that files and folders stand for, and an error for each that has none."""
    paths: dict[str, Path] = {}
    problems = []
    for argument in arguments:
        if not os.path.lexists(argument):
            problems.append(InputError(f"There is no file or folder {argument}. Check the path."))
            continue
        if not (found := recordings_in(argument) if os.path.isdir(argument) else [argument]):  # noqa: PTH112
            kinds = " ".join(SUFFIXES)
            problems.append(
                InputError(f"{argument} holds no recordings ({kinds}). Name other files one by one.")
            )
        paths |= {source_of(path): path for path in found}
    return list(paths.values()), problems


def recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder and below, without hidden files and our own results."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        results = {name for name in folders if read_manifest(Path(root, name))}
        inner = folders_among(Path(root), folders)
        folders[:] = sorted(name for name in inner if name not in results and not name.startswith("."))
        found += [
            Path(root, name)
            for name in sorted(recordings_among(Path(root), names))
            # Office keeps a lock file beside each open workbook.
            if not name.startswith((".", "~$"))
            and not (results and re.fullmatch(r"summary(-\d+)?\.csv", name))
        ]
    return found


def safe_name(text: str) -> str:
    """Return `text` as a file name that every system accepts."""
    name = re.sub(r"[^\w.\- ]+", "_", text)[:_LONGEST_NAME].strip(" .") or "_"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def numbered(name: str) -> Iterator[str]:
    return chain([name], (f"{name}-{number}" for number in count(2)))


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the manifest of one of our result folders, or None for anything else."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) and content.get("format") == FORMAT else None


def contents_of(folder: Path) -> list[str]:
    """Return the names of what we wrote into a result folder."""
    if (manifest := read_manifest(folder)) is None:
        return []
    contents = manifest.get("contents")
    return [MANIFEST, *(contents if isinstance(contents, list) else _FIRST_CONTENTS)]


def finished_results(out: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    for folder in sorted(out.iterdir()):
        if not folder.name.startswith(".") and (manifest := read_manifest(folder)):
            yield folder, manifest


def source_of(path: Path) -> str:
    return os.path.realpath(path)


def result_folders(paths: Sequence[Path], out: Path, reuse: bool = True) -> list[Path]:
    """Return a folder for each file: with `reuse` the one that has its earlier results, else a free name.

    Files of one name are told apart by their own folders' names, and then by a number.
    """
    earlier = (
        {str(manifest.get("source")): folder for folder, manifest in finished_results(out)} if reuse else {}
    )
    # Case is ignored, as on Windows and macOS.
    taken = {entry.name.casefold() for entry in out.iterdir()} | {"summary.csv", "summary.html"}
    uses = Counter(stem_of(path).casefold() for path in paths)
    folders = []
    for path in paths:
        name = stem_of(path)
        if reuse and (uses[name.casefold()] > 1 or name.casefold() in taken):
            name = f"{safe_name(Path(source_of(path)).parent.name)}_{name}"
        free = out / next(each for each in numbered(name) if each.casefold() not in taken)
        folders.append(earlier.get(source_of(path), free))
        taken.add(folders[-1].name.casefold())
    return folders


def make_out(out: Path) -> None:
    check_name(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        probe = draft_for(out / "probe")
        probe.mkdir()
        probe.rmdir()
    except OSError as error:
        raise InputError(f"Cannot write into {out}: {error.strerror}. Choose another folder.") from None


def draft_for(final: Path) -> Path:
    """Return a hidden name beside `final`, to write under until the work is complete."""
    return final.with_name(f".unfinished-{uuid.uuid4().hex[:8]}")


def publish(draft: Path, final: Path) -> None:
    """Put a complete draft in place. Files that the user added to the results it replaces are kept."""
    if not final.exists():
        draft.rename(final)
        return
    ours = contents_of(final)
    old = final.rename(draft_for(final))
    try:
        draft.rename(final)
    except BaseException:
        old.rename(final)
        raise
    for entry in old.iterdir():
        if entry.name not in ours:
            names = (final / f"{stem}{entry.suffix}" for stem in numbered(entry.stem))
            entry.rename(next(name for name in names if not os.path.lexists(name)))
    discard([old])


def discard(drafts: Iterable[Path]) -> None:
    for draft in drafts:
        shutil.rmtree(draft, ignore_errors=True)


def stem_of(path: Path) -> str:
    return safe_name(Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem)

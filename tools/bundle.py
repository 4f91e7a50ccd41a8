"""Builds one archive for 64-bit Windows that holds Python, emg-stream and its libraries.

It runs on any system, and needs nothing but Python 3.11 or later and a network.
"""

import argparse
import io
import shutil
import sys
import tempfile
import tomllib
import urllib.request
import zipfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from emg_stream.model.extras import BUNDLE_MARK
from emg_stream.model.version import __version__
from tools.shipping.notices import gather_notices
from tools.shipping.resolver import WHEELS_ONLY, uv
from tools.start import ROOT

OFFICIAL_RUNTIME = "https://www.python.org/ftp/python/3.13.11/python-3.13.11-embed-amd64.zip"
EXTRAS = ("formats", "delsys")
LAUNCHERS = {
    "emg-stream.exe": ("t64.exe", "python.exe", "emg_stream.cli:main"),
    "emg-stream-app.exe": ("w64.exe", "pythonw.exe", "emg_stream.cli.desktop:main"),
    "make-shortcuts.exe": ("w64.exe", "pythonw.exe", "emg_stream.cli.desktop:make_shortcuts"),
}
"""Each launcher's stub from distlib, its Python and its function."""
UNUSED = (
    *("bin", "Scripts", "include", "share", ".lock", "*.dist-info/direct_url.json", "*.dist-info/uv_*"),
    *(
        f"{name}/**/tests"
        for name in ("h5py", "matplotlib", "numba", "pandas", "pyarrow", "scipy", "sklearn")
    ),
    *("pyarrow/include", "PyQt6/bindings", "PyQt6/Qt6/qml", "PyQt6/Qt6/qsci", "PyQt6/Qt6/bin/Qt6Quick*"),
)
"""Windows unzips slowly, so thousands of files that never run are left out."""


def unpack_runtime(source: str, folder: Path) -> str:
    """Unpack an embeddable Python, make it look in site-packages, and return its version, such as 3.13."""
    try:
        if source.startswith(("https://", "http://")):
            with urllib.request.urlopen(source, timeout=60) as response:
                content = response.read()
        else:
            content = Path(source).read_bytes()
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (OSError, zipfile.BadZipFile) as error:
        sys.exit(f"Cannot read {source}: {error}. Give --runtime a Windows embeddable package (64-bit).")
    with tempfile.TemporaryDirectory() as scratch:
        archive.extractall(scratch)
        paths_file = next(Path(scratch).rglob("python3*._pth"), None)
        if paths_file is None or not _is_x64(paths_file.with_name("python.exe")):
            sys.exit(f"{source} is not Python's Windows embeddable package (64-bit). Give --runtime that.")
        shutil.copytree(paths_file.parent, folder)
    # With this file Python ignores the registry, its variables and any other Python on the computer.
    (folder / paths_file.name).write_text(f"{paths_file.stem}.zip\n.\nsite-packages\n", encoding="ascii")
    return f"3.{paths_file.stem.removeprefix('python3')}"


def _is_x64(program: Path) -> bool:
    return program.is_file() and b"PE\0\0\x64\x86" in program.read_bytes()[:1024]


def install(site: Path, version: str, *requirements: str) -> None:
    target = ["--target", site, "--python-platform", "x86_64-pc-windows-msvc", "--python-version", version]
    # Copies, because files that are linked to uv's cache would share every later change with it.
    done = uv(
        "pip", "install", "--link-mode=copy", "--python", sys.executable, *target, *WHEELS_ONLY, *requirements
    )
    if done.returncode:
        sys.exit(f"{done.stderr}The libraries for Python {version} on Windows could not be installed.")


def launcher(stub: bytes, python: str, function: str) -> bytes:
    """Return a program of the kind that pip makes, which finds its Python wherever the folder is moved."""
    module, name = function.split(":")
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", f"from {module} import {name}\n{name}()\n")
    return stub + f"#!<launcher_dir>\\runtime\\{python}\r\n".encode() + script.getvalue()


def assemble(top: Path, runtime_source: str, extras: list[str], scratch: Path) -> None:
    runtime, notices = top / "runtime", top / "licences"
    site = runtime / "site-packages"
    version = unpack_runtime(runtime_source, runtime)
    (runtime / BUNDLE_MARK).touch()
    if (built := uv("build", "--wheel", "--out-dir", scratch, ROOT)).returncode:
        sys.exit(f"{built.stderr}The wheel of emg-stream could not be built.")
    wheel = next(scratch.glob("*.whl"))
    install(site, version, f"emg-stream[{','.join(extras)}] @ {wheel.as_uri()}", "msvc-runtime")
    # numba and Qt need Microsoft's C++ library, which a new Windows lacks and only an administrator can add.
    for library in (*site.glob("*.dll"), *site.glob("Scripts/*.dll")):
        library.replace(runtime / library.name)

    install(scratch / "stubs", version, "distlib")
    for name, (stub, python, function) in LAUNCHERS.items():
        content = (scratch / "stubs" / "distlib" / stub).read_bytes()
        (top / name).write_bytes(launcher(content, python, function))

    libraries = [*gather_notices(site, notices), *gather_notices(scratch / "stubs", notices)]
    (notices / "Python").mkdir()
    shutil.copy(runtime / "LICENSE.txt", notices / "Python")
    readme = (ROOT / "tools" / "shipping" / "bundle_readme.txt").read_text("utf-8")
    readme = readme.format(version=__version__, libraries="\n".join(libraries))
    (top / "README.txt").write_text(readme, encoding="utf-8", newline="\r\n")
    for name in ("docs", "replay_data"):
        shutil.copytree(ROOT / name, top / name)
    for path in [path for pattern in UNUSED for path in site.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def main() -> None:
    offered = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runtime",
        default=OFFICIAL_RUNTIME,
        help="file or URL of an embeddable Python; default: %(default)s",
    )
    parser.add_argument(
        "--extra",
        action="append",
        default=list(EXTRAS),
        choices=sorted(set(offered) - {"test", "dev"}),
        help=f"an extra to add to {' and '.join(EXTRAS)}",
    )
    parser.add_argument("--out", type=Path, default=ROOT / "dist" / f"emg-stream-{__version__}-windows.zip")
    arguments = parser.parse_args()
    if arguments.out.suffix != ".zip":
        parser.error("--out takes a name that ends in .zip")
    with tempfile.TemporaryDirectory(prefix="emg-stream-bundle-") as name:
        scratch = Path(name)
        assemble(scratch / "emg-stream", arguments.runtime, arguments.extra, scratch)
        archive = shutil.make_archive(str(scratch / "bundle"), "zip", scratch, "emg-stream")
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(archive, arguments.out)
    print(f"Wrote {arguments.out}: {arguments.out.stat().st_size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()

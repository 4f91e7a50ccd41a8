"""Measures the code that `run` uses beside its peers, in one run, and checks that the answers agree.

    python tools/benchmark.py                 everything, about twenty minutes
    python tools/benchmark.py --quick --json  the ratios only
    python tools/benchmark.py fast slow       some parts

Keep the computer otherwise idle. docs/performance.md describes each method. Nothing leaves 127.0.0.1.
"""

import argparse
import json
import os
import platform
import sys
import tempfile
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from tools.start import call, project_environment  # noqa: E402

RATIOS = ("fast", "slow", "ceemdan", "latency")
PARTS = (
    *RATIOS,
    "whole_path",
    "streaming",
    "velocity",
    "scaling",
    "loaded_latency",
    "dashboard",
    "capacity",
    "quattrocento",
    "recording",
    "analyze",
    "people",
    "first_start",
    "footprint",
)
"""Each is a module of tools/benchmarks with `measure(quick)`, which returns named figures."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--quick", action="store_true", help="shorter runs; the ratios only, unless parts are named"
    )
    parser.add_argument("--json", action="store_true", help="one JSON object on stdout")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    if not all(map(find_spec, ("numba", "pylsl", "pydantic", "psutil", "PyEMD"))):
        return call([str(project_environment("test")), __file__, *sys.argv[1:]])

    from tests.support import LSL_LOOPBACK

    figures: dict[str, float] = {}
    shown = sys.stderr if arguments.json else sys.stdout
    print(_machine(), file=shown, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "lsl_api.cfg")
        config.write_text(LSL_LOOPBACK.format(session=f"benchmark-{os.getpid()}") + "[log]\nlevel = -3\n")
        os.environ.update(LSLAPICFG=str(config.resolve(strict=True)), EMG_STREAM_HOME=scratch)
        for part in arguments.parts or (RATIOS if arguments.quick else PARTS):
            print(f"\n{part}", file=shown, flush=True)
            for key, value in import_module(f"tools.benchmarks.{part}").measure(arguments.quick).items():
                name = part if key == "ratio" else key if key.startswith(part) else f"{part}_{key}"
                figures[name] = float(f"{value:.4g}")
                print(f"  {name:<44}{figures[name]:>10g}", file=shown, flush=True)
    if arguments.json:
        print(json.dumps(figures))
    return 0


def _machine() -> str:
    import llvmlite.binding

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "pylsl"))
    return (
        f"{os.cpu_count()} cores ({llvmlite.binding.get_host_cpu_name()}), {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}"
    )


if __name__ == "__main__":
    sys.exit(main())

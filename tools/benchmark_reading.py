"""Time and memory of reading long recordings of 16 channels, as ratios to the format's library alone.

    python tools/benchmark_reading.py [--minutes 6 60] [--layouts discover mat7 ...] [--repeats 3]

A layout is a text export or a binary format; "text" and "binary" name all of a kind. Each read runs in a
fresh process, after a tiny file has loaded the code, and the two kinds of read alternate. The 60-minute files
take up to 3 GB in the temporary folder, one at a time.
"""

import argparse
import io
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from benchmarks.binary_files import BINARY
from pyarrow import csv

RATE_HZ = 26 / 0.0135
CHANNELS = 16
BLOCK_ROWS = 26 * 4000
SENSORS = [f"sensor {number}" for number in range(1, CHANNELS + 1)]
HEADERS = {
    "discover": [
        "Application:, Trigno Discover (1.6.5)",
        ", ".join(SENSORS),
        *(", ".join([cell] * CHANNELS) for cell in ("sensor mode: 40", "EMG 1 (mV)", f"{RATE_HZ:.4f} Hz")),
    ],
    "emgworks": [",".join(f'X[s],"{sensor}: EMG 1"' for sensor in SENSORS)],
    "plain": [",".join(["time (s)", *(f"{sensor} (mV)" for sensor in SENSORS)])],
}
KINDS = {"text": list(HEADERS), "binary": list(BINARY)}


def write_export(path: Path, layout: str, minutes: float) -> None:
    rows = round(minutes * 60 * RATE_HZ)
    values = np.round(np.random.default_rng(0).normal(0, 0.05, (CHANNELS, BLOCK_ROWS)), 7)
    emg = [pa.array(channel).cast(pa.string()) for channel in values]
    with path.open("wb") as file:
        file.write("".join(f"{line}\r\n" for line in HEADERS[layout]).encode())
        for start in range(0, rows, BLOCK_ROWS):
            stamps = pa.array(np.round((start + np.arange(BLOCK_ROWS)) / RATE_HZ, 6)).cast(pa.string())
            paired = [column for channel in emg for column in (stamps, channel)]
            columns = {"discover": emg, "emgworks": paired, "plain": [stamps, *emg]}[layout]
            table = pa.table(columns, names=list(map(str, range(len(columns))))).slice(0, rows - start)
            csv.write_csv(
                table, text := io.BytesIO(), csv.WriteOptions(include_header=False, quoting_style="none")
            )
            block = text.getvalue().replace(b"\n", b"\r\n")
            file.write(block.replace(b",", b", ") if layout == "discover" else block)


def read_with(reader: str, path: Path, layout: str) -> int:
    """Return the number of samples that were read."""
    if reader == "ours":
        from emg_stream import read_recording

        return sum(len(channel.values) for channel in read_recording(path).channels)
    if layout in BINARY:
        return BINARY[layout].read_bare(path)
    options = csv.ReadOptions(skip_rows=len(HEADERS[layout]), autogenerate_column_names=True)
    return csv.read_csv(path, options).num_rows * CHANNELS


def measure_here(reader: str, path: str, layout: str) -> dict[str, float]:
    read_with(reader, Path(path).with_stem("tiny"), layout)
    # HDF5 is read by a second process, whose time and memory count too.
    children, done = psutil.Process().children(), threading.Event()
    processes = [psutil.Process(), *children]

    def size() -> int:
        return sum(process.memory_info().rss for process in processes)

    def cpu_time() -> float:
        return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(size())

    sizes = [size()]
    threading.Thread(target=watch, daemon=True).start()
    start, cpu_start = time.perf_counter(), cpu_time()
    samples = read_with(reader, Path(path), layout)
    seconds, cpu = time.perf_counter() - start, cpu_time() - cpu_start
    done.set()
    return {"seconds": seconds, "cpu": cpu, "bytes": max(sizes) - sizes[0], "samples": samples}


def write(folder: Path, stem: str, layout: str, minutes: float) -> Path:
    if layout not in BINARY:
        write_export(folder / f"{stem}.csv", layout, minutes)
        return folder / f"{stem}.csv"
    kind = BINARY[layout]
    samples = 2000 * max(1, round(minutes * 60 * kind.share))
    kind.write(folder / f"{stem}{kind.suffix}", np.random.default_rng(0).normal(0, 0.05, (CHANNELS, samples)))
    return folder / f"{stem}{kind.suffix}"


def measure(reader: str, path: Path, layout: str) -> dict[str, float]:
    command = [sys.executable, __file__, "--one", reader, str(path), layout]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def compare(path: Path, layout: str, repeats: int) -> str:
    pairs = [(measure("bare", path, layout), measure("ours", path, layout)) for _ in range(repeats)]
    # The yardstick of a format without a library counts its headers too.
    if any(not 0 <= bare["samples"] / ours["samples"] - 1 < 0.02 for bare, ours in pairs):
        sys.exit(f"The two reads of the {layout} file found different numbers of samples.")
    bare_s, ours_s = (min(pair[side]["seconds"] for pair in pairs) for side in (0, 1))
    bare_cpu, ours_cpu = (min(pair[side]["cpu"] for pair in pairs) for side in (0, 1))
    memory = max(ours["bytes"] / (8 * ours["samples"]) for _, ours in pairs)
    figures = (ours_s, ours_s / bare_s, ours_cpu / bare_cpu, memory)
    size = sum(each.stat().st_size for each in path.parent.glob(f"{path.stem}.*"))
    return " | ".join([f"{size / 1e6:.0f}", *(f"{figure:.2f}" for figure in figures)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, nargs="+", default=[6, 60])
    parser.add_argument("--layouts", nargs="+", choices=[*KINDS, *HEADERS, *BINARY], default=["text"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure_here(*options.one)))
        return
    print(
        "| Layout | Minutes | File (MB) | Time (s) | Time / bare | CPU time / bare | Peak memory / samples |"
    )
    print("|---" * 7 + "|")
    for layout in (layout for name in options.layouts for layout in KINDS.get(name, [name])):
        for minutes in options.minutes:
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder), "tiny", layout, 0.02)
                figures = compare(write(Path(folder), "long", layout, minutes), layout, options.repeats)
            length = minutes * BINARY[layout].share if layout in BINARY else minutes
            print(f"| {layout} | {length:g} | {figures} |", flush=True)


if __name__ == "__main__":
    main()

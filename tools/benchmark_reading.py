"""Time and memory of reading long exports of 16 channels, as ratios to a bare pyarrow read.

    python tools/benchmark_reading.py [--minutes 6 60] [--layouts discover emgworks plain] [--repeats 3]

Each read runs in a fresh process, after its imports, and the two kinds of read alternate. The 60-minute
files take up to 3 GB in the temporary folder, one at a time.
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


def measure_here(reader: str, path: str, layout: str) -> dict[str, float]:
    import emg_stream.formats.reader
    import emg_stream.formats.text.table.reader

    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start, cpu_start = time.perf_counter(), time.process_time()
    if reader == "bare":
        options = csv.ReadOptions(skip_rows=len(HEADERS[layout]), autogenerate_column_names=True)
        samples = csv.read_csv(path, options).num_rows * CHANNELS
    else:
        recording = emg_stream.formats.read_recording(path)
        samples = sum(len(channel.values) for channel in recording.channels)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu_start
    done.set()
    return {"seconds": seconds, "cpu": cpu, "bytes": max(sizes) - sizes[0], "samples": samples}


def measure(reader: str, path: Path, layout: str) -> dict[str, float]:
    command = [sys.executable, __file__, "--one", reader, str(path), layout]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def compare(path: Path, layout: str, repeats: int) -> str:
    pairs = [(measure("bare", path, layout), measure("ours", path, layout)) for _ in range(repeats)]
    if any(bare["samples"] != ours["samples"] for bare, ours in pairs):
        sys.exit(f"The two reads of the {layout} file found different numbers of samples.")
    bare_s, ours_s = (min(pair[side]["seconds"] for pair in pairs) for side in (0, 1))
    bare_cpu, ours_cpu = (min(pair[side]["cpu"] for pair in pairs) for side in (0, 1))
    memory = max(ours["bytes"] / (8 * ours["samples"]) for _, ours in pairs)
    figures = (ours_s, ours_s / bare_s, ours_cpu / bare_cpu, memory)
    return " | ".join([f"{path.stat().st_size / 1e6:.0f}", *(f"{figure:.2f}" for figure in figures)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, nargs="+", default=[6, 60])
    parser.add_argument("--layouts", nargs="+", choices=list(HEADERS), default=list(HEADERS))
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
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.csv")
        for layout in options.layouts:
            for minutes in options.minutes:
                write_export(path, layout, minutes)
                print(f"| {layout} | {minutes:g} | {compare(path, layout, options.repeats)} |", flush=True)


if __name__ == "__main__":
    main()

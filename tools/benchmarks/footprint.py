"""CPU share and memory of a 16-channel headless run, and how long the command takes to start."""

import os
import subprocess
import tempfile
import time
from statistics import median

import psutil

from tools.benchmarks.processes import RUN, Trigno, started


def measure(quick: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, *warm = (_first_feature_s(environment) for _ in range(6))
    began = time.perf_counter()
    subprocess.run([*RUN, "--help"], stdout=subprocess.DEVNULL, check=True)
    figures = {
        "first_feature_cold_s": cold,
        "first_feature_warm_s": median(warm),
        "help_s": time.perf_counter() - began,
    }
    return _running(10 if quick else 30) | figures


def _first_feature_s(environment: dict[str, str]) -> float:
    """From starting the command to its first fast line. The first window itself takes 0.26 s to fill."""
    with Trigno(60) as trigno:
        began, command = time.perf_counter(), [*RUN, trigno.address, "--headless", "--jsonl"]
        with started(command, stdout=subprocess.PIPE, env=environment) as process:
            next(line for line in process.stdout if line.startswith(b'{"type": "fast"'))
            return time.perf_counter() - began


def _running(seconds: float) -> dict[str, float]:
    with Trigno(seconds + 60) as trigno:
        command = [*RUN, trigno.address, "--headless", "--lsl-out"]
        with started(command, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            watched = psutil.Process(process.pid)
            watched.cpu_percent()
            time.sleep(seconds)
            return {
                "cpu_percent_of_a_core": watched.cpu_percent(),
                "memory_mb": watched.memory_info().rss / 1e6,
            }

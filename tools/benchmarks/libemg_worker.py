"""Runs LibEMG's feature extractor in the peers' environment: one timed round per line of input."""

import runpy
import sys
import time
from importlib.metadata import distribution

import numpy as np


def main(exchange: str) -> None:
    # The file is run by itself, because importing the package would load its streamers, which open sockets.
    path = distribution("libemg").locate_file("libemg/feature_extractor.py")
    extractor = runpy.run_path(str(path))["FeatureExtractor"]()
    keys = ["RMS", "MAV", "ZC", "SSC", "WL"]
    with np.load(exchange) as given:
        filtered, ends, length = given["filtered"], given["ends"], int(given["length"])
    windows = [filtered[None, :, end - length : end] for end in ends]
    last = extractor.extract_features(keys, windows[-1])
    np.savez(exchange, values=np.vstack([last[key] for key in keys]))
    clock = time.perf_counter if sys.platform == "win32" else time.thread_time
    print("ready", flush=True)
    for _ in sys.stdin:
        began = clock()
        for window in windows:
            extractor.extract_features(keys, window)
        print(clock() - began, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])

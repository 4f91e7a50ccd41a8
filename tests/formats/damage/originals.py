"""A small sound file of every binary format, for the harness to damage. To add a format, add a line."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
from scipy.io import wavfile

from emg_stream.formats.edf.writer import write_bdf
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.stream import StreamInfo
from tests.formats import binary_samples as made
from tests.formats import samples
from tests.outputs.recordings import batches, write_recording
from tests.support import ROOT

NOISE, COUNTS = made.noise(2, 600), made.counts(2, 600)
STRUCT = {
    "trial": {"emg": NOISE.T, "fs": 2000.0, "info": {"unit": "mV"}, "labels": np.array(["a", "b"], object)},
    "time": np.arange(600) / 2000,
}
DELSYS = {"Channels": np.array(["a: EMG 1", "a: ACC.X"]), "Fs": np.array([2000.0, 100]), "Data": NOISE}
LABCHART = {
    **{"data": NOISE.ravel(), "titles": np.array(["EMG 1", "EMG 2"]), "samplerate": np.full((2, 2), 2000.0)},
    **{"datastart": np.array([[1.0, 601], [301, 901]]), "dataend": np.array([[300.0, 900], [600, 1200]])},
}
ACQ = [("EMG", "mV", 1, COUNTS[0]), ("EMG 2", "mV", 2, NOISE[1, :300])]
SMR = [
    ("EMG", "mV", 50, [(0, COUNTS[0]), (50_000, COUNTS[1])]),
    ("biceps", "V", 100, [(0, COUNTS[1, :300]), (50_000, COUNTS[0])]),
]
HPF = [("s 1: EMG 1", "Volts", 2000, NOISE[0]), ("s 1: ACC X", "g", 100, NOISE[1, :30])]


def _saved(save):
    def write(path):
        with path.open("wb") as file:
            save(file)

    return write


def _packed(pack):
    return lambda path: path.write_bytes(pack(samples.write_edf(path).read_bytes()))


def _zip(path):
    content = samples.write_edf(path).read_bytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.edf", content)


def _own_bdf(path):
    data = NOISE.T.copy()
    data[100:120] = np.nan
    write_bdf(path, Signal(StreamInfo(1000.0, ("a", "b"), "mV"), data), [Event(0.2, "marker", "go")])


def _xdf(path):
    signal = "arm", "EMG", 1000, ["a"], samples.seconds(1000), samples.emg()[:, None]
    path.write_bytes(samples.xdf(signal, ("k", "Markers", 0, ["k"], [0.1], ["go"])))


def _opensignals(path):
    made.write_opensignals(path, (1000, {1: ("a", "EMG", COUNTS[0]), 2: ("b", "ECG", COUNTS[1])}))


def _wfdb(path):
    made.write_wfdb(path, ["EMG a", "EMG b"], COUNTS, coding="212")


ORIGINALS = {
    "v4.mat": lambda path: made.write_mat(path, LABCHART, "4"),
    "v5.mat": lambda path: made.write_mat(path, STRUCT),
    "v7.mat": lambda path: made.write_mat(path, STRUCT, "7"),
    "v73.mat": lambda path: made.write_mat(path, STRUCT, "7.3"),
    "delsys.mat": lambda path: made.write_mat(path, DELSYS),
    "opensignals.h5": _opensignals,
    "a.npy": _saved(lambda file: np.save(file, NOISE)),
    "a.npz": _saved(lambda file: np.savez_compressed(file, emg=NOISE, fs=2000)),
    "a.hpf": lambda path: made.write_hpf(path, HPF, per_chunk=250),
    "a.poly5": lambda path: made.write_poly5(path, [("Bip1", "uV"), ("Bip2", "uV")], NOISE),
    "old.acq": lambda path: made.write_acq(path, ACQ, markers=[(5, "go")]),
    "compressed.acq": lambda path: made.write_acq(
        path, ACQ, markers=[(5, "go")], compressed=True, modern=True
    ),
    "a.smr": lambda path: made.write_smr(path, SMR, texts=[(100, "go")], keys=[(200, "k")]),
    "a.wav": _saved(lambda file: wavfile.write(file, 10_000, COUNTS.T)),
    "header.hea": _wfdb,
    "samples.dat": _wfdb,
    "a.edf": samples.write_edf,
    "a.bdf": lambda path: samples.write_edf(path, bdf=True),
    "own.bdf": _own_bdf,
    "a.xdf": _xdf,
    "own.xdf": lambda path: write_recording(path, batches(NOISE.T)),
    "a.c3d": samples.write_c3d,
    "a.xlsx": lambda path: samples.write_xlsx(path, data=[["emg"], *([value] for value in NOISE[0])]),
    "a.xls": lambda path: path.write_bytes((ROOT / "tests" / "fixtures" / "made_up.xls").read_bytes()),
    "edf.gz": _packed(gzip.compress),
    "edf.bz2": _packed(bz2.compress),
    "edf.xz": _packed(lzma.compress),
    "edf.zip": _zip,
}
"""Maps a file's name to a function that writes it to a path."""

"""For the reading benchmark: how each binary format is written, and read by its library alone.

A bare read ends with every sample in memory as float64 in its physical unit, in whatever order the library
gives. It returns their number.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

# The tests' writers are used, since most of these formats have no other.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.formats import binary_samples as made
from tests.formats import samples

RATE_HZ = 2000


class Binary(NamedTuple):
    suffix: str
    write: Callable[[Path, np.ndarray], object]
    """Takes channels × samples."""
    read_bare: Callable[[Path], int]
    share: float = 1.0
    """The part of the asked length that is written, for a format that is too slow or small for all of it."""


def _names(emg: np.ndarray) -> list[str]:
    return [f"EMG {number}" for number in range(1, len(emg) + 1)]


def _counts(emg: np.ndarray) -> np.ndarray:
    return (4000 * emg).astype(np.int16)


def _write_mat(version: str, path: Path, emg: np.ndarray) -> None:
    made.write_mat(path, {"emg": emg.T, "fs": float(RATE_HZ)}, version)


def _read_mat(path: Path) -> int:
    from scipy.io import loadmat

    return loadmat(path)["emg"].size


def _read_hdf5(path: Path) -> int:
    import h5py

    with h5py.File(path) as file:
        stored = (
            [file["emg"]]
            if "emg" in file
            else [each for k, each in file[min(file)]["raw"].items() if k != "nSeq"]
        )
        arrays = [np.asarray(each[()], float) for each in stored]
    return sum(array.size for array in arrays)


def _write_opensignals(path: Path, emg: np.ndarray) -> None:
    channels = {at: (f"CH{at}", "EMG", row) for at, row in enumerate(_counts(emg + 8).view(np.uint16), 1)}
    made.write_opensignals(path, (RATE_HZ, channels))


def _read_npz(path: Path) -> int:
    with np.load(path) as archive:
        return archive["emg"].size


def _write_hpf(path: Path, emg: np.ndarray) -> None:
    made.write_hpf(
        path, [(name, "V", RATE_HZ, row) for name, row in zip(_names(emg), emg, strict=True)], 2560
    )


def _read_float32(path: Path) -> int:
    """No library reads these formats, so the yardstick is NumPy converting the whole file."""
    with np.errstate(invalid="ignore"):
        return np.fromfile(path, np.float32).astype(float).size


def _write_acq(compressed: bool, path: Path, emg: np.ndarray) -> None:
    channels = [(name, "mV", 1, row) for name, row in zip(_names(emg), _counts(emg), strict=True)]
    made.write_acq(path, channels, compressed=compressed)


def _read_acq(path: Path) -> int:
    import bioread

    return sum(len(channel.data) for channel in bioread.read(path).channels)


def _write_smr(path: Path, emg: np.ndarray) -> None:
    waves = [(name, "mV", 50, [(0, row)]) for name, row in zip(_names(emg), _counts(emg), strict=True)]
    made.write_smr(path, waves, per_block=16_000)


def _read_smr(path: Path) -> int:
    from neo.rawio import Spike2RawIO

    file = Spike2RawIO(str(path))
    file.parse_header()
    return file.rescale_signal_raw_to_float(file.get_analogsignal_chunk(), "float64").size


def _write_wav(path: Path, emg: np.ndarray) -> None:
    from scipy.io import wavfile

    wavfile.write(path, RATE_HZ, _counts(emg).T)


def _read_wav(path: Path) -> int:
    from scipy.io import wavfile

    return wavfile.read(path)[1].astype(float).size


def _write_wfdb(path: Path, emg: np.ndarray) -> None:
    _counts(emg).T.tofile(path.with_suffix(".dat"))
    lines = [f"{path.stem}.dat 16 100/mV 16 0 0 0 0 {name}" for name in _names(emg)]
    path.write_text("\n".join([f"{path.stem} {len(emg)} {RATE_HZ} {emg.shape[1]}", *lines]))


def _read_wfdb(path: Path) -> int:
    import wfdb

    return wfdb.rdrecord(str(path.with_suffix(""))).p_signal.size


def _write_edf(path: Path, emg: np.ndarray) -> None:
    import edfio

    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [signal(row, RATE_HZ, label=name) for name, row in zip(_names(emg), emg, strict=True)]
    file(signals, annotations=[edfio.EdfAnnotation(0.5, None, "go")]).write(path)


def _read_edf(path: Path) -> int:
    import edfio

    arrays = [
        each.data for each in (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
    ]
    return sum(map(len, arrays))


def _write_c3d(path: Path, emg: np.ndarray) -> None:
    import ezc3d

    file = ezc3d.c3d()
    # Few frames a second keep their number within the header's 16 bits.
    for group, rate_hz, labels in ("POINT", 10, ["knee"]), ("ANALOG", RATE_HZ, _names(emg)):
        file["parameters"][group]["RATE"]["value"] = [rate_hz]
        file["parameters"][group]["LABELS"]["value"] = labels
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, 1, emg.shape[1] * 10 // RATE_HZ)), emg[None]
    file.write(str(path))


def _read_c3d(path: Path) -> int:
    import ezc3d

    return ezc3d.c3d(str(path))["data"]["analogs"].size


def _write_xdf(path: Path, emg: np.ndarray) -> None:
    path.write_bytes(
        samples.xdf(("arm", "EMG", RATE_HZ, _names(emg), np.arange(emg.shape[1]) / RATE_HZ, emg.T))
    )


def _read_xdf(path: Path) -> int:
    import pyxdf

    return pyxdf.load_xdf(path, synchronize_clocks=False)[0][0]["time_series"].size


def _read_xlsx(path: Path) -> int:
    from python_calamine import CalamineWorkbook

    return np.array(CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1:], float).size


BINARY = {
    "mat5": Binary(".mat", partial(_write_mat, "5"), _read_mat),
    "mat7": Binary(".mat", partial(_write_mat, "7"), _read_mat),
    "mat7.3": Binary(".mat", partial(_write_mat, "7.3"), _read_hdf5),
    "opensignals": Binary(".h5", _write_opensignals, _read_hdf5),
    "npy-rows": Binary(".npy", np.save, lambda path: np.load(path).size),
    "npy-columns": Binary(
        ".npy", lambda path, emg: np.save(path, emg.T.copy()), lambda path: np.load(path).size
    ),
    "npz": Binary(".npz", lambda path, emg: np.savez(path, emg=emg), _read_npz),
    "hpf": Binary(".hpf", _write_hpf, _read_float32),
    "poly5": Binary(
        ".poly5",
        lambda path, emg: made.write_poly5(path, [(name, "uV") for name in _names(emg)], emg, per_block=500),
        _read_float32,
    ),
    "acq": Binary(".acq", partial(_write_acq, False), _read_acq),
    "acq-compressed": Binary(".acq", partial(_write_acq, True), _read_acq),
    "smr": Binary(".smr", _write_smr, _read_smr),
    "wav": Binary(".wav", _write_wav, _read_wav),
    "wfdb": Binary(".hea", _write_wfdb, _read_wfdb),
    "edf": Binary(".edf", _write_edf, _read_edf),
    "bdf": Binary(".bdf", _write_edf, _read_edf),
    "c3d": Binary(".c3d", _write_c3d, _read_c3d, 0.1),
    "xdf": Binary(".xdf", _write_xdf, _read_xdf, 0.04),
    "xlsx": Binary(
        ".xlsx",
        lambda path, emg: samples.write_xlsx(path, data=[_names(emg), *emg.T.tolist()]),
        _read_xlsx,
        0.01,
    ),
}

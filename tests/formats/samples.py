"""Small made-up files in the vendors' layouts."""

import struct

import numpy as np
import pytest

ROWS = 400


def emg(seed=0, rows=ROWS):
    return np.round(np.random.default_rng(seed).normal(0, 0.05, rows), 6)


def rows_of(*columns, separator=",", pad=""):
    """Columns of any length as lines, the short ones padded."""
    cells = [[cell if isinstance(cell, str) else f"{cell:.7f}" for cell in column] for column in columns]
    length = max(map(len, cells))
    return [separator.join(c[row] if row < len(c) else pad for c in cells) for row in range(length)]


def text(*lines):
    return "".join(f"{line}\n" for line in lines)


def seconds(rate_hz, rows=ROWS):
    return np.arange(rows) / rate_hz


def plain():
    return text("time (s),bíceps (µV),triceps (µV)", *rows_of(seconds(2000), emg(0), emg(1)))


def discover():
    return text(
        "Application:, Trigno Discover (1.6.5)",
        "Date/Time:, 05/02/2025 16:22:08",
        "Collection Length (seconds):, 0.186",
        "bíceps (101), , triceps (102)",
        "sensor mode: 50, , sensor mode: 40",
        "EMG 1 (mV), ACC X (G), EMG 1 (mV)",
        "1259.2593 Hz, 148.1481 Hz, 2148.1481 Hz",
        *rows_of(emg(0, 234), emg(2, 27), emg(1), separator=", "),
    )


def emgworks(preamble=True):
    labels = [
        f"Label: Bíceps 1: {name} Sampling frequency: {rate} Number of points: 9 X start: 0.000000e+000 "
        f"Unit: {unit} Domain Unit: s"
        for name, rate, unit in (("EMG 1", "1.925926e+003", "Volts"), ("ACC.X 1", "1.481481e+002", "g"))
    ]
    return text(
        *([*labels, ""] if preamble else []),
        'X[s],"Bíceps 1: EMG 1",X[s],"Bíceps 1: ACC.X 1"',
        *rows_of(seconds(26 / 0.0135), emg(0), seconds(2 / 0.0135, 30), emg(1, 30)),
    )


def xdf(*streams):
    """Each stream is (name, type, rate, labels, stamps, rows); a rate of 0 makes one of text."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, labels, stamps, rows) in enumerate(streams, 1):
        channels = "".join(f"<channel><label>{x}</label><unit>microvolts</unit></channel>" for x in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{'double64' if rate else 'string'}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        data += chunk(2, struct.pack("<I", number) + header.encode())
        samples = [
            struct.pack("<Bd", 8, stamp)
            + (np.asarray(row, "<f8").tobytes() if rate else bytes([1, len(row)]) + row.encode())
            for stamp, row in zip(stamps, rows, strict=True)
        ]
        for at in range(0, len(samples), 100):
            part = samples[at : at + 100]
            data += chunk(3, struct.pack("<IBI", number, 4, len(part)) + b"".join(part))
    return data


def write_edf(path, bdf=False):
    import edfio

    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(emg(0, 2000), 1000, label="EMG chin", physical_dimension="mV"),
        signal(emg(1, 400), 200, label="C3-A2", physical_dimension="uV"),
        signal(emg(2, 4000), 2000, label="left", transducer_type="EMG electrode", physical_dimension="uV"),
    ]
    file(signals, annotations=[edfio.EdfAnnotation(0.5, None, "go")]).write(path)
    return path


def write_c3d(path):
    ezc3d = pytest.importorskip("ezc3d")

    file = ezc3d.c3d()
    parameters = file["parameters"]
    parameters["POINT"]["RATE"]["value"] = [100]
    parameters["POINT"]["LABELS"]["value"] = ["knee"]
    parameters["ANALOG"]["RATE"]["value"] = [1000]
    parameters["ANALOG"]["LABELS"]["value"] = ["Fz1", "EMG 1", "Voltage.3", "R soleus"]
    file["data"]["points"] = np.ones((4, 1, ROWS // 10))
    file["data"]["analogs"] = np.array([[emg(seed) for seed in range(4)]])
    file.add_parameter("ANALOG", "UNITS", ["V"] * 4)
    file.add_event([0, 0.25], "Left", "Foot Strike")
    file.write(str(path))
    return path


def write_xlsx(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def found(recording):
    return [(c.name, c.column, c.rate_hz, c.unit, len(c.values)) for c in recording.channels]


def warned(recording, *words):
    return any(all(word in warning for word in words) for warning in recording.warnings)

"""Other vendors' layouts and home-made tables. In each, the EMG is `emg()`."""

import json

import numpy as np
import pytest

from emg_stream.model.errors import InputError
from tests.formats.samples import emg, found, rows_of, seconds, text, warned

X, Y, T = emg(), emg(1), seconds(1000)
COUNT = [str(n) for n in range(400)]
FRAMES = [[str(1 + n // 10) for n in range(400)], [str(n % 10) for n in range(400)]]
CLOCK = [f"12:00:{t:06.3f}" for t in T]
TRAJECTORIES = [
    "Trajectories",
    "100",
    ",,a:knee,,",
    "Frame,Sub Frame,X,Y,Z",
    ",,mm,mm,mm",
    *rows_of(*FRAMES, Y, Y, Y),
    "",
]
DEVICES = [
    "Devices",
    "1000",
    ",,Plate - Force,Myon - Voltage,Generic - Voltage",
    "Frame,Sub Frame,Fz,1,2",
    ",,N,V,V",
    *rows_of(*FRAMES, Y, X, Y),
    "",
]


def tabs(*columns):
    return rows_of(*columns, separator="\t")


LAYOUTS = {
    "vicon": ([*DEVICES, *TRAJECTORIES], ("1", 3, 1000, "V")),
    "vicon, devices last": ([*TRAJECTORIES, *DEVICES], ("1", 3, 1000, "V")),
    "vicon, events first": (
        [
            "Events",
            "100",
            "Subject,Context,Name,Time (s),Description",
            "a,Left,Foot Strike,1.25,",
            "",
            *DEVICES,
        ],
        ("1", 3, 1000, "V"),
    ),
    "noraxon": (
        [
            "type,name,time_units,begin_time,frequency,count,units",
            'signal,"RT BIC","s",0.0,1000,9,"uV"',
            "",
            "time,value",
            *rows_of(T, X),
        ],
        ("RT BIC", 1, 1000, "uV"),
    ),
    "noraxon, old": (
        [
            "Name\ttrial",
            "Frequency\t1000",
            "Date\t2010",
            "",
            "Time,s\tTIB.ANT. LT,uV\tKnee,deg",
            *tabs(T, X, Y),
        ],
        ("TIB.ANT. LT,uV", 1, 1000, "uV"),
    ),
    "bts": (
        [
            "BTS ASCII format",
            "Measure unit: \tmV",
            "Frequency:\t1000 Hz",
            "Start time:\t0.000",
            " Frame\t Time\tLDA\t",
            *tabs(COUNT, T, X, [""]),
        ],
        ("LDA", 2, 1000, "mV"),
    ),
    "biometrics": (
        [
            "File Name: a.log",
            "Channel 4: 'RF', 400 values, engineering units: mV, no filters.",
            "Channel 5: 'FX', 400 values, engineering units: deg, no filters.",
            *tabs(X, Y),
        ],
        ("RF", 0, None, "mV"),
    ),
    "shimmer": (
        [
            '"sep=\t"',
            "S_Timestamp_Unix_CAL\tS_ECG_EMG_Status1_CAL\tS_EMG_CH1_24BIT_CAL\tS_Battery_CAL\t",
            "ms\tno_units\tmV\tmV\t",
            *tabs([f"{1.58e12 + n * 1000 / 1024:.16E}" for n in range(400)], ["128"] * 400, X, Y, [""]),
        ],
        ("S_EMG_CH1_24BIT_CAL", 2, 1024, "mV"),
    ),
    "openbci": (
        [
            "%OpenBCI Raw EXG Data",
            "%Sample Rate = 250 Hz",
            "Sample Index, EXG Channel 0, Analog Channel 0, Timestamp",
            *rows_of(COUNT, X, Y, 1.6e9 + T // 0.05, separator=", "),
        ],
        ("EXG Channel 0", 1, 250, "uV"),
    ),
    "bioradio": (
        ["Elapsed Time,EMG,BioRadio Event,", *rows_of(CLOCK, X, ["0"] * 400, [""])],
        ("EMG", 1, 1000, None),
    ),
    "labview": (
        [
            "LabVIEW Measurement\t",
            "Writer_Version\t2",
            "***End_of_Header***\t",
            "Channels\t1\t",
            "Samples\t400\t",
            "Y_Unit_Label\tVolts\t",
            "X0\t0.0000000000000000E+0\t",
            "Delta_X\t0.001000\t",
            "***End_of_Header***\t\t",
            "X_Value\tVoltage\tComment",
            *tabs(T, X),
        ],
        ("Voltage", 1, 1000, "V"),
    ),
    "labchart": (
        [
            "Interval=\t0.001 s",
            "ExcelDateTime=\t4.3e+004\t1/2/2019 10:00:00",
            "ChannelTitle=\tForce\tBiceps",
            "Range=\t10.000 V\t2.000 mV",
            tabs(T, Y, X)[0] + "\t#* start",
            *tabs(T, Y, X)[1:],
        ],
        ("Biceps", 2, 1000, "mV"),
    ),
    "biopac": (
        [
            "a.acq",
            "1 msec/sample",
            "2 channels",
            "EMG100C",
            "mV",
            "Clench",
            "kg",
            "min\tCH1\tCH2\t",
            "\t400\t400\t",
            *tabs(T / 60, X, Y, [""]),
        ],
        ("EMG100C", 1, 1000, "mV"),
    ),
    "serial monitor": (
        [f"{clock} -> {x}" for clock, x in zip(CLOCK, X, strict=True)],
        ("column 1", 1, 1000, None),
    ),
    "serial plotter": ([f"raw:{x},env:{abs(x)}" for x in X], ("raw", 0, None, None)),
    "printed lists": ([f"[{x}, 1]" for x in X], ("column 0", 0, None, None)),
    "physionet": (
        ["'Elapsed time','EMG'", "'hh:mm:ss.mmm','mV'", *rows_of([f"'0:{t:06.3f}'" for t in T], X)],
        ("EMG", 1, 1000, "mV"),
    ),
    "pandas durations": (["t,a", *rows_of([f"0 days 00:00:{t:09.6f}" for t in T], X)], ("a", 1, 1000, None)),
    "two clocks": (
        ["Timestamp RAW,Timestamp (ms),a", *rows_of(32000 * T, 1000 * T, X)],
        ("a", 2, 1000, None),
    ),
    "x and y": (["x,y", *rows_of(T, X)], ("y", 1, 1000, None)),
    "t for triceps": (["T", *rows_of(X)], ("T", 0, None, None)),
    "one column": (rows_of(X), ("column 0", 0, None, None)),
    "one column, decimal comma": (
        ["emg", *(line.replace(".", ",") for line in rows_of(X))],
        ("emg", 0, None, None),
    ),
    "numpy": (
        ["# time emg", *(f"{t:.18e} {x:.18e}" for t, x in zip(T, X, strict=True))],
        ("emg", 1, 1000, None),
    ),
    "aligned": (
        ["  Time (s)   left arm (mV)", *(f"{t:10.3f}{x:14.6f}" for t, x in zip(T, X, strict=True))],
        ("left arm", 1, 1000, "mV"),
    ),
    "pandas index": ([",time,a", *rows_of(COUNT, T, X)], ("a", 2, 1000, None)),
    "r row names": (
        ['"time" "a"', *rows_of([f'"{n + 1}"' for n in range(400)], T, X, separator=" ")],
        ("a", 2, 1000, None),
    ),
    "dates": (
        ["when,subject,emg_mV", *rows_of([f"2024-03-01T{c}Z" for c in CLOCK], ["P 1"] * 400, X)],
        ("emg_mV", 2, 1000, "mV"),
    ),
    "rate above": (
        ["Subject:,7", "Sampling rate (Hz):,2000", "Units:,uV", "a", *rows_of(X)],
        ("a", 0, 2000, "uV"),
    ),
    "rate in khz": (
        ["# fs = 1.5 kHz", "# low-pass frequency: 450 Hz", "a,label", *rows_of(X, ["1"] * 400)],
        ("a", 0, 1500, None),
    ),
    "units row": (
        ["Zeit;Kraft;Kanal 1", "ms;N;µV", *rows_of(COUNT, Y, X, separator=";")],
        ("Kanal 1", 2, 1000, "uV"),
    ),
    "unknown word for time": (["Zaman,Kas", *rows_of(T, X)], ("Kas", 1, 1000, None)),
    "line break in a title": (['"Time', '(s)","EMG', '(mV)"', *rows_of(T, X)], ("EMG", 1, 1000, "mV")),
    "unit after the time": (
        ["time,a", *(f"{t:.3f} s,{x}" for t, x in zip(T, X, strict=True))],
        ("a", 1, 1000, None),
    ),
    "summary below": (["time,a", *rows_of(T, X), "", "mean,0.001", "max,0.2"], ("a", 1, 1000, None)),
    "second table": (["time,a", *rows_of(T, X), "", "time,force", *rows_of(T, Y)], ("a", 1, 1000, None)),
    "every second row": (
        ["time,a", *rows_of(seconds(2000, 800), [c for x in X for c in (x, "")])],
        ("a", 1, 1000, None),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    lines, expected = LAYOUTS[name]
    recording = read(text(*lines))
    assert found(recording) == [(*expected, 400)]
    np.testing.assert_array_equal(recording.channels[0].values, X)


def test_opensignals_with_two_devices(read):
    def device(position, sensors):
        columns = ["nSeq", "DI", *(f"CH{n + 1}" for n in range(len(sensors)))]
        return {"position": position, "sensor": sensors, "column": columns, "sampling rate": 1000}

    header = json.dumps({"b": device(1, ["EMGBITREV"]), "a": device(0, ["ECG", "RAW"])})
    counts = [str(round(512 + 1000 * x)) for x in X]
    lines = tabs(COUNT, ["0"] * 400, counts, counts, COUNT, ["0"] * 400, counts, [""])
    recording = read(text("# OpenSignals Text File Format", f"# {header}", "# EndOfHeader", *lines))
    assert found(recording) == [("CH2", 3, 1000, "counts", 400), ("CH1", 6, 1000, "counts", 400)]


def test_whole_numbers_with_commas_are_columns(read):
    counts = [[str(round(512 + 1000 * x)) for x in emg(seed)] for seed in range(4)]
    for header in ([], ["trial one"], ["a,b,c,d"]):
        assert len(read(text(*header, *rows_of(*counts))).channels) == 4


def test_numbers_as_titles_are_no_samples(read):
    assert [len(c.values) for c in read(text("0,1,2", *rows_of(X, Y, X))).channels] == [400] * 3


@pytest.mark.parametrize(
    "lines",
    [
        ["time,channel,value", *rows_of(T[:200].repeat(2), ["a", "b"] * 200, X)],
        [",".join(map(str, X)), ",".join(map(str, Y))],
    ],
    ids=["long form", "transposed"],
)
def test_other_shapes_are_refused(read, lines):
    with pytest.raises(InputError, match="one column per channel"):
        read(text(*lines))


def test_titles_over_titles(read):
    recording = read(text(",left,,right,", "time,EMG,Force,EMG,Force", *rows_of(T, X, Y, X, Y)))
    assert [c.name for c in recording.channels] == ["left: EMG", "right: EMG"]


def test_a_second_table_is_told(read):
    assert warned(read(text(*LAYOUTS["second table"][0])), "Another table", "400")
    assert read(text(*LAYOUTS["vicon"][0])).left_out[-1].name == "2"

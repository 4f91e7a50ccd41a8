"""Stamps and descriptions as LSL senders make them, for files and live streams alike."""

import numpy as np


def arrivals(packet, delay_s, style="bunched", rate=1000, seconds=20, lost=(), stall_s=0.0, seed=0):
    """Return the numbers of the samples that arrive, and their stamps. `lost` holds numbers of packets."""
    rng = np.random.default_rng(seed)
    numbers = np.arange(int(seconds * rate) // packet * packet).reshape(-1, packet)
    due = numbers[:, -1] / rate
    late = due + rng.exponential(delay_s, len(due))
    late[len(due) // 4] += stall_s
    late = np.maximum.accumulate(late)
    within = {
        "bunched": np.arange(packet) * 12e-6,
        "same": np.zeros(packet),
        "dated back": np.arange(1 - packet, 1) / rate,
    }[style]
    return np.delete(numbers, lost, 0).ravel(), 5000 + np.delete(late[:, None] + within, lost, 0).ravel()


def _each(label, **fields):
    return [{"label": name} | fields for name in label.split()]


SENDERS = {
    "OpenSignals": (
        ("OpenSignals", "00:07:80:4D:2E:76", 3),
        [*_each("nSeq"), *_each("CH1", sensor="ECG", unit="mV"), *_each("CH2", sensor="EMGBIT", unit="mV")],
        {2: "mV"},
    ),
    "OpenSignals without nSeq": (
        ("OpenSignals", "00:07:80:4D:2E:76", 3),
        [*_each("EMGBIT0", sensor="EMG", unit="mV"), *_each("EDA1", sensor="EDA", unit="uS")],
        {1: "mV"},
    ),
    "actiCHamp": (
        ("actiCHamp-1", "EEG", 4),
        [
            *_each("Cz", type="EEG", unit="microvolts"),
            *_each("biceps", type="EEG", unit="microvolts"),
            *_each("Markers", type="Markers"),
            *_each("SampleCounter", type="SampleCounter"),
        ],
        {1: "uV"},
    ),
    "BrainAmp": (
        ("BrainAmp", "EEG", 2),
        [
            *_each("1", type="ExG", unit="microvolts", scalingfactor="0.1"),
            *_each("triggerStream", type="AUX", unit="code"),
        ],
        {0: "uV"},
    ),
    "mne-lsl": (
        ("player", "", 5),
        [
            *(
                _each(name, type="emg", unit=unit)[0]
                for name, unit in zip("aTc", ("0", "-3", "-6"), strict=True)
            ),
            *_each("D1", type="stim", unit="0"),
            *_each("biceps", type="eeg", unit="0"),
        ],
        {0: "V", 1: "mV", 2: "uV"},
    ),
    "one type for all": (
        ("amp", "EMG", 6),
        _each("PacketCounter left Force Trigger timestamp right"),
        {1: None, 5: None},
    ),
    "EMG on every channel": (("amp", "EMG", 3), _each("ch1 counter TTL", type="EMG"), {0: None}),
}
"""A stream's name, type and width; its channels; and the unit of each position that is EMG."""


def description(channels):
    entries = ("".join(f"<{key}>{value}</{key}>" for key, value in entry.items()) for entry in channels)
    return f"<desc><channels>{''.join(f'<channel>{entry}</channel>' for entry in entries)}</channels></desc>"


def no_signals(rows):
    n, noise = np.arange(rows), np.random.default_rng(1).normal(0, 0.005, rows)
    return {
        "counter": n + 7.0,
        "wraps at 256": n % 256,
        "wraps at 4": n % 4,
        "signed and wrapping": (n + 32700) % 65536 - 32768,
        "scaled": n % 200 * 0.0223,
        "steps of 2": 2 * n % 256,
        "one per packet": n // 10 % 16,
        "clock": 1e4 + n / 1000,
        "pulses": 5.0 * np.isin(n, [150, 151, 290]),
        "codes": np.where(n % 100 == 50, n // 100 % 9, -1),
        "square wave": 3.3 * (n // 10 % 2),
        "noisy pulses": 5 * (n % 200 > 150) + noise,
    }

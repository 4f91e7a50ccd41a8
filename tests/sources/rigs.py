"""Every live source with something to read from, for the contract that they all keep."""

import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream.sources.delsys.simulator import AeroPyStandIn
from emg_stream.sources.liblsl import load_pylsl
from emg_stream.sources.schemes import BUILT_IN
from emg_stream.sources.simulation.playback import Playback
from tests.sources.live import RATE, coded


@dataclass
class Rig:
    """`serve(signal, faults, patch, folder)` is a context that yields the address and a test for a stop."""

    serve: Callable
    rate_hz: float
    step_mv: float
    """One count, from the protocol's description and not from our code."""
    names: tuple[str, str]
    settings: dict = field(default_factory=dict)
    loss_error: int = 0
    """How many samples the size of a loss may be off, where only the clock shows it."""
    offset_mv: float = 0.0

    def signal(self):
        return coded(self.rate_hz, self.step_mv)


def simulated(scheme, query="", **quirks):
    @contextmanager
    def serve(signal, faults, patch, folder):
        kind = BUILT_IN[scheme].simulator()
        with kind(signal, quirks=kind.quirk_type(split=True, **quirks), faults=faults) as sim:
            stopped = {
                "trigno": lambda: "STOP" in sim.commands,
                "quattrocento": lambda: sim.commands[-1][0] == 0x80 or sim.commands[-1] == b"stopTX",
                "sessantaquattro": lambda: sim.commands[-1] == b"\x58\x40",
                "muovi": lambda: sim.commands[-1] == b"\x08",
                "bitalino": lambda: sim.commands[-1] == b"\x00",
                "serial": lambda: sim.playback is None,
                "noraxon": lambda: all(thread.name != "noraxon" for thread in threading.enumerate()),
            }
            yield sim.address + query, stopped[scheme]

    return serve


def install_delsys(patch, folder, api, key="KEY-0123456789", licence="<License>abcdefghijk</License>"):
    """Stand in for pythonnet and the library, and return the address and the calls that load them."""
    calls = []
    (folder / "PublicKey.lic").write_text(key + "\n")
    (folder / "License.lic").write_text(licence, encoding="utf-16")
    patch.setitem(sys.modules, "pythonnet", SimpleNamespace(load=calls.append))
    patch.setitem(sys.modules, "clr", SimpleNamespace(AddReference=calls.append))
    patch.setitem(sys.modules, "Aero", SimpleNamespace(AeroPy=lambda: api))
    return f"delsys://{folder}", calls


@contextmanager
def _delsys(signal, faults, patch, folder):
    api = AeroPyStandIn(signal, faults=faults)
    yield install_delsys(patch, folder, api)[0], lambda: api.GetPipelineState() == "Connected"


@contextmanager
def _lsl(signal, faults, patch, folder):
    pylsl, name, faults = load_pylsl(), uuid.uuid4().hex, deque(faults)
    done, readers = threading.Event(), []

    def send():
        info = pylsl.StreamInfo(name, "EMG", 2, signal.info.rate_hz, "double64", name)
        info.set_channel_labels(list(signal.info.channels))
        info.set_channel_units(["mV"] * 2)
        outlet, fault = pylsl.StreamOutlet(info), None
        while not (outlet.wait_for_consumers(0.05) or done.is_set()):
            pass
        playback, began = Playback(signal, signal.info.rate_hz, faults, False), pylsl.local_clock()
        while not done.wait(0.01) and not (fault and fault.kind == "restart"):
            first, rows, fault = playback.take()
            if len(rows):
                outlet.push_chunk(rows, began + (first + len(rows)) / signal.info.rate_hz)
            readers[:] = [outlet.have_consumers()]
        time.sleep(0.1)

    def keep_sending():
        while not done.is_set():
            send()

    thread = threading.Thread(target=keep_sending)
    thread.start()
    try:
        yield f"lsl://{name}", lambda: readers == [False]
    finally:
        done.set()
        thread.join()


@contextmanager
def _brainflow(signal, faults, patch, folder):
    """BrainFlow's own playback board. A file cannot restart, so one poll is made to fail instead."""
    board_shim = pytest.importorskip("brainflow.board_shim")
    shim, numbers = board_shim.BoardShim, np.arange(len(signal.data))
    table = np.zeros((len(numbers), 24))
    table[:, 0], table[:, 1:3], table[:, 22] = numbers % 256, signal.data * 1000, 1.7e9 + numbers / 250
    for fault in faults:
        if fault.kind == "drop":
            table = table[
                (numbers < round(fault.at * 250)) | (numbers >= round((fault.at + fault.seconds) * 250))
            ]
    np.savetxt(folder / "board.csv", table, "%.6f", "\t")
    restarts, poll, boards = [f.at * 250 for f in faults if f.kind == "restart"], shim.get_board_data, []

    def get_board_data(board):
        boards[:] = [board]
        if restarts and restarts[0] <= 0:
            restarts.clear()
            raise board_shim.BrainFlowError("unplugged", 7)
        data = poll(board)
        restarts[:] = [left - data.shape[1] for left in restarts]
        return data

    patch.setattr(shim, "get_board_data", get_board_data)
    yield (
        f"brainflow://playback?file={folder / 'board.csv'}&master_board=cyton",
        lambda: not boards[0].is_prepared(),
    )


_SENSORS, _EMG, _TWO = ("Sensor 1", "Sensor 2"), ("EMG 1", "EMG 2"), {"channels": "1,2"}
_QUATTROCENTO = (2048, 5.0863e-4, ("IN1-1", "IN1-2"))

RIGS = {
    "trigno": Rig(simulated("trigno"), RATE, 1e-3, _SENSORS, loss_error=78),
    "trigno old": Rig(simulated("trigno", old="refuses"), 2000, 1e-3, _SENSORS, loss_error=81),
    "lsl": Rig(_lsl, 1000, 1e-3, ("m0", "m1")),
    "delsys": Rig(_delsys, RATE, 1e-3, _SENSORS),
    "quattrocento": Rig(simulated("quattrocento", first_count=65000), *_QUATTROCENTO, _TWO),
    "quattrocento light": Rig(simulated("quattrocento", light=True), *_QUATTROCENTO, _TWO | {"rate": 2048}),
    "sessantaquattro": Rig(simulated("sessantaquattro"), 2000, 2.861e-4, _EMG, _TWO),
    "muovi": Rig(simulated("muovi", plus=True, first_count=32000), 2000, 2.861e-4, _EMG, _TWO),
    "noraxon": Rig(simulated("noraxon"), 2000, 1e-3, ("m0", "m1")),
    "serial": Rig(
        simulated("serial", "?uv_per_count=24.4", labels=True, noise=0),
        *(1000, 0.0244, ("m0", "m1"), {"rate": 1000}),
        loss_error=40,
        offset_mv=512 * 0.0244,
    ),
    "bitalino": Rig(simulated("bitalino"), 1000, 3.194e-3, ("A1", "A2"), _TWO, loss_error=32),
    "brainflow": Rig(_brainflow, 250, 1e-3, _EMG, _TWO),
}

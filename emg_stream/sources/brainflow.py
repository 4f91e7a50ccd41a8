"""Boards that BrainFlow drives, such as OpenBCI's."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.address import Address
from emg_stream.sources.device.base import Device, cause
from emg_stream.sources.device.extras import import_extra

_PLAYBACK, _STREAMING, _SYNTHETIC = -3, -2, -1
_COUNTER_STEPS = {_SYNTHETIC: 1, 0: 1, 2: 2}
"""By board id, for the boards whose counter is understood: synthetic, Cyton, and Cyton with Daisy."""
_COUNTER_RANGE = 256
_BURST_S = 0.6
"""Boards deliver in bursts up to half a second apart."""
_PLACES = ("serial_port", "mac_address", "ip_address", "serial_number")


def import_brainflow() -> Any:
    return import_extra("brainflow.board_shim", "brainflow")


class Board(Device):
    advice = "Check that the board is switched on, and its port or address."

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._brainflow = import_brainflow()
        self._board = self._layout = self._find(address.target)
        self.name = f"BrainFlow's {_short(self._board)} board"
        self._shim: Any = None
        self._left: int | None = None
        """The samples that a playback has yet to give."""
        if self._board == _PLAYBACK:
            if not {"file", "master_board"} <= set(address.options):
                raise InputError("Write it like brainflow://playback?file=session.csv&master_board=cyton.")
            self._layout = self._find(address.options["master_board"])
            self.advice = "Check that BrainFlow wrote the file, and from the board that master_board names."
        elif self._board != _SYNTHETIC and not address.flag("search"):
            self._check_place()

    def connect(self) -> StreamInfo:
        shim = self._brainflow.BoardShim
        shim.disable_board_logger()
        try:
            rows, rate_hz = shim.get_emg_channels(self._layout), shim.get_sampling_rate(self._layout)
        except self._brainflow.BrainFlowError:
            raise InputError(
                f"BrainFlow knows no EMG channels on {_short(self._layout)}. Use another."
            ) from None
        self._rows, self._step = rows, _COUNTER_STEPS.get(self._layout)
        self._last: float | None = None
        self._counting = False
        if self._step:
            # The counter gives a loss modulo one round, so the clock adds only whole rounds.
            round_s = _COUNTER_RANGE / self._step / rate_hz
            self._timing = {"frame_s": round_s, "least_gap_s": 0.6 * round_s}
        else:
            self._timing = {"least_gap_s": _BURST_S}
        if self._board == _PLAYBACK:
            self._left = _count_samples(self.address.options["file"], shim.get_num_rows(self._layout))
        with self._guarded():
            # BrainFlow's finaliser ends any session with the same parameters, so collecting an old object
            # would end the connection that replaced it.
            without_finaliser = type("Shim", (shim,), {"__del__": lambda _: None})
            self._shim = without_finaliser(self._board, self._parameters())
            self._shim.prepare_session()
            self._shim.start_stream()
        return StreamInfo(rate_hz, tuple(f"EMG {n + 1}" for n in range(len(rows))), "uV")

    def poll(self) -> None:
        if self._left is not None and self._left <= 0:
            raise EOFError
        with self._guarded():
            data = self._shim.get_board_data()
        if not (count := data.shape[1]):
            return
        missing = self._missing(data[0])
        for start, stop in pairwise([0, *np.flatnonzero(missing[1:]) + 1, count]):
            self.lose(int(missing[start]))
            self.deliver(data[self._rows, start:stop].T)
        if self._left is not None:
            self._left -= count

    def disconnect(self) -> None:
        shim, self._shim = self._shim, None
        for step in (shim.stop_stream, shim.release_session) if shim else ():
            with suppress(self._brainflow.BrainFlowError):
                step()

    def _watch_silence(self) -> None:
        try:
            super()._watch_silence()
        except SourceError:
            # Connecting again would play a file from its beginning, as if that were new signal.
            if self._left is None:
                raise

    def _missing(self, counters: np.ndarray) -> np.ndarray:
        """Return the samples missing before each one. The counter is believed once it has stepped rightly."""
        if not self._step:
            return np.zeros(len(counters), int)
        before = counters[0] if self._last is None else self._last
        steps = np.nan_to_num(np.diff(counters, prepend=before)) % _COUNTER_RANGE // self._step
        believed = np.logical_or.accumulate(steps == 1) | self._counting
        self._last, self._counting = counters[-1], bool(believed[-1])
        return np.where(believed & (steps > 1), steps - 1, 0).astype(int)

    def _find(self, text: str) -> Any:
        boards = [board for board in self._brainflow.BoardIds if board >= _PLAYBACK]
        wanted = text.strip("/").lower()
        for board in boards:
            names = (str(int(board)), _short(board), board.name.lower(), board.name.lower()[: -len("_board")])
            if wanted in names or wanted.replace("-", "_") in names:
                if board == _STREAMING:
                    raise InputError(
                        "BrainFlow's streaming board is not supported. Send it over LSL instead."
                    )
                return board
        raise InputError(
            f'BrainFlow has no board "{text}". Give its id, or a name from its BoardIds, such as synthetic, '
            "cyton, cyton_daisy or ganglion."
        )

    def _check_place(self) -> None:
        """Without an address, BrainFlow would search the network or the air, or call a default one."""
        name = self._board.name
        needed = ("ip_address",) if "WIFI" in name else ("mac_address",) if "GANGLION" in name else _PLACES
        if not any(self.address.options.get(place) for place in needed):
            raise InputError(
                f"Say where the board is, as in brainflow://{_short(self._board)}?{needed[0]}=..., or add "
                "?search=yes to let BrainFlow look for it."
            )

    def _parameters(self) -> Any:
        parameters = self._brainflow.BrainFlowInputParams()
        for name in (*_PLACES, "other_info", "file"):
            setattr(parameters, name, self.address.options.get(name, ""))
        parameters.ip_port = int(self.address.number("ip_port") or 0)
        if self._board == _PLAYBACK:
            parameters.master_board = int(self._layout)
        return parameters

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except self._brainflow.BrainFlowError as error:
            raise self.error(f"failed: {cause(error)}") from None


def _short(board: Any) -> str:
    return str(board.name).lower().removesuffix("_board").removesuffix("_file")


def _count_samples(path: str, columns: int) -> int:
    """Check a playback file. BrainFlow passes over lines of another width, and is silent at the end."""
    try:
        with Path(path).open("rb") as file:
            widths = [len(line.replace(b",", b" ").split()) for line in file if line.strip()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {cause(error)}. Check the path after file=.") from None
    # The last line of a recording that was cut short may be incomplete.
    if not widths or widths[0] != columns or set(widths[:-1]) - {columns}:
        raise InputError(f"{path} does not have that board's {columns} columns. Check master_board.")
    return widths.count(columns)

"""A live table of the channels, for a terminal."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.live import Live
from rich.text import Text

from emg_stream.model.grid_values import VELOCITY, VELOCITY_REASON, velocity_reason
from emg_stream.model.muscles import Muscles
from emg_stream.model.records import Record, to_records
from emg_stream.model.results import End, Fast, Health, Result, Slow, Start
from emg_stream.model.text import printable
from emg_stream.model.verdict import LEVEL_WORDS
from emg_stream.outputs.stdout import writing_stdout

_REDRAW_S = 0.5
_REPRINT_S = 5.0
"""Output that is not a terminal cannot be redrawn, so it gets a new table less often."""
_FIRST_VERDICT_S = 1.5
_WIDEST_NAME = 26
_MOST_ROWS = 64
_LEVEL_STYLES = ("", "yellow", "bold dark_orange", "bold red")


class TerminalTable:
    """Laid out as plain lines: a `rich.Table` of 16 rows would cost more than the whole analysis."""

    def __init__(self, stream: TextIO, *, messages_on_terminal: bool = False) -> None:
        """With `messages_on_terminal`, what goes to stderr is printed above the table."""
        self._console = Console(file=stream, highlight=False, markup=False, emoji=False)
        self._live: Live | None = None
        if self._console.is_interactive:
            self._live = Live(
                console=self._console,
                auto_refresh=False,
                redirect_stdout=False,
                redirect_stderr=messages_on_terminal,
            )
        self._newest: dict[type, Result] = {}
        self._due = time.monotonic() + (0 if self._live else 1.5)

    def write(self, results: Sequence[Result]) -> None:
        for result in results:
            if isinstance(result, Start):
                self._muscles = Muscles(result)
                # The grids are channels of the converted results, so their records need no part for grids.
                self._start = replace(self._muscles.start, grids=())
            self._newest[type(result)] = result
        if End in self._newest or time.monotonic() >= self._due:
            self._due = time.monotonic() + (_REDRAW_S if self._live else _REPRINT_S)
            with writing_stdout():
                self._draw()

    def close(self) -> None:
        if self._live is not None:
            with writing_stdout():
                self._live.stop()

    def _draw(self) -> None:
        lines = self._lines()
        if self._live is None:
            self._console.file.write("".join(f"{line.plain}\n" for line in lines) + "\n")
            self._console.file.flush()
        else:
            self._live.start()
            self._live.update(Text("\n", no_wrap=True, overflow="ellipsis").join(lines), refresh=True)

    def _record(self, kind: type) -> Record:
        if kind not in self._newest:
            return {}
        return to_records(next(self._muscles.convert([self._newest[kind]])), self._start)[-1]

    def _lines(self) -> list[Text]:
        info, values = self._start.info, self._record(Slow) | self._record(Fast)
        key, unit = ("rms_mvc", "%MVC") if self._start.profile else ("rms", info.unit or "a.u.")
        names = [printable(name) for name in info.channels[:_MOST_ROWS]]
        width = min(_WIDEST_NAME, max(7, *map(cell_len, names)))
        heading = f"{'RMS ' + unit:>10} {'MDF Hz':>7} {'change':>7} {'reps':>5}"
        heading += f"  {'fatigue':<15} {'trend':<10} signal"
        lines = [Text(self._status(values)), Text(f"{'channel':<{width}} {heading}", "bold")]
        judged = Slow in self._newest
        for n, name in enumerate(names):
            row = {column: each[n] for column, each in values.items() if isinstance(each, list)}
            level, index = row.get("fatigue_level"), row.get("fatigue_index")
            cells = (
                set_cell_size(name, width),
                _number(row.get(key), ".0f" if unit == "%MVC" else ".4g").rjust(10),
                (_number(row.get("mdf"), ".1f") if row.get("active") else "rest" if judged else "-").rjust(7),
                _number(None if index is None else -index / 100, "+.0%").rjust(7),
                _number(row.get("repetitions"), "d").rjust(5),
                f" {'unknown' if level is None else f'{level} {LEVEL_WORDS[level]}':<15}",
                f"{row.get('jasa') or '-':<10}",
                ", ".join(row.get("quality") or ["good" if judged else "-"]),
            )
            lines.append(Text(" ".join(cells), _LEVEL_STYLES[level or 0]))
        if len(names) < len(info.channels):
            lines.append(Text(f"and {len(info.channels) - len(names)} more; --jsonl and --lsl-out carry all"))
        lines += self._grid_lines()
        overall = [f"{c.key} {_number(values.get(c.key), '.4g')}" for c in self._start.slow.overall]
        return lines + [Text("  ".join(overall))] * bool(overall)

    def _grid_lines(self) -> list[Text]:
        slow, lines = self._newest.get(Slow), []
        for grid, state in zip(
            self._muscles.grids, slow.grids if isinstance(slow, Slow) else (), strict=False
        ):
            speed, reason = (state.values[column.key] for column in (VELOCITY, VELOCITY_REASON))
            said = f"Conduction velocity {speed:.2f} m/s" if math.isfinite(speed) else velocity_reason(reason)
            good = f"{len(grid.channels) - len(state.left_out)} of {len(grid.channels)} electrodes good"
            lines.append(Text(f"{printable(grid.name)}: {good}. {said}."))
        return lines

    def _status(self, values: Record) -> str:
        info, health, end = self._start.info, self._newest.get(Health), self._newest.get(End)
        parts = [printable(info.source), f"{values.get('t', 0.0):.1f} s", f"{info.rate_hz:.7g} Hz"]
        if isinstance(end, End):
            parts.append(f"ended: {end.samples} samples, {end.lost_samples} lost")
        elif isinstance(health, Health):
            if math.isfinite(health.measured_rate_hz):
                parts[-1] += f" (measured {health.measured_rate_hz:.0f})"
            parts.append(f"lag {1000 * health.lag_s:.0f} ms" if health.connected else "NO SIGNAL")
            if Slow not in self._newest and health.slow_lag_s > _FIRST_VERDICT_S:
                parts.append("waiting for the verdict")
            parts += [f"lost {health.lost_samples}", f"ring {health.ring_fill:.0%}"]
        return " | ".join(parts)


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)

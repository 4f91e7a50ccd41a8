"""Finding the separator, and rewriting the lines that no CSV engine can split."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from emg_stream.formats.text.table.cells import NUMBER, VALUES, Kind, kind_of, split

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",")
_LABEL = re.compile(r"([A-Za-z][\w ]{0,40}?) ?[:=] ?(?=-?\d)")
_UNSIGNED = re.compile(rb"\d+(?:[eE][-+]?\d+)?")
_WHOLE = re.compile(rb"-?(?:0|[1-9]\d*)")

Rewrite = Callable[[bytes], bytes]


def find_separator(lines: Sequence[str]) -> str:
    """Return the separator that leaves the most of these lines as numbers; a tab for a single column."""
    present = [mark for mark in _SEPARATORS if sum(mark in line for line in lines) > 0.2 * len(lines)]
    scores = {mark: _score(lines, partial(split, separator=mark)) for mark in present}
    best = max(scores, key=lambda mark: scores[mark], default="\t")
    spaced = [line for line in lines if _is_spaced(line[:2000])]
    if len(spaced) > len(lines) / 2 and _score(spaced, str.split) > 1.7 * scores.get(best, 0):
        return SPACES
    return best


def _is_spaced(line: str) -> bool:
    cells = line.split()
    values = sum(kind_of(cell) in VALUES for cell in cells)
    return len(cells) > 1 and 2 * values >= len(cells) and kind_of(line.strip()) is not Kind.CLOCK


def _score(lines: Sequence[str], cut: Callable[[str], list[str]]) -> float:
    total = 0.0
    for line in lines:
        cells = [cell for cell in cut(line[:2000]) if kind_of(cell) in VALUES]
        total += (sum(map(len, cells)) / len("".join(line[:2000].split()) or " ")) ** 2
    return total


def spaces_to_tabs(block: bytes) -> bytes:
    return b"\n".join(b"\t".join(line.split()) for line in block.splitlines()) + b"\n"


def serial_labels(lines: Sequence[str]) -> list[str] | None:
    """Return the column names of a serial monitor's log ("12:00:01.250 -> emg:512"), or None for others."""
    stamped = sum(bool(re.match(r"[\d:.]+ -> ", line)) for line in lines) > len(lines) / 2
    labels = [tuple(_LABEL.findall(line[:2000])) for line in lines]
    usual = max(labels, key=labels.count, default=())
    labelled = len(lines) > 3 and usual and labels.count(usual) > 0.8 * len(lines)
    if labelled:
        cells = serial_to_tabs(lines[labels.index(usual)].encode()).decode().split()
        labelled = len(cells) == len(usual) + stamped and all(map(NUMBER.fullmatch, cells[stamped:]))
    if labelled:
        return ["time"] * stamped + [label.strip() for label in usual]
    listed = (
        sum(bool(re.fullmatch(r"[\[(][-\d., eE]+[\])]", line.strip())) for line in lines) > len(lines) / 2
    )
    return [] if stamped or listed else None


def serial_to_tabs(block: bytes) -> bytes:
    return spaces_to_tabs(re.sub(_LABEL.pattern.encode() + rb"| -> |[,;()\[\]]", b" ", block))


def has_split_decimals(rows: Sequence[Sequence[str]], names: int | None) -> bool:
    """True where the comma is both separator and decimal mark, so that "0,25" came apart."""
    cells = [cell for row in rows for cell in row if cell]
    if not cells or not all(re.fullmatch(r"-?\d+(?:[eE][-+]?\d+)?", cell) for cell in cells):
        return False
    if any(re.match(r"0\d", row[0]) for row in rows):
        return False
    if "-0" in cells or sum(bool(re.match(r"0\d", cell)) for cell in cells) > 0.02 * len(cells):
        return True
    # The digits give no hint, so require exactly two pieces for each name. A single name is not enough,
    # because it may be a title above two columns of whole numbers.
    widths = {sum(map(bool, row)) for row in rows}
    unsigned = not any(cell.startswith("-") for row in rows for cell in row[1::2])
    return names is not None and names > 1 and widths == {2 * names} and unsigned


def join_decimals(width: int) -> Rewrite:
    """Return a function that rejoins split numbers, with decimal points and with tabs between them.

    A row that can be read in more than one way becomes a gap.
    """

    def rewrite(block: bytes) -> bytes:
        return b"\n".join(_joined(line, width) for line in block.splitlines()) + b"\n"

    return rewrite


def _joined(line: bytes, width: int) -> bytes:
    if not line.strip() or re.search(rb"[A-DF-Za-df-z]", line):
        return line.replace(b",", b"\t")
    if b", " in line:
        return line.replace(b", ", b"\t").replace(b",", b".")
    cells = re.sub(rb"(\d),(\d[^,]*)", rb"\1.\2", line).split(b",")
    if not _fits(cells, width) or not all(b"." in cell for cell in cells if cell):
        cells = [cell for run in _runs([piece.strip() for piece in line.split(b",")]) for cell in _pairs(run)]
    return b"\t".join(cells[:width] if _fits(cells, width) else [b"unclear"] + [b""] * (width - 1))


def _fits(cells: list[bytes], width: int) -> bool:
    return len(cells) >= width and not any(cells[width:])


def _runs(pieces: list[bytes]) -> list[list[bytes]]:
    """Group the pieces into runs, within which any comma could be a decimal mark.

    A comma cannot be one before a sign, a blank or a lone 0, or after an exponent, so a run ends there.
    """
    runs: list[list[bytes]] = []
    for piece in pieces:
        if runs and piece != b"0" and _UNSIGNED.fullmatch(piece) and _WHOLE.fullmatch(runs[-1][-1]):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return runs


def _pairs(run: list[bytes]) -> list[bytes]:
    """Join the pieces in pairs, each an integer part and its decimals.

    If their count is odd, one piece is a number without decimals. It is chosen so that the integer parts have
    the fewest digits in total. A tie makes the run unreadable.
    """
    if len(run) % 2 == 0:
        return [b".".join(run[at : at + 2]) for at in range(0, len(run), 2)]
    digits = [len(piece.lstrip(b"-").upper().partition(b"E")[0]) for piece in run]
    cost = sum(digits[1::2]) + digits[0]
    costs = [cost]
    for at in range(2, len(run), 2):
        cost += digits[at] - digits[at - 1]
        costs.append(cost)
    if costs.count(min(costs)) > 1:
        return [b"unclear"] * (len(run) // 2 + 1)
    alone = 2 * costs.index(min(costs))
    return [*_pairs(run[:alone]), run[alone], *_pairs(run[alone + 1 :])]

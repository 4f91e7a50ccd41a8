"""What the one-page report of a visit says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import Effort, best_efforts
from emg_stream.clinic.sides import split_side
from emg_stream.clinic.visit import FAULT_WORDS, Step, Visit
from emg_stream.clinic.work import SetRow, set_rows, work_of
from emg_stream.model.text import counted
from emg_stream.model.verdict import LEVEL_WORDS
from emg_stream.report.pages.templating import UNKNOWN, clock, fixed, significant
from emg_stream.report.visits.pictures import amplitude_unit
from emg_stream.report.visits.sheets.blocks import Block, Picture, Sheet, Table, Words

_NOTABLE_PCT = 2
_CHARACTERS_A_ROW = 60
_REST = "the HTML page of this report has"


def visit_sheet(person: Person, visit: Visit, picture: Picture, most_rows: int | None = None) -> Sheet:
    """`most_rows` shortens each table, list and the note, and says so. That keeps the PDF to one page."""
    affected = f" Affected side: {person.affected}." if person.affected else ""
    length = clock(sum(entry.results.duration_s for entry in visit.entries))
    facts = f"Visit of {visit.date}.{affected} {counted(len(visit.entries), 'recording')}, {length} in all."
    parts: dict[str, list[Block]] = {
        "What was done": _done(visit),
        "Sets": [*_sets(set_rows([visit])), picture],
        "Left against right": _sides(person, visit),
        "Signal": [Words(text) for text in _caveats(visit)],
        "Therapist’s note": [Words(visit.note or "None.")],
    }
    sections: list[list[Block]] = [
        [Words("EMG VISIT REPORT", "kind"), Words(person.title, "title"), Words(facts)]
    ]
    sections += [[Words(title, "heading"), *_shortened(blocks, most_rows)] for title, blocks in parts.items()]
    return Sheet(f"Visit of {visit.code} on {visit.date}", [*sections, [Words(_origin(visit), "small")]])


def _shortened(blocks: list[Block], most: int | None) -> Iterator[Block]:
    if most is None:
        yield from blocks
        return
    kept = max(3, most // 4)
    for block in blocks[: kept + 1]:
        if isinstance(block, Table) and len(block.rows) > most:
            yield replace(block, rows=block.rows[:most])
            yield Words(f"{counted(len(block.rows) - most, 'more row')}: {_REST} them all.", "strong")
        elif isinstance(block, Words) and block.style == "plain":
            text = "\n".join(block.text[: most * _CHARACTERS_A_ROW].split("\n")[:most])
            yield Words(text if text == block.text else f"{text}… [Shortened: {_REST} it all.]")
        else:
            yield block
    if blocks[kept + 1 :]:
        yield Words(f"There is more: {_REST} it all.", "strong")


def _done(visit: Visit) -> list[Block]:
    lines = []
    for entry in visit.entries:
        given, muscles = entry.conditions, [each.channel for each in entry.results.muscles]
        words = [
            given.protocol or "No protocol",
            given.side and f"{given.side} side",
            given.load and f"load {given.load}",
        ]
        named = ", ".join(muscles) if len(muscles) <= 8 else counted(len(muscles), "channel")
        lines.append(f"{', '.join(filter(None, words))}: {named}.")
    blocks: list[Block] = [Words("\n".join(dict.fromkeys(lines)))]
    if steps := [_step(step) for entry in visit.entries for step in entry.results.steps]:
        blocks.append(Table(("Step", "Time", "Exertion", "How it ended", "Score"), steps, (0, 3, 4)))
    return blocks


def _step(step: Step) -> list[str]:
    bound = "≥ " * (step.capped and step.kind == "endurance")
    return [
        step.title,
        bound + fixed(step.end - step.start if step.time_s is None else step.time_s, unit=" s"),
        UNKNOWN if step.exertion is None else f"{step.exertion:g} of 10",
        step.ended or UNKNOWN,
        step.score or UNKNOWN,
    ]


def _sets(rows: Sequence[SetRow]) -> list[Block]:
    if not rows:
        return [Words("No set of work was found.")]
    head = (
        "Muscle",
        "Set",
        "Work,\ns",
        "Reps",
        "RMS",
        "Initial\nMDF, Hz",
        "Slope,\nHz/min",
        "Slowing,\n%",
        "At its end",
    )
    cells, counts = [], dict.fromkeys(((row.work.muscle, row.work.side) for row in rows), 0)
    for row in sorted(rows, key=lambda each: (each.work.muscle, each.work.side)):
        result, work = row.result, row.work
        counts[work.muscle, work.side] += 1
        level = result.fatigue_level
        cells.append(
            [
                f"{work.muscle} {work.side}".strip()
                + (f" ({row.step.kind})" if row.step and not row.is_work else ""),
                str(counts[work.muscle, work.side]),
                "≥ " * result.cut_off + fixed(result.work_s),
                "hold" if work.kind == "hold" and result.repetitions == 1 else str(result.repetitions),
                _amplitude(row),
                fixed(result.mdf_initial) if row.spectrum_usable else UNKNOWN,
                _with_interval(result.mdf_slope, result.mdf_slope_ci) if row.spectrum_usable else UNKNOWN,
                _with_interval(result.slowing_pct, result.slowing_pct_ci),
                f"No verdict. {result.fatigue_reason}" if level is None else LEVEL_WORDS[level],
            ]
        )
    key = (
        "MDF is the median frequency, which falls as a muscle tires. Slowing counts from the start of the "
        "first set of the same work in its recording. ± is the 95% interval."
    )
    key += " ≥ marks work at an end of the signal, which may have lasted longer." * any(
        r.result.cut_off for r in rows
    )
    return [Table(head, cells, (0, 8)), Words(key, "small")]


def _with_interval(value: float | None, half: float | None) -> str:
    return fixed(value) if value is None or half is None else f"{fixed(value)} ± {fixed(half)}"


def _amplitude(row: SetRow) -> str:
    factor, unit = amplitude_unit(row.unit)
    return UNKNOWN if row.result.rms is None else f"{significant(row.result.rms * factor)} {unit}"


def _sides(person: Person, visit: Visit) -> list[Block]:
    pairs: dict[tuple[str, ...], dict[str, Effort]] = {}
    for (effort,) in best_efforts([visit]):
        alike = replace(effort.work, side="", step=split_side(effort.work.step)[0])
        pairs.setdefault(alike.key, {})[effort.work.side] = effort
    top, bottom = ("right", "left") if person.affected == "right" else ("left", "right")
    rows = [
        row for pair in pairs.values() if top in pair and bottom in pair for row in _pair(pair, top, bottom)
    ]
    if not rows:
        return [Words("No muscle did the same work on both sides.")]
    formula = f"100 × {top} / {bottom}" + (", affected over unaffected" if person.affected == top else "")
    held = any(row[1] == "Hold time" for row in rows)
    key = (
        "Each side’s best effort. "
        + "Hold time is a test’s clock, or else the longest work without a rest. " * held
        + f"The ratio is {formula}; 100 is even. RMS is not normalised, and differs between sides with the "
        "electrodes’ place and the tissue under them too."
    )
    return [Table(("Muscle", "Measure", "Left", "Right", "Ratio, %"), rows, (0, 1)), Words(key, "small")]


def _pair(pair: dict[str, Effort], top: str, bottom: str) -> list[list[str]]:
    def ratio(over: float | None, under: float | None) -> str:
        return fixed(100 * over / under) if over and under else UNKNOWN

    both, over, under = (pair["left"], pair["right"]), pair[top], pair[bottom]
    hold, cells = over.work.kind == "hold", []
    # One test of both sides has one clock, whose ratio would pass for evenness.
    if over.test is None or over.test is not under.test:
        amounts = ("≥ " * each.lower_bound + fixed(each.amount, unit=" s" * hold) for each in both)
        share = UNKNOWN if over.lower_bound or under.lower_bound else ratio(over.amount, under.amount)
        cells.append(["Hold time" if hold else "Repetitions", *amounts, share])
    rows = [each.row for each in both if each.row and each.row.spectrum_usable]
    if len(rows) == 2 and over.row and under.row:
        a, b, like = over.row.result, under.row.result, over.row.unit == under.row.unit
        cells.append(["RMS", *map(_amplitude, rows), ratio(a.rms, b.rms) if like else UNKNOWN])
        mdf = (fixed(row.result.mdf_initial, unit=" Hz") for row in rows)
        cells.append(["Initial MDF", *mdf, ratio(a.mdf_initial, b.mdf_initial)])
        cells.append(["MDF slope, % of initial per min", *map(_relative_slope, rows), UNKNOWN])
    name = ", ".join(filter(None, (over.work.muscle, over.work.load)))
    cells = cells or [["A side has no usable signal", UNKNOWN, UNKNOWN, UNKNOWN]]
    return [["" if number else name, *row] for number, row in enumerate(cells)]


def _relative_slope(row: SetRow) -> str:
    start, slope, half = row.result.mdf_initial, row.result.mdf_slope, row.result.mdf_slope_ci
    if not start or slope is None:
        return UNKNOWN
    return _with_interval(100 * slope / start, None if half is None else 100 * half / start)


def _caveats(visit: Visit) -> list[str]:
    found: dict[str, list[str]] = {}
    for number, entry in enumerate(visit.entries, 1):
        where = f" (recording {number})" if visit.entries[1:] else ""
        for muscle in entry.results.muscles:
            work = work_of(entry, muscle.channel, None, True)
            faults = [
                f"{FAULT_WORDS.get(key, key)} in {pct:.0f}%"
                for key, pct in muscle.faults.items()
                if pct >= _NOTABLE_PCT
            ]
            words = [f"{', '.join(faults)} of the time"] if faults else []
            if muscle.usable_pct is not None and muscle.usable_pct <= 100 - _NOTABLE_PCT:
                words.append(f"{muscle.usable_pct:.0f}% could be judged")
            if muscle.fatigue_level is None:
                words.append(f"no verdict: {muscle.fatigue_reason[:1].lower()}{muscle.fatigue_reason[1:]}")
            if words:
                found.setdefault(f"{work.muscle} {work.side}".strip(), []).append("; ".join(words) + where)
    caveats = [f"{name}: {'; '.join(each)}." for name, each in found.items()]
    caveats += dict.fromkeys(text for entry in visit.entries for text in entry.results.warnings)
    return caveats or [f"No fault was found in {_NOTABLE_PCT}% of any muscle’s signal or more."]


def _origin(visit: Visit) -> str:
    words = {"shown": "as the screen showed them", "analysed": "from an analysis of the recording"}
    origins = (
        f"{words.get(entry.results.basis, '')}, by emg-stream {entry.results.program_version}"
        for entry in visit.entries
    )
    return f"\nThe results are {', and '.join(dict.fromkeys(origins))}."

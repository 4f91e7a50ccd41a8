"""A protocol, and the versioned TOML file that holds it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from emg_stream.clinic.person import clean, folded
from emg_stream.clinic.sides import split_side
from emg_stream.clinic.task import Scale, Task
from emg_stream.model.errors import InputError
from emg_stream.model.saving import replacing
from emg_stream.model.text import printable
from emg_stream.model.toml_text import parse_toml

FORMAT, VERSION = "emg-stream protocol", 1
_LARGEST_BYTES = 1 << 18


def _one_line(text: str) -> str:
    return " ".join(clean(text).split())


def _given(text: str) -> str:
    if not text:
        raise ValueError("it must not be empty")
    return text


_Words = Annotated[str, Field(max_length=80), AfterValidator(_one_line)]
_Name = Annotated[_Words, AfterValidator(_given)]
_Prose = Annotated[str, Field(max_length=400), AfterValidator(_one_line)]


class Step(Task):
    """A task with its place in a protocol. Unless it says so, it has no target and no fatigue stop."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: _Name
    instruction: _Prose = ""
    muscles: Annotated[tuple[_Name, ...], Field(max_length=2)] = ()
    """The scored muscle and its partner. None means the protocol's first two."""
    scale: Scale = "none"
    stop_level: Annotated[int, Field(ge=0, le=3)] = 0
    sets: Annotated[int, Field(ge=1, le=20)] = 1
    rest_after_s: Annotated[int, Field(ge=0, le=3600)] = 0

    @property
    def task(self) -> Task:
        return Task(**{key: getattr(self, key) for key in Task.model_fields})


class Protocol(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: _Name
    about: _Prose = ""
    muscles: Annotated[tuple[_Name, ...], Field(min_length=1, max_length=8)]
    """The parts to be played. Each is given one of the run's muscles."""
    load: _Words = ""
    step: Annotated[tuple[Step, ...], Field(min_length=1, max_length=40)]

    def muscles_of(self, step: Step) -> tuple[str, ...]:
        return step.muscles or self.muscles[:2]

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if len(set(self.muscles)) < len(self.muscles):
            raise ValueError("two muscles have the same name")
        referenced: set[str] = set()
        for number, step in enumerate(self.step, 1):
            if problem := self._problem(step, referenced):
                raise ValueError(f"step {number} {problem}")
            referenced.update(self.muscles_of(step) if step.mode == "reference" else ())
        return self

    def _problem(self, step: Step, referenced: set[str]) -> str:
        muscles = self.muscles_of(step)
        if unknown := [name for name in muscles if name not in self.muscles]:
            return f'has "{unknown[0]}", which is not among the protocol\'s muscles'
        if len(set(muscles)) < len(muscles):
            return "pairs a muscle with itself"
        if step.aim == "other" and len(muscles) < 2:
            return "aims at the other side, so it needs a second muscle"
        needed = {"rvc": muscles, "other": muscles[1:]}.get(step.aim, ())
        if lacking := [name for name in needed if name not in referenced]:
            return f'needs an earlier reference contraction of "{lacking[0]}"'
        if step.aim == "mvc" and step.target > 100:
            return "has a target above 100 %MVC"
        if step.aim == "none" and step.mode == "relax":
            return "needs a scale for its line, such as µV"
        if step.aim == "none" and step.mode == "endurance" and step.below_s:
            return "is to end under its target, but has no scale for one"
        return ""


def checked(content: Any, origin: str) -> Protocol:
    """Validate a protocol's keys and values. `origin` names where they came from, for the error."""
    try:
        return Protocol.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        place = " ".join(str(each + 1) if isinstance(each, int) else each for each in problem["loc"])
        reason = {"extra_forbidden": "no such key is known", "missing": "it is missing"}.get(
            problem["type"], problem["msg"].removeprefix("Value error, ").replace("Tuple", "The list")
        )
        text = f"{origin} cannot be used: {place}{': ' * bool(place)}{reason}. Correct that."
        raise InputError(printable(text.replace(" after validation", ""))) from None


def load_protocol(path: Path) -> Protocol:
    """Read a protocol, also one that an editor saved with a byte-order mark or as UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        if len(data) > _LARGEST_BYTES:
            raise ValueError("it is far too long")
        content = parse_toml(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the protocol {path}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"The protocol {path} is not UTF-8 text. Save it as that.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The protocol {path} is not valid TOML: {error}. Correct that.") from None
    kind, version = content.pop("format", None), content.pop("version", None)
    if kind == FORMAT and isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} is a protocol of version {version}, newer than this program. Update emg-stream."
        )
    if (kind, version) != (FORMAT, VERSION):
        raise InputError(
            f'{path} is no protocol. One begins with format = "{FORMAT}" and version = {VERSION}.'
        )
    return checked(content, f"The protocol {path}")


def save_protocol(protocol: Protocol, path: Path) -> None:
    def lines(values: dict[str, Any]) -> str:
        # For one-line texts, whole numbers and lists of them, JSON and TOML are written alike.
        return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items())

    head = {"format": FORMAT, "version": VERSION} | protocol.model_dump(
        exclude={"step"}, exclude_defaults=True
    )
    steps = ({"name": s.name, "mode": s.mode} | s.model_dump(exclude_defaults=True) for s in protocol.step)
    with replacing(path) as draft:
        draft.write_text(lines(head) + "".join(f"\n[[step]]\n{lines(step)}" for step in steps), "utf-8")


def assign(protocol: Protocol, names: Sequence[str], earlier: Sequence[str] = ()) -> list[str]:
    """Give each part one of `names`: as `earlier`, by name and side, by side, or else in order.

    A muscle never plays a part of the opposite side. A part that is left over gets an empty name.
    """

    def likeness(number: int, name: str) -> int:
        (part, wanted), (muscle, side) = split_side(protocol.muscles[number]), split_side(name)
        if name in earlier[number : number + 1]:
            return 8
        if wanted and side and wanted != side:
            return 0
        return 1 + 2 * (folded(part) in folded(muscle)) + (bool(wanted) and wanted == side)

    given = [""] * len(protocol.muscles)
    pairs = [(number, name) for number in range(len(given)) for name in names]
    for number, name in sorted(pairs, key=lambda pair: -likeness(*pair)):
        if likeness(number, name) and not given[number] and name not in given:
            given[number] = name
    return given


def file_name(protocol: Protocol) -> str:
    """The prefix keeps a name such as "con" from meaning a device on Windows."""
    return "protocol-" + re.sub(r"[\W_]+", "-", protocol.name.casefold()).strip("-")[:50]

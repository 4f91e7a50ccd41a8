"""A person, and the checks on what is typed about one."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta

from emg_stream.model.errors import InputError
from emg_stream.model.text import printable

AFFECTED = ("", "left", "right", "both")
_CODE = re.compile(r"[^\W_](?:[\w.-]{0,38}\w)?")
_LONGEST_NAME = 200
_EARLIEST = date(1970, 1, 1)


@dataclass(frozen=True)
class Person:
    """The code goes into file names and exports. The name stays in the store and on pages for the clinic."""

    code: str
    name: str = ""
    affected: str = ""
    notes: str = ""
    last_visit: date | None = None

    @property
    def title(self) -> str:
        return f"{self.name} ({self.code})" if self.name else self.code

    def checked(self) -> "Person":
        """Return this person tidied for storing, or refuse what cannot be stored."""
        code, name = unicodedata.normalize("NFC", self.code.strip()), " ".join(clean(self.name).split())
        if not _CODE.fullmatch(code):
            raise InputError(
                f'"{printable(self.code)[:60]}" cannot be a code, since codes go into file names. '
                "Use up to 40 letters and digits, with - _ or . between them, such as P001."
            )
        if len(name) > _LONGEST_NAME:
            raise InputError(f"The name has over {_LONGEST_NAME} characters. Put the rest in the notes.")
        if self.affected not in AFFECTED:
            raise InputError(f'Bad affected side, "{printable(self.affected)}": give left, right or both.')
        return Person(code, name, self.affected, clean(self.notes), self.last_visit)

    def without_name(self, text: str) -> str:
        """Put the code wherever `text` has the name, or a word of it of three letters or more."""
        if not self.name:
            return text
        # Scripts without spaces have no word boundaries, and write a name in two or three signs.
        words = [word for word in re.findall(r"\w+", self.name) if len(word) > 2 - _unspaced(word)]
        patterns = [
            re.escape(word) if _unspaced(word) else rf"(?<![^\W\d_]){re.escape(word)}(?![^\W\d_])"
            for word in (self.name, *words)
        ]
        return re.sub("|".join(patterns), lambda _: self.code, text, flags=re.IGNORECASE)


def _unspaced(word: str) -> bool:
    return unicodedata.east_asian_width(word[0]) == "W"


def clean(text: str) -> str:
    """Keep lines and every script, without control characters or the stray bytes of a wrong encoding."""
    lines = text.encode(errors="replace").decode().splitlines()
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines).strip()


def folded(text: str) -> str:
    """Return `text` as a search compares it: without case and accents."""
    letters = unicodedata.normalize("NFKD", clean(text).casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))


def parse_date(text: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
            return check_date(date.fromisoformat(text.strip()))
    except InputError:
        raise
    except ValueError:
        pass
    raise InputError(f'Bad date, "{printable(text)}": give a day as YYYY-MM-DD, such as {date.today()}.')


def check_date(day: date) -> date:
    # It may already be tomorrow where the recording was made.
    if not _EARLIEST <= day <= date.today() + timedelta(days=1):
        when = "too long ago" if day < _EARLIEST else "in the future"
        raise InputError(f"Bad date, {day}: it is {when}. Give the day of the visit as YYYY-MM-DD.")
    return day

"""The protocols to choose from: those that ship, and the clinic's own."""

from itertools import count
from pathlib import Path

from emg_stream.clinic.protocols.protocol import Protocol, file_name, load_protocol, save_protocol
from emg_stream.model.errors import InputError
from emg_stream.model.places import own_folder
from emg_stream.model.saving import cannot_write

SHIPPED = Path(__file__).parent / "shipped"


class Library:
    """Progress tells protocols apart by name, so no two have the same. `problems` name unusable files."""

    def __init__(self) -> None:
        self.folder = own_folder("data") / "protocols"
        self.protocols: dict[str, Protocol] = {}
        self.problems: list[str] = []
        self._paths: dict[str, Path] = {}
        for path in (*sorted(SHIPPED.glob("*.toml")), *sorted(self.folder.glob("*.toml"))):
            try:
                protocol = load_protocol(path)
                if self.named(protocol.name):
                    raise InputError(
                        f'{path} is left out, since another protocol is called "{protocol.name}".'
                    )
                self.protocols[protocol.name], self._paths[protocol.name] = protocol, path
            except InputError as error:
                self.problems.append(str(error))

    def named(self, name: str) -> Protocol | None:
        return next(
            (each for each in self.protocols.values() if each.name.casefold() == name.casefold()), None
        )

    def is_own(self, name: str) -> bool:
        return name in self._paths and self._paths[name].parent != SHIPPED

    def save(self, protocol: Protocol, replacing: str = "") -> None:
        """Add a protocol. It may have the name of another only if that is the own one called `replacing`."""
        known = self.named(protocol.name)
        if known == protocol:
            return
        if known and not (known.name == replacing and self.is_own(replacing)):
            raise InputError(f'Another protocol is called "{known.name}". Give this one a name of its own.')
        free = (self.folder / f"{file_name(protocol)}{f'-{n}' * (n > 1)}.toml" for n in count(1))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            path = self._paths[known.name] if known else next(each for each in free if not each.exists())
        except OSError as error:
            raise cannot_write(self.folder, error) from None
        save_protocol(protocol, path)
        if known:
            del self.protocols[known.name], self._paths[known.name]
        self.protocols[protocol.name], self._paths[protocol.name] = protocol, path

    def delete(self, name: str) -> None:
        if self.is_own(name):
            try:
                self._paths[name].unlink(missing_ok=True)
            except OSError as error:
                raise cannot_write(self._paths[name], error) from None
            del self.protocols[name], self._paths[name]

"""The folder of stored trials. Each is an ordinary saved run, named after the trial."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from ...errors import EvenArmsError
from ...files import TRIALS_VARIABLE, locked, named, sync_folder_of, write_atomically
from ...wording import quote
from ..record import Record

NAME = re.compile(r"(?!(?:con|prn|aux|nul|com\d|lpt\d)$)\w[\w ,()+-]{0,59}", re.IGNORECASE)  # a file name anywhere


@dataclass(frozen=True)
class TrialFolder:
    path: Path

    @classmethod
    def chosen(cls) -> "TrialFolder":
        """The configured folder, which is created only when the first trial is stored."""
        return cls(Path(os.environ.get(TRIALS_VARIABLE) or user_data_path("EvenArms", False) / "trials"))

    def names(self) -> list[str]:
        """No file is opened, so this reveals only the trials' names."""
        with suppress(OSError):
            files = (file for file in self.path.glob("*.json") if file.is_file() and ".replaced-" not in file.name)
            return sorted((file.stem for file in files if not file.name.startswith(".")), key=str.casefold)
        return []

    def file_of(self, name: str) -> Path:
        if name not in self.names():
            raise EvenArmsError(f"No trial called {quote(name)} is stored in {named(self.path)}. Restore its file.")
        return self.path / f"{name}.json"

    def store(self, name: str, record: Record) -> Path:
        """Refuses a second copy of a trial: both would use the same next random number."""
        if not NAME.fullmatch(name := " ".join(name.split())):
            raise EvenArmsError("Name the trial with up to 60 letters, digits, spaces and hyphens.")
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            sync_folder_of(self.path)
        except OSError as error:
            raise EvenArmsError(f"The folder {named(self.path)} cannot be created: {error.strerror}.") from None
        with locked(self.path / "new trial"):
            for other in self.names():
                if other.casefold() == name.casefold():
                    raise EvenArmsError(f"A trial called {quote(other)} is already stored. Choose another name.")
                if self._holds(other, record):
                    raise EvenArmsError(f"This trial is already stored as {quote(other)}. Open that trial to continue.")
            write_atomically(path := self.path / f"{name}.json", record.to_bytes(), private=True)
        return path

    def _holds(self, name: str, record: Record) -> bool:
        with suppress(OSError):
            return record.coin_key.encode() in self.file_of(name).read_bytes()
        return False

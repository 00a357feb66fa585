"""The folder of stored trials. Each is an ordinary saved run, named after the trial."""

import itertools
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from ...errors import EvenArmsError, Notice
from ...files import TRIALS_VARIABLE, locked, named, sync_folder_of, write_atomically
from ...wording import quote
from ..record import Record

NAME = re.compile(r"(?!(?:con|prn|aux|nul|com\d|lpt\d)$)\w[\w ,()+-]{0,59}", re.IGNORECASE)  # a file name anywhere
_STORE_PACKAGE = "PythonSoftwareFoundation.Python."
_STORE_PYTHON = f"Packages/{_STORE_PACKAGE}*/LocalCache/Local/EvenArms/trials"


def _is_trial(file: Path) -> bool:
    return file.is_file() and ".replaced-" not in file.name and not file.name.startswith(".")


@dataclass(frozen=True)
class TrialFolder:
    path: Path
    former: tuple[Path, ...] = ()  # where earlier releases stored trials, which stay there

    @classmethod
    def chosen(cls) -> "TrialFolder":
        """The configured folder, which is created only when the first trial is stored."""
        if configured := os.environ.get(TRIALS_VARIABLE):
            return cls(Path(configured))
        in_data_folder = user_data_path("EvenArms", False) / "trials"
        return cls.on_windows(Path.home(), in_data_folder) if sys.platform == "win32" else cls(in_data_folder)

    @classmethod
    def on_windows(cls, home: Path, in_data_folder: Path) -> "TrialFolder":
        """Python from the Microsoft Store redirects AppData to a private folder, which uninstalling it deletes."""
        redirected = sorted(in_data_folder.parents[1].glob(_STORE_PYTHON))
        return cls(home / "EvenArms" / "trials", (in_data_folder, *redirected))

    def _files(self) -> dict[str, Path]:
        """Trials of one name in different folders are numbered, so that none hides another."""
        found: dict[str, Path] = {}
        for folder in (self.path, *self.former):
            with suppress(OSError):
                for file in sorted(filter(_is_trial, folder.glob("*.json"))):
                    name = file.stem
                    if name in found and file.samefile(found[name]):
                        continue
                    numbered = (f"{file.stem} [{number}]" for number in itertools.count(2))
                    found[next(each for each in itertools.chain([name], numbered) if each not in found)] = file
        return found

    def names(self) -> list[str]:
        """No file is opened, so this reveals only the trials' names."""
        return sorted(self._files(), key=str.casefold)

    def file_of(self, name: str) -> Path:
        if (file := self._files().get(name)) is None:
            raise EvenArmsError(f"No trial called {quote(name)} is stored in {named(self.path)}. Restore its file.")
        return file

    def at_risk(self) -> list[Notice]:
        """A warning for each trial that Windows would delete together with Python."""
        files = (os.path.realpath(file) for file in self._files().values())
        return [
            Notice(
                f"{named(file)} will be deleted if the Microsoft Store's Python is reset or uninstalled. "
                f"Close EvenArms, and move the file to {named(Path.home() / 'EvenArms' / 'trials')}.",
                "warning",
            )
            for file in files
            if any(part.startswith(_STORE_PACKAGE) for part in Path(file).parts)
        ]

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

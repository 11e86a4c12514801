"""Passwords, tokens and URLs that are kept in a file or the environment."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from dryerdaq.daq.config.document import beside
from dryerdaq.daq.encodings import decode
from dryerdaq.errors import InputError
from dryerdaq.portable import is_closed_to

_MAX_BYTES = 16_384
_SERVICE_USER = "dryerdaq"


@dataclass(frozen=True)
class Secret:
    """Where a secret is. It is read only by the commands that use it."""

    key: str
    config: Path
    file: str | None = None
    variable: str | None = None
    text: str | None = field(default=None, repr=False)

    def read(self) -> str:
        if self.file is not None:
            secret, source = self._from_file(self.file), f"the file {self.file}"
        elif self.variable is not None:
            secret, source = os.environ.get(self.variable, ""), "that environment variable"
        else:
            secret, source = self.text or "", "it"
        secret = secret.strip()
        if not secret or not secret.isprintable():
            raise InputError(
                f"{self.config}: {self.key}: {source} is empty, unset or more than one line. "
                "It must hold the secret alone."
            )
        return secret

    def kept_from_the_service(self) -> bool:
        """Whether it is in a file that systemd does not hand over, and that is another user's."""
        if self.file is None:
            return False
        path = beside(self.config, self.file)
        if beside(self.config, f"secrets/{path.name}").is_file():
            return False
        return is_closed_to(path, _SERVICE_USER)

    def _from_file(self, name: str) -> str:
        path = beside(self.config, name)
        credentials = os.environ.get("CREDENTIALS_DIRECTORY")  # systemd's LoadCredential=
        # It names each file of a folder ID_FILE, and our unit loads a folder as `secret`.
        handed = [
            Path(credentials, each) for each in (path.name, f"secret_{path.name}") if credentials
        ]
        path = next((each for each in handed if each.is_file()), path)
        try:
            with path.open("rb") as file:
                return decode(file.read(_MAX_BYTES), str(path))
        except OSError as error:
            raise InputError(
                f"{self.config}: {self.key}: cannot read {path}: {error.strerror}. "
                "Check the path and its permissions. For the service, keep it in secrets/."
            ) from None


def secret_in(section: BaseModel, stem: str, where: str, config: Path) -> Secret | None:
    """The secret that the keys STEM, STEM_file or STEM_env of a section point to."""
    keys = {f"{stem}_file": "file", f"{stem}_env": "variable", stem: "text"}
    given = [key for key in keys if getattr(section, key, None) is not None]
    if len(given) > 1:
        raise InputError(f"{where}: {given[0]} and {given[1]} are both given. Keep one.")
    if not given:
        return None
    return Secret(f"{where}.{given[0]}", config, **{keys[given[0]]: getattr(section, given[0])})

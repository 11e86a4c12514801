"""Reads the config file as TOML. Light enough for commands that only talk to the daemon."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dryerdaq.daq.encodings import decode
from dryerdaq.errors import InputError

MAX_BYTES = 1_000_000
DEFAULT_DATA_DIR = "data"
DEFAULT_SITE = "lab"
DEFAULT_LISTEN = "127.0.0.1:8410"

# What pasting from a word processor, an email or a web page does to a config.
_PASTED = str.maketrans("“”„‘’\u00a0\u202f", '"""\'\'  ', "\u200b")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)

_BACKSLASH = "Put text with a backslash in single quotes, or use /."

# What a line that does not parse looks like, and the cure. The line is never shown: it may
# hold a secret.
_CURES = (
    (r'=\s*"[^"]*\\', _BACKSLASH),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write a decimal point, not a comma."),
    (r"=\s*[^\s\"'\[{]", 'Put text, and a number with its unit, in quotes: "3 min".'),
)


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such config file. Check the path, or write one with `dryerdaq init DIR`."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Name a config file that can be read."
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: over 1 MB, which is too large for a config. Check the path.")
    text = decode(data, str(path))
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        text = _FENCE.sub("", text.translate(_PASTED))
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = _cure(str(error), text.split("\n"))
        raise InputError(f"{path}: not valid TOML: {error}. {cure}") from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply. Check the path.") from None


def data_dir(path: Path, document: dict[str, Any]) -> Path:
    folder = document.get("data_dir", DEFAULT_DATA_DIR)
    if not isinstance(folder, str) or "\0" in folder:
        raise InputError(f'{path}: data_dir: expected a folder. Write it like "data".')
    if not folder.isprintable() and folder[1:2] == ":":  # TOML reads the \t of "C:\temp" as a tab
        raise InputError(f"{path}: data_dir: a backslash changed the path. {_BACKSLASH}")
    return beside(path, folder)


def beside(config: Path, name: str) -> Path:
    """A path from the config, which is relative to the config's folder."""
    return config.absolute().parent / (Path.home() / name[2:] if name.startswith("~/") else name)


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each value by its dotted key, such as `rig.tray.area`."""
    keys: dict[str, Any] = {}
    for key, value in table.items():
        keys |= (
            flattened(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return keys


def _cure(error: str, lines: list[str]) -> str:
    if "overwrite" in error or "twice" in error:
        return "The key or section is given twice: remove one."
    number = re.search(r"at line (\d+)", error)
    line = lines[int(number[1]) - 1] if number else lines[-1]
    cures = (cure for pattern, cure in _CURES if re.search(pattern, line))
    return next(cures, "Check the quotes and brackets there.")

"""A run's name and labels: free text of a bounded size, on one line."""

from collections.abc import Iterable, Mapping
from typing import Any

from dryerdaq.daq.present.terminal import printable
from dryerdaq.errors import InputError

LONGEST_NAME = 200
LONGEST_KEY = 60
MOST_LABELS = 30


def checked_text(text: str, what: str, longest: int) -> str:
    if len(text) > longest:
        raise InputError(f"the {what} is over {longest} characters long. Shorten it.")
    return text.encode(errors="replace").decode().strip()


def one_line(text: str, what: str = "name", longest: int = LONGEST_NAME) -> str:
    return " ".join(printable(checked_text(text, what, longest)).split())


def split_labels(assignments: Iterable[str]) -> dict[str, str]:
    labels = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"{assignment!r} is no label. Write it like pretreatment=blanched.")
        if key in labels:
            raise InputError(f"the label {key!r} is given twice. Give it once.")
        labels[key] = value
    return labels


def labels_text(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in labels.items())


def relabelled(labels: Mapping[str, str], changes: Mapping[str, Any]) -> dict[str, str]:
    """`labels` after `changes`, in which None or no text removes one. "none" is a value."""
    result = dict(labels)
    for typed, value in changes.items():
        key = one_line(typed, "label's key", LONGEST_KEY)
        if not key or "=" in key:
            raise InputError(f"{typed!r} cannot be a label's key. Use a word like pretreatment.")
        if isinstance(value, bool) or not isinstance(value, str | int | float | None):
            raise InputError(f"the label {key} must be text.")
        result[key] = "" if value is None else one_line(str(value), f"label {key}")
    result = {key: value for key, value in result.items() if value}
    if len(result) > MOST_LABELS:
        raise InputError(f"a run may have {MOST_LABELS} labels at most. Remove some.")
    return result

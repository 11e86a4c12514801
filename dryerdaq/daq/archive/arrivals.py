"""Logs on their way into the store: what the user asks for, and each run once it is analysed."""

import gzip
import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dryerdaq.analysis.model import Event
from dryerdaq.daq.runs.labels import one_line, relabelled
from dryerdaq.daq.runs.results import IMPORTED
from dryerdaq.daq.store.records import RunRecord, SampleRecord
from dryerdaq.errors import InputError

OPTIONS: Mapping[str, Any] = {
    "name": "",
    "labels": {},
    "join": False,
    "dryer": "",
    "columns": {},
    "settings": {},
    "run": "",
    "sheet": "",
    "lines": [],
    "decimal": "",
    "encoding": "",
}
"""What an upload may say of its files, each with its default."""


@dataclass(frozen=True)
class Order:
    files: Mapping[str, str]
    """Each path, with the name by which the user knows that file."""
    reading: Mapping[str, Any]
    """The fields of a `logs.log.Request`, which the daemon itself need not load."""
    name: str
    labels: Mapping[str, str]
    join: bool
    """The files hold one run, as for `analyze`."""

    @classmethod
    def of_upload(cls, files: Mapping[str, str], options: Mapping[str, Any]) -> "Order":
        reading = {key: value for key, value in options.items() if value}
        name, labels, join = (reading.pop(key, OPTIONS[key]) for key in ("name", "labels", "join"))
        match reading.get("lines"):
            case [int(first), int(last)] if first <= last:
                reading["lines"] = range(first, last + 1)
            case list():
                raise InputError("lines must be the first and the last, like [40, 200].")
        if reading.get("decimal", ".") not in (".", ","):
            raise InputError('decimal must be "." or ",".')
        return cls(files, reading, one_line(name), relabelled({}, labels), join)

    def as_options(self) -> dict[str, Any]:
        options = {**self.reading, "name": self.name, "labels": self.labels, "join": self.join}
        if lines := options.get("lines"):
            options["lines"] = [lines[0], lines[-1]]
        return {key: value for key, value in options.items() if value}

    def as_known(self, text: str) -> str:
        for path, name in self.files.items():
            text = text.replace(path, name)
        return text


@dataclass(frozen=True)
class Arrival:
    run: RunRecord
    """It has no id or site yet."""
    events: Sequence[Event]
    spool: Path
    """Its samples wait in this file, as a long log's would not fit in memory."""
    is_named: bool
    """The user gave its name."""

    def samples(self, run: RunRecord) -> Iterator[SampleRecord]:
        with gzip.open(self.spool) as file:
            while file.peek(1):
                elapsed_s, fields, estimate = pickle.load(file)
                yield SampleRecord(
                    run.id, elapsed_s, run.time_ns(elapsed_s), fields, estimate, None
                )

    def has_the_samples_of(self, other: RunRecord) -> bool:
        fingerprint: str = self.run.wiring[IMPORTED]["fingerprint"]
        return fingerprint == str(other.wiring.get(IMPORTED, {}).get("fingerprint"))

    def adds_nothing_to(self, twin: RunRecord) -> bool:
        """The twin may have been renamed, labelled or corrected since it was imported."""
        run = self.run
        part, other_part = (each.wiring[IMPORTED]["source"]["run"] for each in (run, twin))
        return (
            (part, run.dryer) == (other_part, twin.dryer)
            and (run.name == twin.name or not self.is_named)
            and all(twin.labels.get(key) == value for key, value in run.labels.items())
            and all(twin.settings.get(key) == value for key, value in run.settings.items())
        )

"""A run as CSV, xlsx or JSON: a row a sample, with all that `analyze` needs to replay it."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import orjson

from dryerdaq.analysis.declared import from_json
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Estimate, Summary
from dryerdaq.analysis.weighed.results import LoadResults
from dryerdaq.daq.present.workbook import summary_rows, workbook
from dryerdaq.daq.times import iso_text
from dryerdaq.errors import InputError, suggest

FORMATS = ("csv", "xlsx", "json")
JSON_FORMAT = "dryerdaq-export"
DRYER_COLUMN = "dryerdaq_dryer"
SETTINGS_COLUMN = "dryerdaq_settings"
RATIO_COLUMN = "moisture_ratio"

# Where the list separator is a semicolon, a spreadsheet begins a cell after each one.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@])')


class Row(NamedTuple):
    time_ns: int | None
    """Since 1970 in UTC; None where a file does not say."""
    elapsed_s: float
    values: Mapping[str, float]
    estimate: Estimate
    gaps: Mapping[str, str]
    """For each field that has no value, the reason."""


@dataclass(frozen=True)
class RunTable:
    """All there is to say of a run, whether it comes from the store or from a file."""

    name: str
    kind: DryerKind
    settings: Mapping[str, Any]
    """As typed, such as {"area": "0.0264 m2"}."""
    fields: Sequence[str]
    """The recorded fields, then those of the estimates."""
    rows: Callable[[], Iterable[Row]]
    events: Sequence[Mapping[str, Any]]
    """As `Event.as_json` gives them, with users' notes among them."""
    summary: Callable[[], Summary]
    info: Mapping[str, str | float | bool | None]
    """Site, rig, run, start and the like."""
    labels: Mapping[str, str] = field(default_factory=dict)


def write_export(table: RunTable, format: str, out: BinaryIO) -> None:
    """Write `table` in one of `FORMATS`, a row at a time."""
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a format of export. {suggest(format, FORMATS)}")
    {"csv": _write_csv, "xlsx": _write_xlsx, "json": _write_json}[format](_with_ratio(table), out)


def _json(value: Any) -> bytes:
    return orjson.dumps(value, default=dict, option=orjson.OPT_SERIALIZE_NUMPY)


def _iso(time_ns: int | None) -> str | None:
    return None if time_ns is None else iso_text(time_ns)


def _with_ratio(table: RunTable) -> RunTable:
    """With each weighing's moisture ratio. It needs the equilibrium, and so the run's summary."""
    if not issubclass(table.kind.run_results, LoadResults):
        return table
    summary = table.summary()
    layer = from_json(table.kind.run_results, summary).thin_layer

    def rows() -> Iterator[Row]:
        for row in table.rows():
            known: Mapping[str, Any] = row.estimate
            ratio = None
            if layer and row.elapsed_s >= layer.start_s and not known.get("weighing_age_s"):
                ratio = layer.ratio(known.get("net_mass_g"), known.get("moisture_db"))
            yield row if ratio is None else row._replace(estimate={**known, RATIO_COLUMN: ratio})

    return replace(table, fields=[*table.fields, RATIO_COLUMN], rows=rows, summary=lambda: summary)


def _header(table: RunTable) -> list[str]:
    return ["time", "elapsed_s", *table.fields, "gaps", "events", DRYER_COLUMN, SETTINGS_COLUMN]


def _lines(table: RunTable) -> Iterator[tuple[int | None, list[Any], list[str]]]:
    """For each sample its time, its values, and the texts of the last four columns."""
    waiting = deque(sorted(table.events, key=lambda event: event["raised_s"]))
    about = [table.kind.name, _json(table.settings).decode().replace(";", r"\u003b")]
    rows = iter(table.rows())
    row = next(rows, None)
    while row is not None:
        following = next(rows, None)
        events = []
        while waiting and (following is None or waiting[0]["raised_s"] < following.elapsed_s):
            event = waiting.popleft()
            events.append(f"{event['kind']}: {event.get('message', '')}")
        gaps = [f"{name}: {reason}" for name, reason in row.gaps.items()]
        known = {**row.estimate, **row.values}
        values = [row.elapsed_s, *map(known.get, table.fields)]
        yield row.time_ns, values, [" | ".join(gaps), " | ".join(events), *about]
        row, about = following, ["", ""]


def _inert(text: str) -> str:
    """`text` on one line, such that no spreadsheet takes any of it for a formula."""
    return _FORMULA.sub(r"\1'", re.sub(r"[\x00-\x1f]+", " ", text)) if text else text


def _write_csv(table: RunTable, out: BinaryIO) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, _header(table)))
    lines = ([_iso(time), *values, *map(_inert, texts)] for time, values, texts in _lines(table))
    while buffer.tell():
        out.write(buffer.getvalue().encode(errors="replace"))
        buffer.seek(0)
        buffer.truncate()
        writer.writerows(islice(lines, 1000))


def _write_json(table: RunTable, out: BinaryIO) -> None:
    about = {
        "format": JSON_FORMAT,
        "version": 1,
        "name": table.name,
        "dryer": table.kind.name,
        "settings": table.settings,
        "info": table.info,
        "labels": table.labels,
        "summary": table.summary(),
        "events": list(table.events),
        "fields": list(table.fields),
    }
    out.write(_json(about)[:-1] + b',"samples":[')
    for index, row in enumerate(table.rows()):
        record = {
            "time": _iso(row.time_ns),
            "elapsed_s": row.elapsed_s,
            **row.values,
            **row.estimate,
        }
        out.write(b",\n" if index else b"\n")
        out.write(_json(record | {"gaps": row.gaps} if row.gaps else record))
    out.write(b"\n]}\n")


def _write_xlsx(table: RunTable, out: BinaryIO) -> None:
    with workbook(out) as book:
        lines = ((time_ns, values + texts) for time_ns, values, texts in _lines(table))
        book.long_sheet("samples", _header(table), lines)
        keys = ["at_s", "raised_s", "kind", "message"]
        events = ([event.get(key) for key in keys] for event in table.events)
        book.sheet("events", keys, [12, 12, 18, 100], events)
        about = [("dryer", table.kind.name), *table.info.items(), *table.settings.items()]
        book.sheet("run", ["name", table.name], [24, 40], about)
        if table.labels:
            book.sheet("labels", ["label", "value"], [24, 40], table.labels.items())
        book.results("summary", summary_rows(from_json(table.kind.run_results, table.summary())))

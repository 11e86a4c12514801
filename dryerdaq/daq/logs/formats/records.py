"""JSON as a grid: a list of objects, an object on each line, columns, or one of our exports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import orjson

from dryerdaq.daq.logs.tables.grid import (
    Grid,
    Layout,
    Line,
    check_width,
    grid_of,
    known_grid,
    lines_of,
    number_cell,
)
from dryerdaq.daq.present.export import DRYER_COLUMN, JSON_FORMAT, SETTINGS_COLUMN
from dryerdaq.errors import InputError

Record = dict[str, Any]
_DEEPEST = 4


def as_export(grid: Grid) -> Grid:
    """With its layout, if it is one of our exports, whose first rows may well have no values."""
    line, names = grid.head[0] if grid.head else (0, [])
    if not is_export(names):
        return grid
    layout = Layout(names, [], [], line, line + 1, len(names), len(grid.head) - 1)
    return replace(grid, layout=layout, sparse=True, whole=True)


def is_export(headers: Sequence[str]) -> bool:
    return {"elapsed_s", DRYER_COLUMN, SETTINGS_COLUMN} <= set(headers)


def json_grid(text: str, name: str) -> Grid:
    """A row for each record. An object within a record gives columns such as "air.temp_c"."""
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if grid := _json_lines(text, name):
            return grid
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is damaged ({error.msg}). Export it again."
        ) from None
    if isinstance(document, dict) and document.get("format") == JSON_FORMAT:
        return _export(document, name)
    records = [_flat(record) for record in _records(document, name)]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_width(len(keys), name)
    # ThingSpeak names its fields once, beside the list.
    channel = document.get("channel") if isinstance(document, dict) else None
    called = channel if isinstance(channel, dict) else {}
    names = [str(called.get(key, key)) if key.startswith("field") else key for key in keys]

    def rows() -> Iterator[Line]:
        for number, record in enumerate(records, 1):
            yield number, [_text(record.get(key)) for key in keys]

    return known_grid(_short(names), rows, len(records))


def _records(document: Any, name: str) -> list[Record]:
    """The list of objects: the document, the longest list in it, or its lists joined."""
    if isinstance(document, dict):
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        document = max(lists.values(), key=len, default=[None])
        columns = {key: value for key, value in lists.items() if len(value) == len(document)}
        if "columns" in lists and all(isinstance(row, list) for row in document):
            names = list(map(str, lists["columns"]))  # pandas's "split"
            return [dict(zip(names, row, strict=False)) for row in document]
        if len(columns) > 1 and not any(isinstance(item, dict | list) for item in document):
            rows = zip(*columns.values(), strict=True)
            return [dict(zip(columns, row, strict=True)) for row in rows]
    if isinstance(document, list) and all(isinstance(item, list) for item in document):
        document = list(chain.from_iterable(document))  # Home Assistant has one for each entity
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise InputError(
            f"{name} is JSON, but neither a dryerdaq export nor a list of objects. Save it as CSV."
        )
    return document


def _export(document: Record, name: str) -> Grid:
    records = _records(document.get("samples"), name)
    if records:
        settings = orjson.dumps(document.get("settings", {})).decode()
        records[0] |= {DRYER_COLUMN: document.get("dryer"), SETTINGS_COLUMN: settings}
    fields = document.get("fields")
    first = list(map(str, fields)) if isinstance(fields, list) else []
    keys = list(dict.fromkeys(chain(first, chain.from_iterable(records))))

    def rows() -> Iterator[Line]:
        yield 0, keys  # so that a row's number is that of its record
        for number, record in enumerate(records, 1):
            yield number, [_text(record.get(key)) for key in keys]

    return grid_of(rows, len(records) or 1)


def _json_lines(text: str, name: str) -> Grid | None:
    def records() -> Iterator[tuple[int, Record | None]]:
        for line, written in lines_of(text):
            try:
                record = orjson.loads(written.rstrip(", "))
            except orjson.JSONDecodeError:
                record = None
            if written.strip():
                yield line, _flat(record) if isinstance(record, dict) else None

    found: Record = {}
    good, damaged = 0, []
    for line, record in records():
        if record is None:
            damaged.append(line)
            if len(damaged) > good + 20:
                return None
        else:
            found |= record
            good += 1
            check_width(len(found), name)
    if good <= len(damaged):
        return None

    def rows() -> Iterator[Line]:
        for line, record in records():
            if record is not None:
                yield line, [_text(record.get(key)) for key in found]

    grid = known_grid(_short(list(found)), rows, text.count("\n"))
    doubts = [
        f"Lines that are no whole JSON object were left out: {len(damaged):,}, from line {first}."
        for first in damaged[:1]
    ]
    return replace(grid, sparse=True, doubts=doubts)


def _flat(record: Record, depth: int = 0) -> Record:
    if not any(type(value) is dict for value in record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if not isinstance(value, dict) or depth == _DEEPEST:
            flat[key] = value
        elif value.keys() == {"value", "unit"}:
            flat[f"{key} ({value['unit']})"] = value["value"]
        else:
            flat |= {f"{key}.{inner}": v for inner, v in _flat(value, depth + 1).items()}
    return flat


def _short(names: list[str]) -> list[str]:
    """Without a prefix that only wraps the readings, such as "fields."."""
    prefixes = {name.partition(".")[0] for name in names if "." in name}
    wrappers = prefixes & {"fields", "data", "values", "payload", "readings", "sensors", "tags"}
    return [n.partition(".")[2] if "." in n and n.split(".")[0] in wrappers else n for n in names]


def _text(value: Any) -> str:
    return number_cell(value) if isinstance(value, float) else "" if value is None else str(value)

"""Reading our own exports back: how they are known, and JSON's records as a grid."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import orjson

from dryerdaq.daq.logs.tables.grid import Grid, Line, grid_of, number_cell
from dryerdaq.daq.logs.tables.layout import Layout
from dryerdaq.daq.present.export import DRYER_COLUMN, JSON_FORMAT, SETTINGS_COLUMN
from dryerdaq.errors import InputError


def export_layout(head: Sequence[Line]) -> Layout | None:
    """The layout of one of our exports, whose first rows may well have no values."""
    line, names = head[0] if head else (0, [])
    if not is_export(names):
        return None
    return Layout(names, [], [], line, line + 1, len(names), len(head) - 1)


def is_export(headers: Sequence[str]) -> bool:
    return {"elapsed_s", DRYER_COLUMN, SETTINGS_COLUMN} <= set(headers)


def json_grid(text: str, name: str) -> Grid:
    """A JSON export, or any list of flat objects, with the keys as its first row."""
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is damaged ({error.msg}). Export it again."
        ) from None
    ours = isinstance(document, dict) and document.get("format") == JSON_FORMAT
    records = document.get("samples") if ours else document
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        raise InputError(
            f"{name} is JSON, but neither a dryerdaq export nor a list of objects. Save it as CSV."
        )
    if ours and records:
        settings = orjson.dumps(document.get("settings", {})).decode()
        records[0] |= {DRYER_COLUMN: document.get("dryer"), SETTINGS_COLUMN: settings}
    fields = document.get("fields") if ours else None
    first = list(map(str, fields)) if isinstance(fields, list) else []
    keys = list(dict.fromkeys(chain(first, chain.from_iterable(records))))

    def rows() -> Iterator[Line]:
        yield 0, keys  # so that a row's number is that of its record
        for number, record in enumerate(records, 1):
            yield number, [_text(record.get(key)) for key in keys]

    return grid_of(rows, len(records) or 1)


def _text(value: Any) -> str:
    return number_cell(value) if isinstance(value, float) else "" if value is None else str(value)

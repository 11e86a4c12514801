"""Takes the chosen columns out of a table as numbers, with an account of the cells that fail."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import compress

import numpy as np

from dryerdaq.daq.logs.cells.numbers import Floats
from dryerdaq.daq.logs.formats.records import is_export
from dryerdaq.daq.logs.roles.quantities import Quantity
from dryerdaq.daq.logs.rows.ordering import Lines, Mask, Rows, counted
from dryerdaq.daq.logs.tables.grid import Block
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.times.sources import Times, TimeSource
from dryerdaq.errors import InputError

_TOTAL = re.compile(
    r"\W*((grand )?totals?|sum|mean|average|avg|summe|gesamt|mittelwert|合计|合計|平均值?)\W*",
    re.IGNORECASE,
)
_LARGEST_S = 1e11  # some thousands of years


class _Column:
    """One column's values, and which of its cells hold something else."""

    def __init__(self) -> None:
        self._values: list[Floats] = []
        self._wordy: list[Mask] = []
        self.example = ""

    def add(self, cells: Sequence[str], values: Floats) -> None:
        wordy = np.isnan(values) if values.ndim == 1 else _all_nan(values)
        if wordy.any():
            wordy[wordy] = [bool(cell.strip()) for cell in compress(cells, wordy.tolist())]
            if wordy.any() and not self.example:
                self.example = cells[int(wordy.argmax())].strip()[:40]
        self._values.append(values)
        self._wordy.append(wordy)

    def close(self, wanted: slice | Mask) -> None:
        self.values = np.concatenate(self._values)[wanted]
        self.wordy = np.concatenate(self._wordy)[wanted]
        self._values, self._wordy = [], []


def extract(
    table: Table,
    blocks: Iterable[Block],
    source: TimeSource,
    quantities: Sequence[Quantity],
    span: range | None,
    progress: Callable[[float], None],
) -> tuple[Rows, Times]:
    """The rows on the lines `span` that have a time and a value. The others are counted."""
    time, roles = _Column(), [_Column() for _ in quantities]
    numbers, broken, last = [np.empty(0, np.int64)], [], Block([], [], 1, 0.0)
    for block in blocks:
        broken += [line for line in block.broken if span is None or line in span]
        numbers.append(_line_numbers(block.lines))
        cells = [block.column(column) for column in source.columns]
        time.add(cells[-1], source.read(*cells))
        for role, quantity in zip(roles, quantities, strict=True):
            role.add(own := block.column(quantity.series.column), quantity.read(own))
        last = block if len(block.lines) else last
        progress(block.done)
    lines = np.concatenate(numbers)
    wanted = slice(None) if span is None else (lines >= span.start) & (lines < span.stop)
    if not len(lines := lines[wanted]):
        raise InputError("there are no rows to read. Check the file, and --lines if it is given.")
    for column in (time, *roles):
        column.close(wanted)

    times = source.finish(time.values)
    timed = (np.abs(times.seconds) < _LARGEST_S) & ~np.isin(lines, _totals(last, table))
    values = [
        quantity.finish(np.where(timed, role.values, np.nan))
        for quantity, role in zip(quantities, roles, strict=True)
    ]
    rows = Rows(lines, times.seconds, np.array(values).T)
    rows.first_s = float(times.seconds[timed.argmax()])
    rows.note_left_out(np.array(broken), "the cells do not line up with the columns")
    written = reduce(np.logical_or, (role.wordy | ~np.isnan(role.values) for role in roles))
    unreadable = ~timed & (time.wordy | written)
    rows.note_left_out(lines[unreadable], f"no time that can be read{_quote([time])}")
    # An export's gaps are on record already, and the live analysis saw those rows too.
    labels = [quantity.series.label for quantity in quantities]
    if table.grid.sparse:
        kept = timed if is_export(table.headers) else timed & ~_all_nan(rows.values)
    else:
        kept = _with_values(rows, timed, roles, labels)
    if not kept.all():
        rows.take(kept)
    return rows, times


def _with_values(rows: Rows, timed: Mask, roles: list[_Column], labels: list[str]) -> Mask:
    """Which rows have any value. The rest, and the holes in these, go into the warnings."""
    kept = timed & ~_all_nan(rows.values)
    under = " or ".join(map(repr, labels))
    rows.note_left_out(rows.lines[timed & ~kept], f"no number under {under}{_quote(roles)}")
    for role, label, column in zip(roles, labels, rows.values.T, strict=True):
        missing = np.isnan(column) & kept
        # A column that is mostly blank was just read less often than the others.
        missing = missing if 2 * missing.sum() < kept.sum() else role.wordy & kept
        if missing.any():
            where = counted(rows.lines[missing])
            rows.warnings.append(f"Column {label!r} has no number in {where}{_quote([role])}.")
    return kept


def _all_nan(matrix: Floats) -> Mask:
    return reduce(np.logical_and, map(np.isnan, matrix.T))


def _quote(columns: Iterable[_Column]) -> str:
    example = next(filter(None, (column.example for column in columns)), "")
    return f"; one cell says {example!r}" if example else ""


def _line_numbers(lines: Sequence[int]) -> Lines:
    if isinstance(lines, range):
        return np.arange(lines.start, lines.stop, dtype=np.int64)
    return np.array(lines, np.int64)


def _totals(block: Block, table: Table) -> list[int]:
    """The lines near the end that sum up the others, whose sum of times is no time."""
    width = len(table.headers)
    last = range(max(0, len(block.lines) - 10), len(block.lines))
    found = [row for row in last if any(map(_TOTAL.fullmatch, block.row(row, width)))]
    # On row after row, such a word is a logger's mode.
    return [block.lines[row] for row in found] if 2 * len(found) < len(last) else []

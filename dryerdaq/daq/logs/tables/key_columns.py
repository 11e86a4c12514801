"""Which columns of a long table are keys: those that name a row's quantity, or its sample."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from dryerdaq.daq.logs.cells.dates import read_dates, shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import Floats, split_number, trend
from dryerdaq.daq.logs.cells.unit_names import MASSES, SECONDS, known_unit
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, SAMPLE_WORDS
from dryerdaq.daq.logs.tables.grid import MOST_RUNS, Line
from dryerdaq.daq.logs.tables.naming import tidy, uncounted
from dryerdaq.daq.logs.tables.table import Table

_FEWEST_ROWS = 3
_JUMP = 10
"""A step this many times the usual one is another load, and no drying."""
_ROUGH = 3
"""Samples that are weighed in turn differ by at least this many usual steps."""
_ZIGZAG = 1.2
"""Taken as one, their curve is at least this much longer than any of their own."""
_NEARLY_ALL = 0.9

Key = tuple[str, ...]


def filled_down(cells: Sequence[str], last: str = "") -> list[str]:
    """A key is often written only where it changes."""
    tidied = {cell: tidy(cell) for cell in set(cells)}
    cells = list(map(tidied.__getitem__, cells))
    return [last := cell or last for cell in cells] if "" in cells else cells


def keys_of(rows: Sequence[Line], columns: Sequence[int]) -> list[Key]:
    each = (filled_down([cells[column] for _, cells in rows]) for column in columns)
    return list(zip(*each, strict=True)) if columns else [()] * len(rows)


def is_text(table: Table, column: int) -> bool:
    return 2 * len(table.filled(column)) < sum(map(bool, table.sample(column)))


def unit_columns(table: Table) -> list[int]:
    return [
        column
        for column, header in enumerate(table.headers)
        if "unit" in heading(header).words or "g" in table.sample(column)
    ]


def _time_columns(table: Table) -> list[int]:
    return [
        column
        for column, said in enumerate(map(heading, table.headers))
        if len(set(cells := table.filled(column))) > 1
        and (said.says("time") or said.unit in SECONDS or shape_of(cells[0]))
    ]


def long_columns(table: Table, texts: list[int]) -> tuple[int | None, int | None]:
    """If one column holds the values of several quantities: it, and the column that names them."""
    if not texts:
        return None, None
    times = _time_columns(table)
    numbers = [
        (column, said)
        for column, said in enumerate(map(heading, table.headers))
        if table.filled(column) and column not in (*texts, *times)
    ]
    values = [i for i, said in numbers if "value" in said.words and not said.words & QUANTITIES]
    bare = [i for i, said in numbers if not said.unit and not said.words & QUANTITIES]

    def claim(column: int) -> tuple[int, bool]:
        names = [heading(name) for name in set(table.sample(column)) if len(name) < 200]
        quantities = {frozenset(said.words & QUANTITIES or {said.unit}) for said in names}
        quantities.discard(frozenset({None}))
        return len(quantities), "series" in heading(table.headers[column]).words

    keys = [i for i in texts if i not in unit_columns(table) and _is_dense(table, i)]
    name = max(keys, key=claim, default=None)
    if name is not None and len(values) == 1 and any(claim(name)):
        return values[0], name
    units = {known_unit(cell) for i in unit_columns(table) for cell in set(table.sample(i))}
    mixed = bool(units & set(MASSES)) and bool(units - {None, *MASSES})
    if name is not None and len(numbers) == len(bare) == 1 and (mixed or sum(claim(name)) >= 2):
        return bare[0], name
    return None, None


def _is_dense(table: Table, column: int) -> bool:
    cells = table.sample(column)
    units = sum(bool(known_unit(cell)) for cell in cells)
    return 2 * (sum(map(bool, cells)) - units) > len(cells)


def names_samples(table: Table, column: int) -> bool:
    """By its header, as "Tray" does, or by cells such as A1, A2 and B1."""
    said = heading(table.headers[column])
    cells = set(table.sample(column)) - {""}
    if said.words & QUANTITIES or said.unit or not cells or 2 * len(cells) > len(table.first_rows):
        return False
    stems = {uncounted(cell) for cell in cells}
    # A and B are samples, but S and D are a balance's "stable" and "dynamic".
    letters = all(len(cell) == 1 for cell in cells) and not cells >= {"A", "B"}
    alike = len(cells) > 1 == len(stems) and is_text(table, column) and not letters
    return bool(said.words & SAMPLE_WORDS) or alike


def sample_keys(
    table: Table, rows: list[Line], columns: list[int], name: int | None, value: int | None
) -> list[int]:
    """Those of `columns` that tell samples apart, each judged among the rows of one earlier key."""
    times = _time_columns(table)
    masses = [
        column
        for column, said in enumerate(map(heading, table.headers))
        if (said.unit in MASSES or said.words & {"mass", "moisture", "ratio"})
        and len(set(table.filled(column))) > _FEWEST_ROWS
    ]
    mass = next(iter(masses), None) if value is None else value
    left = [column for column in columns if column not in (*times, *masses)]
    left.sort(key=lambda column: (not names_samples(table, column), not is_text(table, column)))
    keys: list[int] = []
    while times and rows:
        groups = defaultdict(list)
        for key, row in zip(
            keys_of(rows, keys if name is None else [name, *keys]), rows, strict=True
        ):
            groups[key].append(row)
        largest = sorted(groups.values(), key=len)[-3:]
        found = (
            column
            for column in left
            if column not in keys
            and any(_tells_apart(own, column, times, mass, table) for own in largest)
        )
        if (column := next(found, None)) is None:
            break
        keys.append(column)
    return sorted(keys)


def _tells_apart(
    rows: list[Line], column: int, times: list[int], mass: int | None, table: Table
) -> bool:
    """Whether the rows are those of several samples, which `column` names. A status does not."""
    keys = filled_down([cells[column] for _, cells in rows])
    sizes = Counter(keys)
    large = [size for key, size in sizes.items() if key and size >= _FEWEST_ROWS]
    if not 2 <= len(large) <= MOST_RUNS or sum(large) < _NEARLY_ALL * len(keys):
        return False
    named, text = names_samples(table, column), is_text(table, column)
    changes = [i for i in range(1, len(keys)) if keys[i] != keys[i - 1]]
    lengths = Counter(len(list(same)) for _, same in groupby(keys))
    regular = max(lengths.values()) >= _NEARLY_ALL * lengths.total() and 2 * min(large) > max(large)
    if not (named or regular or text or len(changes) * _FEWEST_ROWS < len(keys)):
        return False

    moments = [tuple(cells[i] for i in times) for _, cells in rows]
    same_times = len(set(zip(moments, keys, strict=True))) >= 1.5 * len(set(moments))
    masses = _roughly(["" if mass is None else cells[mass] for _, cells in rows])
    every = np.array(keys)
    curves = [masses[every == key] for key in sizes]
    usual_step = _median(np.concatenate(list(map(_steps, curves))))
    at_changes = np.diff(masses)[np.array(changes) - 1]
    each_dries = all(trend(curve) < 0 for curve in curves) and _is_dense(table, column)

    in_turn = len(changes) >= 2 * len(sizes)
    rough = _median(np.abs(at_changes)) > _ROUGH * usual_step > 0
    zigzag = _steps(masses).sum() > _ZIGZAG * max(_steps(curve).sum() for curve in curves)
    by_pattern = regular and (rough or (same_times and text))
    if in_turn and (named or by_pattern or (each_dries and zigzag)):
        return True

    # Or else one after another.
    seconds = _seconds([cells[times[-1]] for _, cells in rows])
    restarts = all(seconds[i] - seconds[0] < (seconds[i - 1] - seconds[0]) / 2 for i in changes)
    jumps = bool(np.mean(np.abs(at_changes) > _JUMP * usual_step) >= 0.5)
    if named:
        return restarts or same_times or jumps
    # One load goes on drying from one day or stage to the next; a new load is heavier.
    new_load = mass is None or bool((at_changes > 2 * usual_step).any())
    return new_load and (restarts or (not in_turn and (same_times or (jumps and each_dries))))


def _roughly(cells: list[str]) -> Floats:
    return np.array([n.value(".") if n else np.nan for n in map(split_number, cells)])


def _seconds(cells: list[str]) -> Floats:
    """In any unit: they only tell earlier from later."""
    return _roughly(cells) if split_number(cells[0]) else read_dates(cells)[:, 0]


def _steps(values: Floats) -> Floats:
    return np.abs(np.diff(values[~np.isnan(values)]))


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else 0.0

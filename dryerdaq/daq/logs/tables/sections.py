"""Cuts a grid into the tables that stand one below another, each with its title and notes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dryerdaq.daq.logs.cells.dates import read_clocks, shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import split_number
from dryerdaq.daq.logs.cells.vocabulary import SAMPLE_WORDS, meaning
from dryerdaq.daq.logs.tables.grid import Grid, Layout, Line
from dryerdaq.daq.logs.tables.layout import counts, find_layout, is_units, is_value, quantities
from dryerdaq.daq.logs.tables.naming import column_names, tidy, uncounted
from dryerdaq.daq.logs.tables.notes import own_notes
from dryerdaq.daq.logs.tables.table import Table

_FEWEST_ROWS = 3
_MOMENT = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d[\d:.]*")


@dataclass
class _Section:
    """Places in a list of rows."""

    start: int
    repeats: bool = False
    header: int | None = None
    """The first row that may be its header."""
    data: list[int] = field(default_factory=list)
    worded: set[tuple[str, ...]] = field(default_factory=set)


def tables_of(grid: Grid, name: str) -> list[Table]:
    where = f"{name}, sheet {grid.sheet!r}" if grid.sheet else name
    if grid.layout:
        names = column_names(grid, grid.layout, where)
        return [Table(name, names, grid.layout, grid, notes=grid.notes)]
    head = grid.head
    sections = _sections(head)
    if not grid.whole and (header := sections[-1].header) is not None:
        more = grid.again(head[header])
        if more and len(further := _sections(head + more)) > len(sections):
            head, sections = head + more, further
    tables: list[Table] = []
    gaps: list[list[list[str]]] = []
    for section, below in zip(sections, [*sections[1:], None], strict=True):
        part = head[section.start : below.start if below else None]
        if not (layout := _layout(head, section, part, tables)):
            continue
        # Rows that were fetched from further down are no sample of the table's start.
        seen = [row for row in part if row[0] - part[0][0] < 2 * len(part)] or part
        whole = grid.whole or (below is not None and part[-1][0] - part[0][0] < len(part))
        own = replace(grid, head=seen, whole=whole)
        last_line = head[below.start][0] - 1 if below else None
        names = column_names(own, layout, where)
        tables.append(Table(name, names, layout, own, last_line, repeats=section.repeats))
        gaps.append(_preamble(part, layout))
    footer = head[sections[-1].data[-1] + 1 :] if sections[-1].data else []
    notes = own_notes([*gaps, [cells for _, cells in footer]])
    return [
        replace(table, notes=own, title=title)
        for table, own, title in zip(tables, notes, titles(gaps), strict=False)
    ]


def titles(preambles: Sequence[Sequence[list[str]]]) -> list[str]:
    """For each table, the nearest line above it that tells it from all the others."""
    texts = [[text for cells in rows if (text := _text(cells))] for rows in preambles]
    if len(texts) < 2:
        return [""] * len(texts)
    levels = [list(level) for level in zip(*map(reversed, texts), strict=False)]
    telling = [level for level in levels if len(set(level)) == len(level)]
    # "Run 2" is a better name than "Initial mass: 31 g".
    telling.sort(key=lambda level: not meaning(level[0]) & SAMPLE_WORDS)
    telling.sort(key=lambda level: any(re.search(r"\d[.,:/-]\d|\d ?[mk]?g\b", t) for t in level))
    return telling[0] if telling else [own[-1] if own else "" for own in texts]


def _text(cells: list[str]) -> str:
    return tidy(" ".join(cells)).strip("#=*-_ ")[:80]


def _layout(
    head: Sequence[Line], section: _Section, part: Sequence[Line], above: list[Table]
) -> Layout | None:
    if section.repeats and section.header is None and above:
        first_line, rows = head[section.data[0]][0], len(section.data)
        return above[-1].layout._replace(first_line=first_line, rows=rows, header_line=None)
    return find_layout(part)


def _preamble(part: Sequence[Line], layout: Layout) -> list[list[str]]:
    rows = []
    for line, cells in part:
        if line >= layout.first_line and counts(cells)[0] >= 2:
            break
        if line != layout.header_line and cells is not layout.units:
            rows.append(cells)
    return rows


def _sections(head: Sequence[Line]) -> list[_Section]:
    """A table ends where another header follows its numbers, or where its run starts again."""
    sections = [_Section(0)]
    header = None  # one that has come since the last row of numbers
    time = None
    for row, (_, cells) in enumerate(head):
        this = sections[-1]
        values, words = counts(cells)
        ended = len(this.data) >= _FEWEST_ROWS
        if values >= 2 and not (ended and words and _is_note(cells, head[this.data[-1]][1])):
            if ended and row > this.data[-1] + 1 and _starts_again(head, this, row, time, header):
                this = _Section(this.data[-1] + 1, True, header, worded=this.worded)
                sections.append(this)
            this.data.append(row)
            header = None
        elif words >= 2 and (not values or quantities(cells) >= 2):
            names = tuple(filter(None, (cell.strip().lower() for cell in cells)))
            column = _time_column(head, row)
            if names in this.worded and (column is not None or quantities(cells) >= 2):
                header = row if header is None else header
            elif ended and not values and names not in this.worded and _is_header(head, row, this):
                this = _Section(this.data[-1] + 1)
                sections.append(this)
                header = time = None
            if len(this.data) < _FEWEST_ROWS and column is not None:
                this.header, this.data, time = row, [], column
            this.worded.add(names)
    return sections


def _is_note(cells: list[str], last: list[str]) -> bool:
    """Whether a row begins with a word, where the last row of numbers began with a value."""
    first, before = (next(filter(str.strip, row)) for row in (cells, last))
    return is_value(before) and not is_value(first)


def _is_header(head: Sequence[Line], row: int, above: _Section) -> bool:
    cells, time = head[row][1], _time_column(head, row)
    if above.header is not None and time is not None and cells[time] in head[above.header][1]:
        return True  # Grafana writes a table for each series, with the units in its cells
    if not any(heading(cell).unit for cell in cells):
        return False
    set_apart = not any(map(is_value, head[row - 1][1]))
    # A title such as "Run B at 50 °C" has a unit too.
    titled = any(re.search(r"\d ?(°|℃|C\b|m/s|[mk]?g\b)", cell) for cell in cells)
    return (set_apart or quantities(cells) >= 2) and not (titled and time is None)


def _time_column(head: Sequence[Line], row: int) -> int | None:
    """If the row is a header: where it names the time, or else stands over dates."""
    cells, below = head[row][1], head[min(row + 1, len(head) - 1)][1]
    if is_units(cells) or any(len(cell) > 60 for cell in cells):
        return None
    # "After 60 min" is a remark.
    named = [i for i, said in enumerate(map(heading, cells)) if said.says("time")] or [
        i for i, cell in enumerate(cells) if heading(cell).is_time and not re.search(r"\d", cell)
    ]
    if not named and len(cells) == len(below) and any(heading(cell).unit for cell in cells):
        named = [i for i, cell in enumerate(below) if shape_of(cell) and cells[i].strip()]
    return next(iter(named), None)


def _starts_again(
    head: Sequence[Line], above: _Section, row: int, time: int | None, header: int | None
) -> bool:
    """Whether the numbers from `row` on, which some other rows set apart, are another run."""
    rows = [head[i][1] for i in (above.data[0], above.data[-1], row, min(row + 1, len(head) - 1))]
    if time is None:
        time = next(i for i, cell in enumerate(rows[0]) if is_value(cell))
    first, last, new, then = (_elapsed(cells[time] if time < len(cells) else "") for cells in rows)
    clock = any(shape_of(cell) for cell in rows[0][time : time + 1])
    if first < last and (not clock or first < 3600):
        return new <= first + (last - first) / 10 and then < last
    # Dates run on from one run to the next, so only a new title can tell.
    if header is None:
        stems = (
            {_stem(_text(cells)) for _, cells in part if sum(map(bool, cells)) == 1}
            for part in (head[above.start : above.data[0]], head[above.data[-1] + 1 : row])
        )
        return bool(set.intersection(*stems) - {""})  # "Run 1" above, and now "Run 2"
    old, title = (
        {_MOMENT.sub("", _text(cells)) for _, cells in part if not cells[:1] or cells[0][:1] != "#"}
        for part in (head[above.start : above.data[0]], head[above.data[-1] + 1 : header])
    )
    return bool(title - old - {""}) and len(old - {""}) > 1


def _stem(title: str) -> str:
    """Of a title that is counted, the rest."""
    stem = uncounted(title)
    return stem if stem != title and meaning(stem) & SAMPLE_WORDS else ""


def _elapsed(cell: str) -> float:
    if number := split_number(cell):
        return number.value(".")
    shape = shape_of(cell)
    return float(read_clocks([cell])[0]) if shape and not shape.date else math.nan

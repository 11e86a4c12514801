"""Text in columns: finds what separates them, and splits it a block at a time."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise

from dryerdaq.daq.logs.cells.plain_cells import plain_cells
from dryerdaq.daq.logs.cells.unit_names import known_unit
from dryerdaq.daq.logs.tables.grid import (
    ABOVE_LINES,
    BELOW_LINES,
    HEAD_LINES,
    MOST_RUNS,
    Block,
    Grid,
    Line,
    check_width,
    packed,
)
from dryerdaq.daq.logs.tables.layout import along_rows, find_layout, is_units, is_value

_DELIMITERS = "\t;|, "
_HEAD_CHARS = 1 << 19
_BLOCK_CHARS = 1 << 16
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_TOKEN = re.compile(r'"([^"]*)"|([(\[][^)\]]*[)\]]\S*|\S+)')
_COMMENTED_HEADER = re.compile(r"^[#%]+ *(?=[^\W\d]|[(\[])")
_CLOCK = re.compile(r"\d\d?:\d\d")


def text_grid(text: str, name: str) -> Grid:
    start = text[:_HEAD_CHARS]
    lines = start.split("\n")
    lines = lines[: min(HEAD_LINES, len(lines) - (len(start) < len(text)))]
    numbered = [line for line in lines if line.lstrip(' "')[:1].isdigit()]
    if len(numbered) > 1:  # too wide a table is refused before the work of splitting it
        widths = [len(list(filter(None, numbered[1].split(d)))) for d in _DELIMITERS]
        check_width(max(widths[:-1]) if max(widths[:-1]) > 1 else widths[-1], name)
    declared = _SEP_LINE.match(text)
    heads = {
        delimiter: _head(lines, delimiter)
        for delimiter in (declared[1] if declared else _DELIMITERS)
        if delimiter in start
    }
    delimiter = _best(heads)
    head = heads.get(delimiter, [])
    blocks = partial(_blocks, text, delimiter, _usual_width(head))
    whole = sum(map(len, lines)) + len(lines) >= len(text)
    again = partial(_again, text, lines, delimiter)
    return Grid(head, blocks, None, delimiter, whole=whole, again=again)


def _again(text: str, head: list[str], delimiter: str, header: Line) -> list[Line]:
    wanted = f"\n{head[header[0] - 1]}\n"
    done, line = sum(map(len, head)) + len(head), len(head) + 1
    found: list[Line] = []
    if text.count(wanted, done - 1) > MOST_RUNS:
        return []  # the header of each page
    at = done - 1
    while (at := text.find(wanted, at) + 1) > 0:
        start = end = at
        for _ in range(ABOVE_LINES):
            start = text.rfind("\n", 0, max(start - 1, 0)) + 1
        for _ in range(BELOW_LINES):
            end = text.find("\n", end) + 1 or len(text)
        if (start := max(start, done)) < end:
            line += text.count("\n", done, start)
            lines = text[start:end].removesuffix("\n").split("\n")
            found += _head(lines, delimiter, line)
            done, line = end, line + len(lines)
    return found


def _best(heads: dict[str, list[Line]]) -> str:
    """The delimiter that gives the most rows of numbers; of near equals, one with a header."""
    layouts = {key: layout for key, head in heads.items() if (layout := find_layout(head))}
    if not layouts:
        return next(iter(heads), ",")
    most = max(layout.rows for layout in layouts.values())
    good = [key for key, layout in layouts.items() if layout.rows >= 0.7 * most]
    return next((key for key in good if layouts[key].names or along_rows(heads[key])), good[0])


def _usual_width(rows: list[Line]) -> int:
    widths = Counter(len(cells) for _, cells in rows if any(map(is_value, cells[:3])))
    return max(widths, key=widths.__getitem__, default=0)


def _head(lines: list[str], delimiter: str, first: int = 1) -> list[Line]:
    rows = _split(lines, first, delimiter)
    if delimiter == " ":
        width = _usual_width(rows)
        for row, (line, cells) in enumerate(rows):
            if row and 0 < len(cells) < width == len(rows[row - 1][1]) and is_units(cells):
                rows[row] = line, _under(lines[row - 1], rows[row - 1][1], lines[row], cells)
            else:
                rows[row] = line, _spaced_header(lines[row], cells, width)
    return rows


def _under(upper: str, names: list[str], lower: str, units: list[str]) -> list[str]:
    """A row of units with gaps in it: each goes to the name that it stands under."""

    def middles(line: str, cells: list[str]) -> Iterator[float]:
        end = 0
        for cell in cells:
            end = max(line.find(cell[:1], end), end) + len(cell)
            yield end - len(cell) / 2

    places = list(middles(upper.expandtabs(), names))
    placed = [""] * len(names)
    for unit, middle in zip(units, middles(lower.expandtabs(), units), strict=True):
        placed[min(range(len(places)), key=lambda i: abs(places[i] - middle))] = unit
    return placed


def _split(lines: list[str], first: int, delimiter: str) -> list[Line]:
    if delimiter == " ":
        return list(enumerate(map(_spaced, lines), first))
    rows: list[Line] = []
    done = 0
    while done < len(lines):
        resumed = done
        rest = (lines[index] + "\n" for index in range(resumed, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                end = resumed + reader.line_num
                if end > done + 1 and _separate_rows(lines[done:end], delimiter):
                    raise csv.Error
                rows.append((first + done, cells))
                done = end
        except csv.Error:
            # A quote that never closes must not swallow the lines below it.
            rows.append((first + done, _loosely(lines[done], delimiter)))
            done += 1
    return rows


def _separate_rows(lines: list[str], delimiter: str) -> bool:
    """Whether lines that a pair of quotes joins are rows of their own, as with ditto marks."""
    return all(sum(map(is_value, line.split(delimiter))) >= 2 for line in lines[:2])


def _loosely(line: str, delimiter: str) -> list[str]:
    try:
        if line.count('"') % 2 == 0:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        pass
    return [cell.strip('" ') for cell in line.split(delimiter)]


def _spaced(line: str) -> list[str]:
    """The cells between spaces. A unit, a clock time or PM joins what it follows."""
    cells: list[str] = []
    for quoted, word in _TOKEN.findall(_COMMENTED_HEADER.sub("", line)):
        last = cells[-1] if cells else ""
        if (
            (word[:1] in ("(", "[") and last and last[0] not in "([")
            or (last[-1:].isdigit() and not word[:1].isdigit() and _ends_value(last, word))
            or (_CLOCK.match(word) and re.fullmatch(r"\d+[-/.]\w+[-/.]\d+", last))
            or (last.lower(), word.lower()) == ("date", "time")
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(quoted or word)
    return cells


def _ends_value(value: str, word: str) -> bool:
    return bool(known_unit(word) or word.upper() in ("AM", "PM")) and is_value(value)


def _spaced_header(line: str, cells: list[str], width: int) -> list[str]:
    """Names may hold spaces: try wider gaps, then the brackets that close their units."""
    if len(cells) <= width or any(map(is_value, cells)):
        return cells
    for gap in (r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s{2,}|\t|(?<=[)\]])\s+"):
        if len(names := re.split(gap, line.strip("#% \t"))) == width:
            return names
    return cells


def _blocks(text: str, delimiter: str, usual: int, first_line: int, width: int) -> Iterator[Block]:
    start = 0
    for _ in range(first_line - 1):
        start = text.find("\n", start) + 1 or len(text)
    line = first_line
    while start < len(text):
        end = _block_end(text, start)
        chunk = text[start:end]
        done = end / len(text)
        plain = plain_cells(chunk, delimiter, width)
        count = len(plain) // width if plain else chunk.count("\n")
        if plain:
            yield Block(range(line, line + count), plain, width, done)
        elif cells := _regular(chunk, count, delimiter, width) or (
            delimiter == " " and _regular_joined(chunk, count, width)
        ):
            yield Block(range(line, line + count), cells, width + 1, done)
        else:
            rows = _split(chunk.removesuffix("\n").split("\n"), line, delimiter)
            broken = {row[0] for row in rows if _misaligned(row[1], delimiter, usual, width)}
            # A remark is left out too, but it is no loss.
            lost = {line for line, own in rows if line in broken and _has_readings(own)}
            if not chunk.endswith("\n") and len(rows[-1][1]) < usual and any(rows[-1][1]):
                lost.add(rows[-1][0])  # cut short, perhaps within a number
            broken |= lost
            yield packed((row for row in rows if row[0] not in broken), width, done, sorted(lost))
        start, line = end, line + count


def _block_end(text: str, start: int) -> int:
    """The end of a line about a block from `start`, if possible outside quotes."""
    end = first = text.find("\n", start + _BLOCK_CHARS) + 1 or len(text)
    quotes = text.count('"', start, end) if text.find('"', start, end) >= 0 else 0
    for _ in range(50):
        if quotes % 2 == 0:
            return end
        start, end = end, text.find("\n", end) + 1 or len(text)
        quotes += text.count('"', start, end)
    return first


def _regular(chunk: str, count: int, delimiter: str, width: int) -> list[str] | None:
    """The quick way, where every line has `width` plain cells: these, with a NUL after each row."""
    if not chunk.endswith("\n"):
        return None
    if '"' in chunk:
        pieces = chunk.split('"')
        quoted = "".join(pieces[1::2])
        if delimiter in quoted or "\n" in quoted:
            return None
        chunk = "".join(pieces)
    marked = chunk.replace("\n", f"{delimiter}\0{delimiter}")
    cells = marked.split() if delimiter == " " else marked[:-1].split(delimiter)
    fits = len(cells) == count * (width + 1) and cells[width :: width + 1].count("\0") == count
    return cells if fits else None


def _regular_joined(chunk: str, count: int, width: int) -> list[str] | None:
    """As `_regular` for spaces, where cells hold spaces too, alike on every line: 12.5 g."""
    sizes = [len(cell.split()) for cell in _spaced(chunk.partition("\n")[0])]
    stride = sum(sizes) + 1
    if len(sizes) != width or '"' in chunk or "#" in chunk or chunk[0] == "%":
        return None
    if not (words := _regular(chunk, count, " ", stride - 1)):
        return None
    cells = ["\0"] * (count * (width + 1))
    for column, (start, end) in enumerate(pairwise(accumulate(sizes, initial=0))):
        parts = (words[word::stride] for word in range(start, end))
        cells[column :: width + 1] = map(" ".join, zip(*parts, strict=True))
    return cells


def _has_readings(cells: list[str]) -> bool:
    return is_value(cells[0]) or sum(map(is_value, cells)) > 1


def _misaligned(cells: list[str], delimiter: str, usual: int, width: int) -> bool:
    """Whether a row has a number too many, as when two lines ran together, or lost a place."""
    if delimiter == " " and cells and cells[0].startswith("#"):
        return any(map(is_value, cells))  # a row that has been commented out
    if len(cells) > width:
        return any(is_value(cell) and not cell.strip()[-1].isalpha() for cell in cells[width:][:1])
    return delimiter == " " and 1 < len(cells) < usual

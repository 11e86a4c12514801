"""Text from a serial monitor: a time stamp, then readings such as "Weight: 24.3 g"."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.unit_names import known_unit
from dryerdaq.daq.logs.tables.grid import HEAD_LINES, Grid, Line, grid_of, known_grid, lines_of
from dryerdaq.daq.logs.tables.layout import counts

_STAMP = re.compile(
    r"\s*\[?((?:\d+[-/.]\d+[-/.]\d+[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?:Z| ?[AP]M)?)"
    r"(\s*(?:-?>|\]:?)\s*|[\s,;:|-]+)"
)
_COUNTER = re.compile(r"^\[ *([\d.]+) ?(ms|s|min)\]")
_NUMBER = r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|(?i:nan|inf|ovf)\b)"
_ASSIGNED = re.compile(rf"\"?\s*[:=：]\s*{_NUMBER}")
_SPACED = re.compile(rf"\s+{_NUMBER}(?![\d.])")
_UNIT = re.compile(r"\s*((?:deg |° )?[^\s,;|}]+(?: RH\b)?)(.*)")
_FEWEST = 3
"""A label that comes less often belongs to the greeting."""
_LONGEST = 1000
_STAMPED = "Time stamp"


def monitor(text: str) -> list[Grid]:
    """No grid unless most lines are such. The labels are those of the first lines."""
    head = [written for _, written in islice(lines_of(text), HEAD_LINES) if written.strip()]
    if not _mostly_readings(head[:200], None):
        return _stamped_cells(text, head)
    read = [_readings(written) for written in head]
    seen = Counter(label for _, readings in read for label in readings)
    labels = [label for label, count in seen.items() if count >= _FEWEST]
    if not _mostly_readings(head, labels):
        return []
    labels.sort(key=lambda label: not heading(label).says("time"))
    stamped = 2 * sum(bool(stamp) for stamp, own in read if own) > sum(bool(own) for _, own in read)

    def rows() -> Iterator[Line]:
        first, record = 0, dict[str, str]()
        for line, written in lines_of(text):
            stamp, readings = _readings(written)
            if not readings.keys() & labels:
                continue
            # With no stamp, the lines go together until a label comes again.
            if record and (stamped or record.keys() & readings):
                yield first, [record.get(name, "") for name in names]
                record = {}
            first = first if record else line
            record |= readings | ({_STAMPED: stamp} if stamped else {})
        if record:
            yield first, [record.get(name, "") for name in names]

    names = [_STAMPED] * stamped + labels
    notes = [[line] for line, (_, own) in zip(head, read, strict=True) if not own.keys() & labels]
    return [replace(known_grid(names, rows, text.count("\n"), notes), sparse=True)]


def _mostly_readings(lines: list[str], labels: list[str] | None) -> bool:
    """Of the lines that hold a number. A sketch may print many messages between them."""
    starts = (stamp.end() if stamp else 0 for stamp in map(_STAMP.match, lines))
    numbered = [line for line, at in zip(lines, starts, strict=True) if re.search(r"\d", line[at:])]
    read = (_readings(line)[1].keys() for line in numbered)
    return 2 * sum(bool(own if labels is None else own & labels) for own in read) > len(numbered)


def _readings(written: str) -> tuple[str, dict[str, str]]:
    """A line's stamp, and its numbers by label. A label ends with the unit, if there is one."""
    stamp = _STAMP.match(written)
    rest = written[stamp.end() if stamp else 0 :][:_LONGEST].lstrip(' {"')
    rest = _COUNTER.sub(r"Time: \1 \2, ", rest) if rest[:1] == "[" else rest
    label, *pieces = _ASSIGNED.split(rest)
    if not pieces and stamp and stamp[2].strip() in ("->", ">", "]"):
        label, *pieces = _SPACED.split(rest)
    readings: dict[str, str] = {}
    for number, after in zip(pieces[::2], pieces[1::2], strict=True):
        label = label.strip(' \t,;|"-')
        if not label[:1].isalpha() or re.search(r"[\t;,]", label):
            return "", {}
        unit, following = "", after
        if (match := _UNIT.fullmatch(after)) and known_unit(match[1]):
            last = after is pieces[-1] and len(readings) == len(pieces) // 2 - 1
            if last or match[2].strip(' \t,;|"'):
                unit, following = match[1], match[2]
        readings[f"{label} ({unit})" if unit else label] = number
        label = following
    return stamp[1] if stamp else "", readings


def _stamped_cells(text: str, head: list[str]) -> list[Grid]:
    """A sketch's own table, with the monitor's stamp before each line."""
    stamps = [_STAMP.match(written) for written in head]
    rests = [s.string[s.end() :] for s in stamps if s and s[2].strip() in ("->", ">", "]")]
    if 2 * len(rests) <= len(head):
        return []
    delimiter = next((mark for mark in "\t;," if mark in rests[len(rests) // 2]), None)

    def rows() -> Iterator[Line]:
        for line, written in lines_of(text):
            if stamp := _STAMP.match(written):
                rest = written[stamp.end() :]
                cells = [rest] if counts([rest])[0] and delimiter is None else rest.split(delimiter)
                yield line, [stamp[1] if counts(cells)[0] else _STAMPED, *cells]

    return [grid_of(rows, text.count("\n") + 1)]

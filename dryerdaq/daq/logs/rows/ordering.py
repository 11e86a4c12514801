"""Brings rows into the order of their times, and says what that took."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dryerdaq.daq.logs.cells.calendar import summer_time_changes
from dryerdaq.daq.logs.cells.numbers import Floats

Lines = NDArray[np.int64]
Mask = NDArray[np.bool_]
_SHORTEST_RUN = 5


@dataclass
class Rows:
    """A log's rows, and the account of what was done to them."""

    lines: Lines
    seconds: Floats
    values: Floats
    """A row for each of `lines`, a column for each role."""
    warnings: list[str] = field(default_factory=list)
    left_out: int = 0
    first_s: float = 0.0
    """The first time in the file, even if its row has no value."""

    def take(self, which: Mask | NDArray[np.intp] | slice) -> None:
        self.lines, self.seconds = self.lines[which], self.seconds[which]
        self.values = self.values[which]

    def leave_out(self, which: Mask, why: str) -> None:
        if which.any():
            self.note_left_out(self.lines[which], why)
            self.take(~which)

    def note_left_out(self, lines: Lines, why: str) -> None:
        if len(lines):
            self.left_out += len(lines)
            self.warnings.append(f"Left out {counted(lines)}: {why}.")


def counted(lines: Lines) -> str:
    """Such as "4 rows (lines 7, 20-22)"."""
    lines = np.sort(lines)
    breaks = np.flatnonzero(np.diff(lines) != 1) + 1
    edges = [0, *breaks[:10].tolist(), len(lines)]
    runs = [
        f"{lines[start]}" if end == start + 1 else f"{lines[start]}-{lines[end - 1]}"
        for start, end in list(pairwise(edges))[:10]
    ]
    more = ", ..." if len(breaks) >= 10 else ""
    plural = "s" if len(lines) > 1 else ""
    return f"{len(lines):,} row{plural} (line{plural} {', '.join(runs)}{more})"


def put_in_order(rows: Rows, local_clock: bool) -> None:
    """Leaves `rows` with strictly rising times."""
    steps = np.diff(rows.seconds)
    if (steps < 0).sum() > max(1, 4 * (steps > 0).sum()):
        rows.take(slice(None, None, -1))
        rows.warnings.append("The newest row comes first, so the file was read from the bottom.")
    if local_clock:
        _undo_summer_time(rows)
    if (np.diff(rows.seconds) < 0).any():
        _drop_copies(rows)
        _keep_longest(rows, _restarts(rows.seconds), "the time starts again")
        _sort(rows)
    _merge_repeats(rows)
    steps = np.diff(rows.seconds)
    if len(steps) >= _SHORTEST_RUN and steps.max() > 100 * (steps.sum() - steps.max()) + 86400:
        # A computer with no clock battery starts in 1970, and leaps when it finds the network.
        _keep_longest(rows, [int(steps.argmax()) + 1], "the time leaps")


def _undo_summer_time(rows: Rows) -> None:
    for row in summer_time_changes(rows.seconds):
        forward = rows.seconds[row] > rows.seconds[row - 1]
        rows.seconds[row:] -= 3600 if forward else -3600
        rows.warnings.append(
            f"At line {rows.lines[row]} the clock goes {'forward' if forward else 'back'} an hour, "
            "as it does for summer time. The times from there on were corrected."
        )


def _drop_copies(rows: Rows) -> None:
    """Downloads from a logger often overlap."""
    whole = np.column_stack([rows.seconds, np.nan_to_num(rows.values)])
    copies = np.ones(len(whole), bool)
    copies[np.unique(whole, axis=0, return_index=True)[1]] = False
    rows.leave_out(copies, "a copy of an earlier row")


def _restarts(seconds: Floats) -> list[int]:
    """The rows at which a stretch begins that covers much the same times as the one before."""
    edges = [0, *(np.flatnonzero(np.diff(seconds) < 0) + 1).tolist(), len(seconds)]
    stretches = [(start, end) for start, end in pairwise(edges) if end - start >= _SHORTEST_RUN]
    restarts = []
    for earlier, later in pairwise(stretches):
        short, long = sorted((seconds[slice(*earlier)], seconds[slice(*later)]), key=len)
        within = ((short >= long[0]) & (short <= long[-1])).mean()
        interleaved = ((long >= short[0]) & (long <= short[-1])).sum()
        if within >= 0.5 and interleaved >= 3:
            restarts.append(later[0])
    return restarts


def _keep_longest(rows: Rows, starts: list[int], what: str) -> None:
    if not starts:
        return
    start, end = max(pairwise([0, *starts, len(rows.lines)]), key=lambda part: part[1] - part[0])
    others = np.ones(len(rows.lines), bool)
    others[start:end] = False
    example = np.sort(rows.lines[slice(0, starts[0]) if start else slice(end, None)])
    rows.leave_out(
        others,
        f"{what} at line {rows.lines[starts[0]]}, so only the longest stretch was read. "
        f"Choose another with --lines, as in --lines {example[0]}-{example[-1]}",
    )


def _sort(rows: Rows) -> None:
    order = np.argsort(rows.seconds, kind="stable")
    steps = np.diff(rows.seconds[order])
    if len(steps) >= _SHORTEST_RUN:
        # A slip of the pen, such as 200 for 20, must not add to the run.
        slips = np.zeros(len(order), bool)
        for end, place in ((0, 0), (-1, len(order) - 1)):
            slips[order[end]] = order[end] != place and steps[end] > 3 * steps[1:-1].max()
        rows.leave_out(slips, "its time lies far from that of the rows around it")
    early = np.flatnonzero(np.diff(rows.seconds) < 0) + 1
    if len(early):
        rows.warnings.append(
            f"The time goes back in {counted(rows.lines[early])}, so the rows were sorted."
        )
        rows.take(np.argsort(rows.seconds, kind="stable"))


def _merge_repeats(rows: Rows) -> None:
    """Of rows with one time the first stays, and takes from the others the values that it lacks."""
    repeats = np.concatenate([[False], np.diff(rows.seconds) == 0])
    if not repeats.any():
        return
    first = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))
    unused = ~np.isnan(rows.values)
    for column, own in zip(rows.values.T, unused.T, strict=True):
        givers = np.flatnonzero(repeats & ~np.isnan(column) & np.isnan(column[first]))
        takers, earliest = np.unique(first[givers], return_index=True)
        column[takers] = column[givers[earliest]]
        own[givers[earliest]] = False
    lost = rows.lines[repeats & unused.any(axis=1)]
    rows.note_left_out(lost, "the same time as an earlier row, whose values were kept")
    rows.take(~repeats)

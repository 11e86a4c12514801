"""A run's columns, thinned as they arrive to what a screen can show.

Time is cut into 256 to 512 equal slots. Each slot keeps its least and its greatest sample, so no
spike is lost, and its samples beside a gap. Slots only ever merge in pairs, so adding samples
later costs only those samples. Every point that is kept is a real sample, never an average.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, repeat

import numpy as np
from numpy.typing import NDArray

from dryerdaq.daq.present.export import Row
from dryerdaq.daq.present.report.quantities import Plotted

Array = NDArray[np.float64]

SLOTS = 512
TIME, VALUE, LOW, HIGH, MOISTURE, _PIECE = range(6)
"""The columns of a line. A piece is a stretch with no gap in it."""

_BATCH = 500
_ROOM = 16 * SLOTS  # a line grows to this before it is thinned, while more is coming
_SILENT_STEPS = 10  # a step this many times longer than the last few is a gap in the record
_RECENT_STEPS = 3


class Series:
    def __init__(self, quantities: Mapping[str, Plotted]) -> None:
        self.quantities = quantities
        self.samples = 0
        self.last: Row | None = None
        self.last_by_method: dict[str, Row] = {}
        """For each method that has given the headline h, the last sample at which it did."""
        self._lines = {field: np.empty((0, _PIECE + 1)) for field in quantities}
        self._pieces = dict.fromkeys(quantities, 0)
        self._recent_s = np.full(_RECENT_STEPS + 1, np.nan)
        self._first_s = math.inf
        ends = [end for each in quantities.values() for end in each.bounds or ()]
        self._fields = list(dict.fromkeys([*quantities, *ends, "moisture_db"]))

    @property
    def thinned(self) -> bool:
        return self.samples > 2 * SLOTS

    def add(
        self,
        rows: Iterable[Row],
        gaps_from_s: Sequence[float] = (),
        by_hand_s: Sequence[float] = (),
    ) -> None:
        """Take further samples. No line joins the samples on either side of a gap's start.

        A sample entered by hand breaks no line by what it lacks.
        """
        remaining = iter(rows)
        while batch := list(islice(remaining, _BATCH)):
            self._add_batch(batch, np.sort(gaps_from_s), by_hand_s)
            self._thin_past(_ROOM)
        self._thin_past(2 * SLOTS)

    def has(self, field: str) -> bool:
        return field in self._lines and len(self._lines[field]) > 0

    def line(self, field: str) -> Array:
        """Rows of TIME, VALUE, LOW, HIGH and MOISTURE, with a row of NaN at each gap."""
        kept = self._lines[field]
        gaps = np.flatnonzero(np.diff(kept[:, _PIECE])) + 1
        return np.insert(kept[:, :_PIECE], gaps, np.nan, axis=0)

    def _add_batch(self, batch: list[Row], gaps_from_s: Array, by_hand_s: Sequence[float]) -> None:
        times = np.array([row.elapsed_s for row in batch])
        known = ({**row.estimate, **row.values} for row in batch)
        rows = (map(each.get, self._fields, repeat(math.nan)) for each in known)
        cells = np.fromiter(chain.from_iterable(rows), float).reshape(len(batch), -1)
        columns = dict(zip(self._fields, cells.T, strict=True))
        if "h_w_m2k" in columns:  # a past plateau's h, drawn on, would pass for a measurement
            past = ["outside_constant_rate" in str(row.estimate.get("h_flags")) for row in batch]
            columns["h_w_m2k"][past] = np.nan
        silent = self._follows_silence(times, gaps_from_s)
        polled = ~np.isin(times, by_hand_s)
        self.samples += len(batch)
        self.last, self._first_s = batch[-1], min(self._first_s, times[0])
        self.last_by_method |= {
            str(row.estimate["h_method"]): row for row in batch if "h_method" in row.estimate
        }
        unknown = np.full(len(batch), np.nan)
        for field, quantity in self.quantities.items():
            absent = ~np.isfinite(columns[field])
            pieces = self._pieces[field] + np.cumsum((absent & polled) | silent)
            self._pieces[field] = int(pieces[-1])
            ends = [columns[end] for end in quantity.bounds] if quantity.bounds else [unknown] * 2
            new = np.column_stack([times, columns[field], *ends, columns["moisture_db"], pieces])
            self._lines[field] = np.vstack([self._lines[field], new[~absent]])

    def _thin_past(self, most: int) -> None:
        for field, line in self._lines.items():
            if self.last and len(line) > most:
                self._lines[field] = _thin(line, self.last.elapsed_s - self._first_s)

    def _follows_silence(self, times: Array, gaps_from_s: Array) -> NDArray[np.bool_]:
        moments = np.concatenate([self._recent_s, times])
        self._recent_s = moments[-_RECENT_STEPS - 1 :]
        steps = np.lib.stride_tricks.sliding_window_view(np.diff(moments), _RECENT_STEPS + 1)
        long = steps[:, -1] > _SILENT_STEPS * steps[:, :-1].max(axis=1)
        previous = moments[_RECENT_STEPS:-1]
        told = np.searchsorted(gaps_from_s, times) > np.searchsorted(gaps_from_s, previous)
        silent: NDArray[np.bool_] = long | told
        return silent


def _thin(line: Array, span_s: float) -> Array:
    slots = np.floor(line[:, TIME] / 2.0 ** math.ceil(math.log2(span_s / SLOTS)))
    firsts = np.flatnonzero(np.diff(slots, prepend=-np.inf))
    lasts = np.append(firsts[1:], len(line)) - 1
    by_value = np.lexsort((line[:, VALUE], slots))
    after_gap = np.diff(line[:, _PIECE], prepend=-1) != 0
    before_gap = np.append(after_gap[1:], True)
    # Of many gaps in one slot, the outer edges stand for all; the line stays broken between them.
    edges = np.flatnonzero(after_gap | before_gap)
    new_slot = np.diff(slots[edges], prepend=-np.inf) != 0
    outer = edges[new_slot | np.append(new_slot[1:], True)]
    kept: Array = line[np.unique(np.concatenate([by_value[firsts], by_value[lasts], outer]))]
    return kept

"""The mean of an input over any stretch of a run, in bounded memory."""

_MOST_MARKS = 1024


class History:
    """Marks its running total at evenly spaced readings, and thins the marks as the run grows."""

    __slots__ = ("_count", "_marks", "_next", "_stride", "_total")

    def __init__(self) -> None:
        self._count = self._next = 0
        self._total = 0.0
        self._stride = 1
        self._marks: list[tuple[float, int, float]] = []

    def add(self, elapsed_s: float, value: float) -> None:
        if self._count == self._next:
            self._mark(elapsed_s)
        self._count += 1
        self._total += value

    def _mark(self, elapsed_s: float) -> None:
        if len(self._marks) == _MOST_MARKS:
            del self._marks[1::2]
            self._stride *= 2
        self._marks.append((elapsed_s, self._next, self._total))
        self._next += self._stride

    def mean(self, start_s: float, end_s: float) -> float | None:
        """Between the first and last marks in that stretch; with too few, over the whole run."""
        inside = [mark for mark in self._marks if start_s <= mark[0] <= end_s]
        if inside and inside[-1] is self._marks[-1] and end_s == float("inf"):
            inside.append((end_s, self._count, self._total))
        if len(inside) < 2:
            return self._total / self._count if self._count else None
        (_, first, before), (_, last, after) = inside[0], inside[-1]
        return (after - before) / (last - first)

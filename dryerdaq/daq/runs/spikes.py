"""Which of a channel's latest polls show its present level."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

_JUMP_SCATTERS = 8.0  # six standard deviations of normal noise
_JUMP_DIGITS = 2.5
_LONGEST_SPIKE = 2  # polls
_DIGIT_POLLS, _DIGIT_CHANGES = 15, 3  # fewer changes among so many polls may be true steps
_BEARS_OUT = (0.5, 2.5)  # a second poll's distance from the old level, over the first's


def since_last_step(values: Sequence[float]) -> list[int]:
    """The indices of three or more `values` since their last true step, without spikes.

    A poll that jumps is a step if the next one bears it out, and a spike if the level returns.
    One of the last three is always among those returned.
    """
    steps = [after - before for before, after in pairwise(values)]
    trend = median(steps if len(steps) % 2 else [*steps, 0.0])
    levels = [value - trend * index for index, value in enumerate(values)]
    rounding = 1e-12 * max(map(abs, values))
    jump = max(_JUMP_SCATTERS * _scatter(levels), _JUMP_DIGITS * _digit(values), rounding)

    kept, earlier, pace = [0], [0], 0.0
    for index, level in enumerate(levels[1:], 1):
        moved, outliers = level - levels[kept[-1]], index - kept[-1] - 1
        if abs(moved) <= jump:
            kept.append(index)
            pace = 0.0
        elif len(kept) <= _LONGEST_SPIKE < len(earlier) and (
            index - earlier[-1] <= _LONGEST_SPIKE + 1 and abs(level - levels[earlier[-1]]) <= jump
        ):
            kept, pace = [*earlier, index], 0.0
        elif outliers and abs(level - levels[index - 1]) <= jump:
            kept, earlier, pace = [index - 1, index], kept, 0.0
        elif (
            outliers >= _LONGEST_SPIKE
            or (outliers and _is_borne_out(levels[index - 1] - levels[kept[-1]], moved))
            or (not outliers and abs(moved) <= _BEARS_OUT[1] * pace)
        ):  # still on the move, so no line fits: each poll stands alone
            kept, earlier = [index], kept
            pace = abs(level - levels[index - 1])
    return kept


def _is_borne_out(first: float, second: float) -> bool:
    return _BEARS_OUT[0] <= second / first <= _BEARS_OUT[1]


def _scatter(levels: Sequence[float]) -> float:
    """How far two thirds of the polls are, at most, from the nearer of the two before them.

    A spike spoils only its own distance, so it takes a third of the polls to inflate this.
    """
    triples = zip(levels, levels[1:], levels[2:], strict=False)
    distances = sorted([min(abs(c - b), abs(c - a)) for a, b, c in triples])
    if len(distances) == 1:
        return min(distances[0], abs(levels[1] - levels[0]))
    return distances[2 * (len(distances) - 1) // 3]


def _digit(values: Sequence[float]) -> float:
    """The display's resolution, where it shows: the least change that both lasts and recurs."""
    values = values[-_DIGIT_POLLS - 2 :]
    lasting = [sorted(three)[1] for three in zip(values, values[1:], values[2:], strict=False)]
    sizes = sorted(abs(b - a) for a, b in pairwise(lasting) if b != a)
    recurs = len(sizes) >= _DIGIT_CHANGES and math.isclose(
        sizes[0], sizes[_DIGIT_CHANGES - 1], rel_tol=0.01
    )
    return sizes[0] if recurs else 0.0

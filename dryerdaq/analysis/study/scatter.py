"""Replicates' scatter: intervals, whether conditions differ, and runs that stand apart."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from statistics import fmean, stdev
from string import ascii_lowercase

import numpy as np

from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.study.results import Anova, Spread

SIGNIFICANCE = 0.05
_ROUNDING = 1e-9
_OUTLIER_CHANCE = 0.02
"""How often chance alone may set some run of a study apart in one result."""
_USUAL_SCATTER, _USUAL_WEIGHT = 0.05, 2
"""Replicates' usual relative scatter, and the degrees of freedom that it counts for. Without it,
two runs that agree by luck would set the third apart, and a lone triplicate could show nothing."""

Samples = Sequence[Sequence[float]]
"""The values of one result, by condition."""


def spread(values: Sequence[float], letters: str | None = None) -> Spread | None:
    if len(values) < 2:
        return Spread(n=1, mean=Interval(values[0]), letters=letters) if values else None
    from scipy.special import stdtrit

    count, sd = len(values), stdev(values)
    half = float(stdtrit(count - 1, 0.975)) * sd / math.sqrt(count)
    return Spread(n=count, mean=around(fmean(values), half), sd=sd, letters=letters)


def anova(key: str, samples: Samples) -> tuple[Anova | None, list[str | None]]:
    """One-way analysis of variance, and each condition's letters by the Tukey-Kramer test."""
    known = [own for own in samples if own]
    freedom = sum(map(len, known)) - len(known)
    squares = sum(len(own) * float(np.var(own)) for own in known)
    if len(known) < 2 or not freedom or math.sqrt(squares) <= _ROUNDING * abs(known[0][0]):
        return None, [None] * len(samples)
    from scipy.stats import f_oneway

    f, p = map(float, f_oneway(*known))
    means = list(map(fmean, known))
    least = _studentized_range(len(known), freedom) * math.sqrt(squares / freedom / 2)

    def differ(one: int, other: int) -> bool:
        sizes = 1 / len(known[one]) + 1 / len(known[other])
        return abs(means[one] - means[other]) > least * math.sqrt(sizes)

    letters = iter(_letters(means, differ))
    found = Anova(
        result_key=key, f=f, freedom=[len(known) - 1, freedom], p=p, differ=p < SIGNIFICANCE
    )
    return found, [next(letters) if own else None for own in samples]


@cache
def _studentized_range(conditions: int, freedom: int) -> float:
    """One critical value serves all pairs. scipy's `tukey_hsd` would integrate for each."""
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(1 - SIGNIFICANCE, conditions, freedom))


def _letters(means: Sequence[float], differ: Callable[[int, int], bool]) -> list[str]:
    """Two conditions share a letter exactly if they do not differ. The highest mean has "a"."""
    order = sorted(range(len(means)), key=lambda each: -means[each])
    sets: list[set[int]] = []
    for place, first in enumerate(order):
        for second in order[place:]:
            covered = any(first in own and second in own for own in sets)
            if covered or differ(first, second):
                continue
            own = {first, second}
            for other in order:
                if not any(differ(other, member) for member in own):
                    own.add(other)
            sets.append(own)
    # Past z come a1, b1 and so on.
    signs = [f"{ascii_lowercase[n % 26]}{n // 26 or ''}" for n in range(len(sets))]
    return [
        "".join(sign for sign, own in zip(signs, sets, strict=True) if each in own)
        for each in range(len(means))
    ]


def standing_apart(samples: Samples) -> list[tuple[int, int]]:
    """The condition and the place of each value that its replicates' scatter does not explain.

    Each is judged by its studentized residual, in logarithms, on the scatter of all other runs.
    """
    from scipy.special import stdtrit

    logs = [{i: math.log(value) for i, value in enumerate(own) if value > 0} for own in samples]
    count, found = sum(map(len, logs)), []
    while tries := [
        (len(own) / (len(own) - 1) * (value - fmean(own.values())) ** 2, condition, place)
        for condition, own in enumerate(logs)
        if len(own) > 2  # of two, either may be the odd one
        for place, value in own.items()
    ]:
        square, condition, place = max(tries)
        others = sum(len(own) * float(np.var(list(own.values()))) for own in logs if own) - square
        freedom = sum(len(own) - 1 for own in logs if own) - 1 + _USUAL_WEIGHT
        variance = (others + _USUAL_WEIGHT * _USUAL_SCATTER**2) / freedom
        if square <= variance * stdtrit(freedom, _OUTLIER_CHANCE / 2 / count) ** 2:
            break
        found.append((condition, place))
        del logs[condition][place]
    return found

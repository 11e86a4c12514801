"""What it means that the weighings left the curve and have settled somewhere else."""

from dataclasses import dataclass
from enum import Enum, auto

from dryerdaq.analysis.screening.stretch import Weighing, centre, loss_across


class Verdict(Enum):
    WAIT = auto()
    DRYING = auto()
    """The rate changed, or the noise grew: the weighings are true."""
    STEP = auto()
    """The same load goes on drying from another zero."""
    NEW_LOAD = auto()
    """What came before was no run yet."""
    REMOVED = auto()
    """The load that was drying is no longer on the balance."""
    REPLACED = auto()
    """Another load is drying in its place."""


@dataclass(frozen=True, slots=True)
class Before:
    """The curve up to where the weighings left it."""

    first: Weighing
    recent: list[Weighing]
    rate: float
    rate_width: float
    tolerance: float
    """The most that noise moves one weighing from the last."""


def judge(before: Before, level: list[Weighing], held_s: float) -> tuple[Verdict, float]:
    """The verdict on `level`, the held weighings that agree with each other, and their step."""
    if len(level) < 2:
        return Verdict.WAIT, 0.0
    if _slowed(before, level):
        return Verdict.DRYING, 0.0
    loss, took = loss_across(level)
    rate, interval = loss / took, (level[-1][0] - level[0][0]) / (len(level) - 1)
    # As many weighings on each side as average the noise down before the rate's error tells.
    per_weighing = max(abs(before.rate), (loss - before.tolerance) / took) * interval
    averaged = 8 if before.tolerance >= 8 * per_weighing else round(before.tolerance / per_weighing)
    averaged = max(averaged, 1)
    same_rate = abs(rate - before.rate) * interval <= before.tolerance / 2 + per_weighing / 4
    gaining = -loss > before.tolerance / 2
    if len(level) < max(averaged, 8 if gaining else 3 if same_rate else 5):
        return Verdict.WAIT, 0.0
    lost = before.first[1] - before.recent[-1][1]
    gained = level[-1][1] - before.recent[-1][1]
    if gaining and gained > max(1.5 * before.tolerance, 50 * lost):  # it is being poured on
        return Verdict.NEW_LOAD, gained
    (t0, m0), (t1, m1) = centre(before.recent[-averaged:]), centre(level[:averaged])
    # The level's own rate counts as far as it stands out of the noise.
    trust = 1 / (1 + (before.tolerance / (abs(loss) + 1e-300)) ** 2) if loss else 0.0
    rates = [before.rate, before.rate + trust * (rate - before.rate)]
    step = m1 - m0 + sum(rates) / 2 * (t1 - t0)
    if len(before.recent) < 3:  # the first weighings may be of a warm-up
        rates += [0.0, 3 * max(rates)]
    elif level[0][0] - before.recent[-1][0] > 3 * interval:
        # Unwatched, the load may have stalled or sped up.
        rates += [0.0, 1.5 * max(rates), before.rate + before.rate_width]
    slack = 0.7 * before.tolerance + per_weighing / 5
    if min(rates) * (t1 - t0) - slack <= m0 - m1 <= max(rates) * (t1 - t0) + slack:
        return Verdict.DRYING, 0.0
    return _after_step(before, step, loss, took, held_s), step


def keeps_slowing(weighings: list[Weighing], tolerance: float) -> bool:
    """Whether the last weighing lost still less than the one before, which had begun a knee."""
    if len(weighings) < 5:
        return False
    (t0, m0), _, (t1, m1), (t2, m2), (t3, m3) = weighings[-5:]
    steady, slower, last = (m0 - m1) / (t1 - t0), (m1 - m2) / (t2 - t1), (m2 - m3) / (t3 - t2)
    return 0 < last < slower < steady - tolerance / 3 / (t2 - t1)


def _slowed(before: Before, level: list[Weighing]) -> bool:
    """Two weighings that each lost too little, but lost: a knee, which must not be kept waiting."""
    if len(level) != 2 or before.rate <= 0:
        return False
    (t0, m0), (t1, m1), (t2, m2) = before.recent[-1], *level
    first, second = before.rate - (m0 - m1) / (t1 - t0), before.rate - (m1 - m2) / (t2 - t1)
    return max(m1 - m0, m2 - m1) <= before.tolerance / 2 and second > 0.4 * first > 0


def _after_step(before: Before, step: float, loss: float, took: float, held_s: float) -> Verdict:
    """`loss` is what has been lost since the step, in the time `took`."""
    (start, heaviest), (end, lightest) = before.first, before.recent[-1]
    lost, noise = heaviest - lightest, before.tolerance / 2
    was_drying = before.rate > before.rate_width and lost > noise
    barely_begun = lost < max(abs(step) / 50, 2 * noise)
    if len(before.recent) < 3 or (barely_begun and not was_drying):
        return Verdict.NEW_LOAD
    if -lost / 10 < step < lost / 3:  # too small to be this load, or another
        return Verdict.STEP
    expected = before.rate * took
    if loss > 3 * (before.rate + before.rate_width) * took + 2 * noise:
        return Verdict.NEW_LOAD if barely_begun else Verdict.REPLACED
    finished = not barely_begun and before.rate < lost / (end - start) / 10
    if loss > noise and (
        expected > noise / 2 if finished else loss > min(0.3 * expected, 4 * noise)
    ):
        return Verdict.STEP
    if finished:
        return Verdict.REMOVED
    if was_drying and expected > 3 * noise:
        return Verdict.REMOVED  # an empty pan does not dry
    return Verdict.STEP if held_s > (end - start) / 10 and expected < noise else Verdict.WAIT

import math
import random

import numpy as np
import pytest
from scipy import optimize, stats

from dryerdaq.analysis.study.correlate import (
    Point,
    average_replicates,
    fit_pi_lines,
    fit_power_law,
    fit_re_pr_di,
    prandtl_varies,
)
from dryerdaq.errors import InputError

REYNOLDS = [8000, 11_000, 15_000, 20_000, 27_000, 36_000]
IN_AIR = [0.700, 0.705, 0.702, 0.701, 0.704, 0.703]
IN_LIQUIDS = [0.7, 7.0, 2.0, 30.0, 1.0, 4.0]
DINCER = [40_000, 9000, 90_000, 15_000, 60_000, 25_000]


def points(law, prandtl=IN_AIR, dincer=DINCER, noise=0.0, seed=0):
    draw = random.Random(seed)
    return [
        Point((str(re),), re, pr, law(re, pr, di) * math.exp(draw.gauss(0, noise)), di)
        for re, pr, di in zip(REYNOLDS, prandtl, dincer, strict=True)
    ]


def values(fit):
    return [constant.value for constant in fit.constants.values()]


def power(re, pr, _):
    return 0.023 * re**0.8 * pr**0.4


def additive(re, pr, di):
    return 3 + re**0.6 * pr**0.4 * di**-0.3


def test_a_power_law_is_recovered():
    assert values(fit_power_law(points(power), 0.4)) == pytest.approx([0.023, 0.8])
    assert values(fit_power_law(points(power, IN_LIQUIDS), None)) == pytest.approx(
        [0.023, 0.8, 0.4]
    )


def test_its_intervals_are_scipys():
    noisy = points(power, noise=0.05)
    line = stats.linregress(np.log(REYNOLDS), [math.log(p.nusselt / p.prandtl**0.4) for p in noisy])
    ends = stats.t.ppf(0.975, 4) * np.array([0, -1, 1])
    constants = fit_power_law(noisy, 0.4).constants
    assert constants["B"] == pytest.approx(tuple(line.slope + ends * line.stderr))
    assert constants["A"] == pytest.approx(
        tuple(np.exp(line.intercept + ends * line.intercept_stderr))
    )


def triplicates(law):
    runs = [run for seed in range(3) for run in points(law, noise=0.03, seed=seed)[::2]]
    return runs, average_replicates(runs)


def test_intervals_come_from_every_replicate():
    runs, conditions = triplicates(power)
    logs = np.log([(run.reynolds, run.nusselt / run.prandtl**0.4) for run in runs]).T
    line, fit = stats.linregress(*logs), fit_power_law(conditions, 0.4)
    assert fit.constants["B"].high == pytest.approx(
        line.slope + stats.t.ppf(0.975, 7) * line.stderr
    )
    assert (len(fit.predicted), fit.lacks_fit) == (3, False)


def test_a_form_that_does_not_suit_is_told():
    bent = triplicates(lambda re, pr, di: power(re, pr, di) * (1.3 if re == 15_000 else 1))[1]
    assert fit_power_law(bent, 0.4).lacks_fit


def test_pi_lines_are_recovered():
    exact = points(lambda re, pr, _: 12 + 0.003 * re * pr, prandtl=[0.7] * 6)
    fit = fit_pi_lines(exact)
    assert values(fit) == pytest.approx([12, 0.003, 12 / 0.7, 0.003])
    assert fit.predicted == pytest.approx([point.nusselt for point in exact])


def test_the_additive_form_is_recovered():
    assert values(fit_re_pr_di(points(additive), 0.4)) == pytest.approx([3, 0.6, -0.3], rel=1e-4)
    free = fit_re_pr_di(points(additive, IN_LIQUIDS), None)
    assert values(free) == pytest.approx([3, 0.6, 0.4, -0.3], rel=1e-4)


def test_its_intervals_are_those_of_curve_fit():
    noisy = points(additive, noise=0.03)
    re, pr, nu, di = np.array([point[1:5] for point in noisy]).T
    best, covariance = optimize.curve_fit(
        lambda _, a, b, d: a + re**b * pr**0.4 * di**d, re, nu, [3, 0.6, -0.3], sigma=nu
    )
    highs = best + stats.t.ppf(0.975, 3) * np.sqrt(np.diag(covariance))
    found = fit_re_pr_di(noisy, 0.4).constants.values()
    assert [constant.high for constant in found] == pytest.approx(highs.tolist(), rel=1e-3)


def test_replicates_are_averaged():
    runs = [
        Point(("a",), 10_000, 0.703, 30),
        Point(("fast",), 20_000, 0.703, 50),
        Point(("b",), 10_200, 0.703, 33),
        Point(("hot",), 10_100, 0.700, 40),
        Point(("c",), 9_800, 0.703, 36),
    ]
    first, *others = average_replicates(runs)
    assert first[:6] == (("c", "a", "b"), 10_000, pytest.approx(0.703), 33, None, None)
    assert [point.runs for point in others] == [("hot",), ("fast",)]


def test_only_a_real_change_of_prandtl_counts():
    assert prandtl_varies(points(power, IN_LIQUIDS))
    assert not prandtl_varies(points(power))


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: fit_power_law(points(power)[:2], 0.4), "2 constants .* need 3"),
        (lambda: fit_power_law(points(power, IN_LIQUIDS)[:3], None), "3 constants .* need 4"),
        (lambda: fit_pi_lines(points(power)[:2]), "too few runs"),
        (lambda: fit_re_pr_di(points(additive)[:3], 0.4), "too few runs"),
        (lambda: fit_power_law(points(power), None), "Pr varies by only 0.7%"),
        (lambda: fit_re_pr_di(points(additive), None), "Pr varies by only"),
        (lambda: fit_re_pr_di(points(additive, dincer=REYNOLDS), 0.4), "Di only moves in step"),
        (
            lambda: fit_power_law([p._replace(reynolds=1e4) for p in points(power)], 0.4),
            "Re varies by only 0.0%",
        ),
    ],
)
def test_what_the_runs_cannot_tell_is_refused(fit, message):
    with pytest.raises(InputError, match=message):
        fit()
